"""Turns a controller's reading into its decision, and watches the equipment on the way."""

from collections.abc import Iterator
from functools import partial
from math import inf, isnan

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.billing.reading_checks import (
    check_output,
    check_power,
    measured_output,
    required_price,
)
from peakshave.forecast.caller_forecast import SigmaHat
from peakshave.forecast.inputs import ForecastInputs
from peakshave.machine.alarms import Watch
from peakshave.machine.gauge import Gauge
from peakshave.machine.state import Records, SiteState, decide
from peakshave.messages import BatteryOrders, Decision, Reading
from peakshave.notices import Notice, notice
from peakshave.planning.planner import Planner, plan_for, plan_for_guess
from peakshave.planning.sources import unused_because
from peakshave.policy.engine_state import EngineState
from peakshave.policy.rule import Outcome
from peakshave.policy.state import CycleState
from peakshave.settings.policy import called
from peakshave.settings.site import Site
from peakshave.site_time import local

SOC_STEP_PERCENT = 3  # a battery's own estimate of its charge is too coarse to show less


def answer(
    records: Records,
    last: SiteState | None,
    watch: Watch,
    start: int,
    reading: Reading,
    inputs: ForecastInputs,
) -> tuple[SiteState, Decision]:
    """Decides the interval from `start`, which is later than the latest. It updates `watch`."""
    site = records.site
    entry = _entry(site, start, reading)
    if site.battery:
        entry = _with_battery(site, watch, last, entry, reading)
    entry, warnings = _checked_utility_peak(records, watch, entry)
    planner: Planner = partial(plan_for, inputs)
    if reading.provisional:
        planner = partial(plan_for_guess, inputs, last.latest if last else None)
    state, outcome = decide(records, last, entry, planner, bool(reading.provisional))

    if last:
        _watch_output(watch, site, last.latest, outcome)
    watch.see_decided(site, outcome.entry, _is_learning(records, state))
    sent = inputs.sigma_hat if reading.sigma_hat is None else reading.sigma_hat
    warnings += _forecast_warnings(site, sent, state.plan is not None)
    warnings += _engine_warnings(site, reading, state.before.engine, outcome.entry)
    warnings += _battery_warnings(site, reading)
    watch.warnings = warnings
    return state, _decision(site, outcome, state.after, [*warnings, *watch.standing()])


def _entry(site: Site, start: int, reading: Reading) -> Entry:
    for field in ("demand_kw", "utility_peak_kw", "generator_output_kw"):
        check_power(site, field, getattr(reading, field))
    check_output(site, "generator_output_kw", reading.generator_output_kw)
    available = reading.generator_available_kw
    return Entry.of(
        site,
        start,
        reading.demand_kw,
        required_price(site, start, reading.price),
        capacity_kw=None if available is None else min(available, site.generator.capacity_kw),
        utility_peak_kw=reading.utility_peak_kw or 0.0,
        measured_kw=measured_output(site, reading.generator_output_kw),
    )


def _with_battery(
    site: Site, watch: Watch, state: SiteState | None, entry: Entry, reading: Reading
) -> Entry:
    """The entry with the battery's measured charge, and the power that can be counted on."""
    soc, available_kw = reading.battery_soc_percent, reading.battery_available_kw
    if not watch.holders.is_held(entry.start):  # our own controller judges it second by second
        soc = _believed_soc(site, watch, state, entry.start, soc)
    if soc is not None:
        entry = entry._replace(battery_soc_percent=soc)
        if state and not reading.provisional:  # a guess's setpoint was never meant to be followed
            _watch_charge(watch, site, state, entry)
    if available_kw is None and site.has_generator and watch.distrusts_battery(entry.start):
        available_kw = 0.0
    if available_kw is None:
        return entry
    return entry._replace(battery_available_kw=min(available_kw, entry.battery_available_kw))


def _believed_soc(
    site: Site, watch: Watch, state: SiteState | None, start: int, measured: float | None
) -> float | None:
    believed = True
    if state and measured is not None and state.latest.start == start - site.step:
        counted, failed = state.after.battery_soc_percent, watch.distrusts_battery(start)
        believed = watch.gauge.believes(site, state.latest, counted, measured, failed)
    else:
        watch.gauge = Gauge()
    watch.see_sensors([] if believed else ["battery_soc_percent"])
    return measured if believed else None


def _watch_charge(watch: Watch, site: Site, state: SiteState, entry: Entry) -> None:
    """Checks the fall in charge against the last setpoint, for sites that report no meters."""
    previous, battery = state.latest, site.battery
    fall_percent = previous.battery_soc_percent - entry.battery_soc_percent
    reported = not isnan(previous.run_minutes)
    if not battery or reported or isnan(fall_percent) or previous.start != entry.start - site.step:
        return
    kw_per_percent = battery.capacity_kwh / 100 / site.hours
    # It follows the load, so it need only have given what both readings called for.
    needed_kw = previous.battery_kw - max(previous.demand_kw - entry.demand_kw, 0.0)
    if needed_kw > SOC_STEP_PERCENT * kw_per_percent or abs(fall_percent) > SOC_STEP_PERCENT:
        watch.see_battery(site, previous.start, needed_kw, fall_percent * kw_per_percent)


