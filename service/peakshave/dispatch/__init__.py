"""Use cases. Each runs in its caller's one transaction, and refuses before it writes."""
