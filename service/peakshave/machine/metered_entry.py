"""Works out what really happened in an interval from the figures that were metered."""

from math import inf, isnan, nan

from peakshave.billing.ledger import Entry, grid_draw
from peakshave.billing.reading_checks import (
    check_output,
    check_power,
    check_price,
    most_output_kw,
    price_of,
)
from peakshave.errors import RefusedError
from peakshave.messages import POWERS, Decision, Metered
from peakshave.policy.engine_state import EngineState
from peakshave.settings.site import Site
from peakshave.text import at_field, say


def check(site: Site, then: Site, metered: Metered) -> None:
    """`then` is the site as it was in that interval. Its equipment may have been larger."""
    for field in (*POWERS, "utility_peak_kw"):
        check_power(site, field, getattr(metered, field))
    for field in ("generator_kw", "battery_kw"):
        larger = max(site, then, key=lambda one: most_output_kw(one, field))
        check_output(larger, field, getattr(metered, field))
    check_price(site, "price_per_kwh", metered.price or 0.0)
    if (kw := metered.generator_kw or 0.0) < -site.generator.noise_kw:
        cause = f"{kw:g} is negative; check its sign"
        raise RefusedError("invalid_field", at_field("generator_kw", cause))
    if (minutes := metered.generator_minutes or 0.0) > site.interval_minutes:
        cause = (
            f"{minutes:g} is longer than the interval of {site.interval_minutes}; "
            "send the minutes run within this interval alone"
        )
        raise RefusedError("invalid_field", at_field("generator_minutes", cause))


def corrected(
    site: Site,
    start: int,
    old: Entry | None,
    answer: Decision | None,
    new: Metered,
    before: EngineState,
) -> Entry:
    """The entry with the metered figures in place. `before` is how the last one left the engine."""
    old = old or Entry.of(site, start, 0.0, price_of(site, start, None))
    generator = site.generator
    output = _output_kw(site, answer, new)
    battery_kw = _battery_kw(site, answer, new, output)
    if isnan(old.battery_soc_percent) and _is_meter_offset(site, answer, battery_kw):
        battery_kw = 0.0  # with no measured charge to correct it, it would add up to a flat battery
    if new.grid_kw is not None:
        # The load bank takes output only once the import is down to its minimum.
        surplus = answer.surplus_kw if answer else 0.0
        dumped = min(surplus, output) if new.grid_kw <= generator.min_import_kw else 0.0
        demand = round(new.grid_kw + output + battery_kw - dumped, 9)
        grid = new.grid_kw
    else:
        assert new.demand_kw is not None
        demand = new.demand_kw
        grid = grid_draw(generator, new.demand_kw, output, battery_kw)
    entry = old._replace(
        demand_kw=demand,
        generator_kw=output,
        battery_kw=battery_kw,
        grid_kw=grid,
        price_per_kwh=old.price_per_kwh if new.price is None else new.price,
        utility_peak_kw=old.utility_peak_kw if new.utility_peak_kw is None else new.utility_peak_kw,
    )
    minutes, starts = _minutes_and_starts(site, entry, answer, new, before)
    outage = _looks_like_outage(site, entry, answer) if new.outage is None else new.outage
    return entry._replace(run_minutes=minutes, starts=starts, outage=outage)


def report_with(old: Entry, report: Metered | None, changes: Metered) -> Metered:
    """The interval's report with a person's changes. A new output leaves the load as it was."""
    kept = report.given if report else {}
    if changes.has_load:
        kept |= {"demand_kw": None, "grid_kw": None, "doubted_kw": None}
    elif not report or changes.given.keys() & POWERS:
        kept |= {"demand_kw": old.demand_kw, "grid_kw": None}
    if changes.price is not None:
        kept |= {"price_per_kwh": None, "price_per_mwh": None}
    if changes.generator_kw and not old.generator_kw and not old.run_minutes:  # it ran after all
        kept |= {
            "generator_minutes": None,
            "generator_starts": kept.get("generator_starts") or None,
        }
    return Metered(**kept | changes.given)


def keeping_the_rest(old: Entry, new: Entry, changes: Metered) -> Entry:
    """The new entry, without what was inferred anew from figures that have not changed."""
    given = changes.given.keys()
    kept: list[str] = [] if given & POWERS else [*POWERS]
    if "outage" not in given:
        kept.append("outage")
    of_equipment = {"generator_kw", "generator_minutes", "generator_starts", "battery_kw"}
    # NaN minutes mark an output that nobody has seen, and a new load does not vouch for it.
    if not given & of_equipment and (
        isnan(old.run_minutes) or new.generator_kw == old.generator_kw
    ):
        kept += ["run_minutes", "starts"]
    return new._replace(**{name: getattr(old, name) for name in kept})


