"""A site as one state machine, which the service, the backtest and the projection all run.

state           the state and its two moves: a decision, and what was then metered
playback        those moves over a whole load
projection      the same over the load that is likely for the rest of a cycle
answers         from a controller's reading to its decision, with the warnings
metered_entry   from its report to what happened
targets         what it is to aim for between decisions
alarms          the faults that need a person
memory          `Records` in arrays. `dispatch/site_records.py` keeps them in SQL

It has no I/O and no clock. All that it reads or keeps goes through `Records`.
"""
