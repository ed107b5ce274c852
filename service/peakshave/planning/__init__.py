"""From scenarios to planned limits. Pure. `planner` says when to plan.

There are two methods, as a generator's cost separates by layer of load and a battery's does not.
"""
