"""The dispatch rule, the bill and the optimum. Pure: no I/O, no clock, no framework."""
