"""Plans a cycle's grid limits from the site's past load and the caller's forecast. Pure.

    inputs, caller_forecast   what a plan may draw on: only the past, and what the caller sent
    load_patterns             recent days, usual prices and drift, taken from that past
    rest_of_cycle             all of it, laid over the intervals that are left
    scenarios                 ways in which those intervals may go, each with a weight
    holding_costs             the expected cost of holding each limit, over the scenarios
    peak_prices               what a limit costs in this cycle, with tiers and credits
    billing_floors,           what a limit is worth beyond this cycle's demand charges
    permitted_hours
    floor_check               a quick proof that no limit need rise, which spares the search
    limit_search              the limits with the least demand charge + holding cost
    planner                   when to plan, and the steps above in order

    weather, weather_response, weather_load
                              temperatures, the site's response to them, and their part of its load

A battery adds these to the plan:

    day_ahead                 the next 24 hours' scenarios
    battery_ladder            ways to share its energy among the demand charges
    battery_reach             how low a limit its charge can hold
    later_peaks               how high later days will push each peak anyway
    battery_limits            the limits with the least expected bill and wear
    battery_planner           when to plan, the steps above in order, and the energy to keep

docs/auto.md, docs/weather.md and docs/battery.md describe the method for users.
"""
