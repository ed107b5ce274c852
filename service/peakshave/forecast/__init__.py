"""What the load may do, judged from the site's past and what its caller has sent. Pure.

inputs, caller_forecast   what a forecast may draw on: only the past, and what the caller sent
weather/                  temperatures, the site's response to them, and their part of its load
load/                     scenarios for the rest of the cycle, and for the next 24 hours
"""
