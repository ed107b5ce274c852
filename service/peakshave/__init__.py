"""Peak-shaving dispatch for sites with their own generator."""