def _output_kw(site: Site, answer: Decision | None, new: Metered) -> float:
    """The mean output: as metered but without a stopped engine's noise, or else as it was set."""
    generator = site.generator
    setpoint = answer.generator_kw if answer else 0.0
    if new.generator_kw is not None:
        known_to_run = bool(new.generator_minutes) or 0 < setpoint <= 2 * generator.noise_kw
        return (
            new.generator_kw
            if new.generator_kw > (0 if known_to_run else generator.noise_kw)
            else 0.0
        )
    if new.generator_minutes is not None:
        setpoint *= new.generator_minutes / site.interval_minutes
    if generator.allow_surplus:
        return setpoint
    if new.demand_kw is not None:
        return min(setpoint, max(new.demand_kw, 0.0))
    return setpoint if (new.grid_kw or 0) >= 0 else 0.0  # capped at the demand, it cannot export


def _battery_kw(site: Site, answer: Decision | None, new: Metered, generator_kw: float) -> float:
    """The battery's mean output: as metered, or else as it was set, short of any export."""
    if new.battery_kw and not site.battery:
        cause = say(
            "the site had no battery in this interval; add one to its settings, or leave "
            "{battery_kw} out"
        )
        raise RefusedError("invalid_field", at_field("battery_kw", cause))
    if new.battery_kw is not None:
        return new.battery_kw
    setpoint_kw = answer.battery_kw or 0.0 if answer else 0.0
    if new.demand_kw is not None:
        return min(setpoint_kw, max(new.demand_kw - generator_kw, 0.0))
    return setpoint_kw if (new.grid_kw or 0) >= 0 else min(setpoint_kw, 0.0)


def _is_meter_offset(site: Site, answer: Decision | None, battery_kw: float) -> bool:
    """Whether this is all that the meter showed of a battery that was told to rest."""
    if not site.battery or not answer or answer.battery_kw:
        return False
    return abs(battery_kw) <= site.battery.noise_kw


def _minutes_and_starts(
    site: Site, entry: Entry, answer: Decision | None, new: Metered, before: EngineState
) -> tuple[float, float]:
    """As reported, else as the output suggests. NaN starts are left for the bill to infer."""
    length, minutes, starts = site.interval_minutes, new.generator_minutes, new.generator_starts
    opening_kw = before.at(site, entry).output_kw
    if minutes is None:
        minutes = length if entry.generator_kw else 0.0
        told_to_stop = answer is not None and not answer.follow(entry.demand_kw, running=False)
        lowest_kw = site.generator.min_load_kw or opening_kw / 4
        if told_to_stop and opening_kw and not starts and entry.generator_kw < lowest_kw:
            minutes *= min(entry.generator_kw / opening_kw, 1.0)  # the end of a run
    if starts is None and minutes:
        if opening_kw and not (before.output_kw and before.until == entry.start):
            starts = 1  # it was found running, and no earlier interval holds that start
        elif minutes < length:
            starts = 0 if opening_kw else 1
    return minutes, nan if starts is None else starts


def _looks_like_outage(site: Site, entry: Entry, answer: Decision | None) -> bool:
    """Whether the equipment carried the whole load, and the policy had not asked it to."""
    if site.battery and entry.battery_kw > site.battery.noise_kw and not entry.generator_kw:
        return _battery_carried_unasked(site.battery.noise_kw, entry, answer)
    noise_kw = site.generator.noise_kw
    if abs(entry.grid_kw) > noise_kw or entry.generator_kw <= noise_kw:
        return False
    if answer:
        asked_kw = answer.follow(entry.demand_kw, running=True)
        if answer.grid_limit_kw is not None:
            asked_kw = max(asked_kw, entry.demand_kw - answer.grid_limit_kw)
        return asked_kw < entry.generator_kw - noise_kw and answer.reason != "generator_cheaper"
    return site.policy.traits.limit != "break_even" and not entry.price_per_kwh > entry.fuel_per_kwh


def _battery_carried_unasked(noise_kw: float, entry: Entry, answer: Decision | None) -> bool:
    """With no decision to go by, any interval that it carried alone counts."""
    asked_kw = 0.0
    if answer and answer.battery:
        limit_kw = inf if answer.grid_limit_kw is None else answer.grid_limit_kw
        asked_kw = max(answer.battery.preferred_kw, entry.demand_kw - limit_kw)
    return abs(entry.grid_kw) <= noise_kw and asked_kw < entry.battery_kw - noise_kw
