"""Checks a site's rate and meter against the utility's own bills. docs/bills.md explains it.

comparison   each bill beside the cycle that it is for, line by line
causes       the mistake that best explains a difference
rebilling    what the bills would say, had the load or its clock been otherwise
"""