def _checked_utility_peak(
    records: Records, watch: Watch, entry: Entry
) -> tuple[Entry, list[Notice]]:
    """The entry without a `utility_peak_kw` that cannot be this cycle's, and any warning of it."""
    if not (peak_kw := entry.utility_peak_kw):
        return entry, []
    cycle = records.cycle(records.cycle_at(entry.start))
    if not watch.see_utility_peak(peak_kw, entry.start, cycle.start):
        cause = "was first sent before this cycle could have had a peak, so it is the last cycle's"
        entry = entry._replace(utility_peak_kw=0.0)
    elif not any(charge.peak.outside_kw(peak_kw) for charge in cycle.charges):
        cause = "counts only for a demand charge that covers all hours, and this cycle has none"
    else:
        return entry, []
    return entry, [
        notice("utility_peak_ignored", "{utility_peak_kw} of {kw:g} " + cause, kw=peak_kw)
    ]


def _watch_output(watch: Watch, site: Site, previous: Entry, outcome: Outcome) -> None:
    """Checks the measured output against the last setpoint, for sites that report no meters."""
    entry, needed_kw = outcome.entry, 0.0
    if isnan(entry.measured_kw):
        return
    reported = not isnan(previous.run_minutes)
    had_time = (
        previous.start == entry.start - site.step and site.generator.start_seconds < site.step
    )
    if had_time and not reported:  # it follows the load, so it need only give what both called for
        cheaper = outcome.reason == "generator_cheaper"
        excess_kw = entry.demand_kw - (0.0 if cheaper else outcome.band.limit_kw)
        excess_kw -= outcome.battery.max_kw if outcome.battery else 0.0
        needed_kw = min(previous.generator_kw, excess_kw, entry.capacity_kw)
    watch.see_output(site, entry, needed_kw, entry.measured_kw)


def _is_learning(records: Records, state: SiteState) -> bool:
    """Whether auto has seen so little of the site that it plans no limit for some charge."""
    plan = state.plan
    if records.site.policy.traits.limit != "least_cost" or not plan or inf not in plan.limits_kw:
        return False
    planned = zip(records.cycle(state.cycle).charges, plan.limits_kw, strict=True)
    return any(limit_kw == inf and not charge.is_credit for charge, limit_kw in planned)


def _forecast_warnings(site: Site, sigma_hat: SigmaHat | None, planned: bool) -> Iterator[Notice]:
    policy = site.policy
    if sigma_hat is not None and (cause := unused_because(policy, sigma_hat)):
        yield notice("sigma_hat_ignored", "{cause}", cause=cause)
    if (other := policy.traits.acts_as) and not planned:
        template = "{policy} has no forecast, so it acts as {other}"
        yield notice("no_forecast", template, policy=called(policy.name), other=called(other))


def _engine_warnings(
    site: Site, reading: Reading, last: EngineState, entry: Entry
) -> Iterator[Notice]:
    generator = site.generator
    if last.until and (skipped := (entry.start - last.until) // site.step):
        measured = reading.generator_output_kw is not None
        assumed = "" if measured else "; the generator is taken to be at 0 kW"
        template = "{intervals} interval(s) before this one are missing" + assumed
        page = "intervals missing before this one: {intervals:,}" + assumed
        yield notice("gap", template, page, intervals=skipped)
    if (reading.generator_available_kw or 0) > generator.capacity_kw:
        template = "{generator_available_kw} was cut to {kw:g}"
        yield notice("above_capacity", template, kw=generator.capacity_kw)
    if generator.ramp_kw_per_hour:
        fall = last.at(site, entry).output_kw - entry.generator_kw
        if fall > max(generator.ramp_kw_per_hour * site.hours, generator.lowest_kw) + NEGLIGIBLE_KW:
            template = "output falls by {kw:g} kW, as a stricter limit requires"
            yield notice("ramp_overridden", template, kw=fall)


def _battery_warnings(site: Site, reading: Reading) -> Iterator[Notice]:
    available_kw = reading.battery_available_kw
    if not site.battery:
        if available_kw or reading.battery_soc_percent:
            yield notice(
                "no_battery", "the site's settings have no battery, so its figures were ignored"
            )
    elif not site.drives_battery:
        yield notice(
            "battery_idle", "{policy} leaves the battery idle", policy=called(site.policy.name)
        )
    elif (available_kw or 0) > site.battery.power_kw:
        template = "{battery_available_kw} was cut to {kw:g}"
        yield notice("above_capacity", template, kw=site.battery.power_kw)


def _decision(site: Site, outcome: Outcome, state: CycleState, notices: list[Notice]) -> Decision:
    entry, band = outcome.entry, outcome.band
    surplus = entry.grid_kw + entry.generator_kw + entry.battery_kw - entry.demand_kw
    return Decision(
        timestamp=local(entry.start, site.zone),
        valid_until=local(entry.start + site.step, site.zone),
        generator_kw=entry.generator_kw,
        battery_kw=entry.battery_kw if outcome.battery else None,
        grid_kw=entry.grid_kw,
        surplus_kw=round(surplus, 9) if surplus > NEGLIGIBLE_KW else 0.0,
        grid_limit_kw=round(band.limit_kw, 9) if band.limit_kw < inf else None,
        generator_min_kw=band.low_kw,
        generator_max_kw=band.high_kw,
        generator_start_max_kw=band.start_kw,
        min_load_kw=band.lowest_kw,
        min_import_kw=band.import_kw,
        reason=outcome.reason,
        cycle_peak_kw=state.peak_kw,
        warnings=list(map(str, notices)),
        battery=BatteryOrders(**outcome.battery._asdict()) if outcome.battery else None,
    )
