"""Section 4 of Lee, Hajiesmaili and Li (arXiv:1911.07972), on any load."""
