"""The one rule behind every policy. docs/rule.md explains it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from peakshave.billing.cycle import Cycle
from peakshave.billing.demand_charge import Charge
from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry, grid_draw
from peakshave.billing.peak import Layers, Stake
from peakshave.policy.battery import BatteryBand, BatteryPlan, battery_band
from peakshave.policy.energy_use import ExpectedLoad
from peakshave.policy.engine_limits import OutputBand, Reason, project
from peakshave.policy.engine_state import EngineState
from peakshave.policy.state import CycleState
from peakshave.policy.thresholds import Thresholds
from peakshave.settings.site import Site


class PeakWorth(NamedTuple):
    """What one more kW of a charge's peak costs, beyond the charge's own price."""

    ratchet_factor: float = 1.0  # how many times over it may come to be billed
    energy_per_kw: float = 0.0  # what it adds to the energy bill, by moving tiers in kWh per kW


PRICE_ALONE = PeakWorth()


@dataclass(frozen=True, slots=True)
class Plan:
    """A forecast, turned into what the rule needs."""

    limits_kw: tuple[float, ...]  # for each charge: layers below it are expected to be needed
    until: int = 0  # a new one is due by then at the latest
    fresh_until: int = 0  # until then it is made anew only in order to raise a peak
    fresh_below_kw: float = 0.0  # or if the demand rises above this
    given: bool = False  # the user or the caller set the limits, which weigh none of the costs
    worths: tuple[PeakWorth, ...] = ()  # for each charge; none where the limits were given
    hour_value: float = 0.0  # what a permitted running hour is worth if kept for later
    expected: ExpectedLoad | None = None  # only where energy has tiers
    battery: BatteryPlan | None = None


class Situation(NamedTuple):
    """Where a site stands as an interval starts."""

    site: Site
    cycle: Cycle
    state: CycleState  # has seen the entry's demand
    engine: EngineState
    entry: Entry

    @classmethod
    def of(cls, site: Site, cycle: Cycle, before: CycleState, entry: Entry) -> "Situation":
        return cls(site, cycle, before.seeing(cycle, entry), before.engine.at(site, entry), entry)

    def in_force(self) -> Iterator[tuple[int, Charge, Layers]]:
        """The charges that apply in this interval, with their numbers. A credit sets no limit."""
        for number, charge in enumerate(self.cycle.charges):
            if charge.peak.counts_at(self.entry.start) and not charge.is_credit:
                yield number, charge, self.state.layers[number]

    def stakes(self) -> list[Stake]:
        """One for each of the cycle's charges."""
        pairs = zip(self.cycle.charges, self.state.layers, strict=True)
        return [charge.peak.stake(layers, self.entry.start) for charge, layers in pairs]

    @property
    def hours_are_spent(self) -> bool:
        """Whether the permit leaves too little of this year's hours for another run."""
        shortest = self.site.generator.shortest_run(self.site.interval_minutes)
        return not self.engine.has_hours_for(self.site, shortest)

    def at_last_tier(self, plan: Plan | None) -> Entry:
        """The entry at the price that a kWh from the generator saves."""
        return self.state.at_last_tier(self.cycle, self.entry, plan.expected if plan else None)

    def settled(self, entry: Entry) -> CycleState:
        """The state once this interval has turned out as `entry` says."""
        return self.state.settled(self.site, self.cycle, entry)


class Outcome(NamedTuple):
    """What was decided for one interval."""

    entry: Entry
    band: OutputBand
    reason: Reason
    battery: BatteryBand | None = None

    def followed(self, site: Site, real: Entry) -> Entry:
        """The entry that results from following the load within the bands, when it is `real`."""
        share_kw = self.battery.share_kw if self.battery else 0.0
        limit_kw = self.band.limit_kw
        output_kw = self.band._replace(limit_kw=limit_kw + share_kw).follow(real.demand_kw)
        battery_kw = (
            self.battery.follow(site, real.demand_kw, output_kw, limit_kw) if self.battery else 0.0
        )
        return _with_outputs(site, real, output_kw, battery_kw)


def charge_limit(now: Situation, number: int, thresholds: Thresholds, plan: Plan | None) -> float:
    """The limit that the policy sets for one charge. With `level` as `Layers.level` gives it:

    limit = max(peak so far, level(late), min(level(early), planned limit))

    A layer's premiums are for fuel, so they are no reason to give up one that a battery serves.
    """
    (early, late), charge, layers = thresholds, now.cycle.charges[number], now.state.layers[number]
    if now.site.drives_battery:
        if is_free(now.site, charge):
            return inf
        late = inf
    factor, added = plan.worths[number] if plan and plan.worths else PRICE_ALONE
    limit = max(layers.paid_kw, _level(layers, late * factor, charge, added))
    if plan and plan.limits_kw[number] > limit:
        limit = max(limit, min(_level(layers, early, charge, added), plan.limits_kw[number]))
    return limit


def is_free(site: Site, charge: Charge) -> bool:
    """Whether no peak costs anything under the charge, and the policy goes by what it costs."""
    return site.policy.traits.limit == "least_cost" and not (
        charge.per_kw or charge.steps or charge.sizes_tiers
    )


def _level(layers: Layers, threshold: float, charge: Charge, added_per_kw: float) -> float:
    """`Layers.level`, with each layer priced at its tier.

    The grid cannot serve a layer without those below it, so a dearer tier below that is not yet
    paid for sets the price instead.
    """
    if not charge.steps:
        return layers.level(threshold, charge.per_kw + added_per_kw)
    highest_kw = 0.0
    for start_kw, end_kw, per_kw in charge.tiers_above(layers.paid_kw):
        if (level_kw := layers.level(threshold, per_kw + added_per_kw)) > start_kw:
            highest_kw = min(level_kw, end_kw)
    return highest_kw


def connection_limit(site: Site) -> float:
    """The limit that holds at every hour, whatever the demand charges."""
    return site.max_import_kw if site.max_import_kw and site.policy.traits.limit != "none" else inf


def policy_limit(now: Situation, thresholds: Thresholds, plan: Plan | None) -> float:
    """The lowest limit in force in this interval; infinite where there is none."""
    lowest = connection_limit(now.site)
    for number, _, _ in now.in_force():
        lowest = min(lowest, charge_limit(now, number, thresholds, plan))
    return lowest


def decide(now: Situation, thresholds: Thresholds, plan: Plan | None) -> Outcome:
    """The entry with its outputs and grid draw filled in, the bands around them, and the reason.

    The limit is raised, if need be, to the demand less all that the equipment can give.
    """
    site, entry = now.site, now.entry
    limit = policy_limit(now, thresholds, plan)
    if site.battery:
        return _with_battery(now, limit, plan)
    output, reason, band = _engine(now, max(limit, entry.demand_kw - entry.capacity_kw), plan)
    return Outcome(_with_outputs(site, entry, output, 0.0), band, reason)


def band_of_battery(now: Situation, limit_kw: float, plan: Plan | None) -> BatteryBand:
    """How the battery is to follow the load, under the policy's limit."""
    ahead = plan.battery if plan else None
    recharge_kw = limit_kw
    if ahead and ahead.recharge_limits_kw:
        for number, _, layers in now.in_force():
            recharge_kw = min(recharge_kw, max(layers.paid_kw, ahead.recharge_limits_kw[number]))
    return battery_band(now.site, now.entry, now.state.battery_soc_percent, ahead, recharge_kw)


def _with_battery(now: Situation, intended_kw: float, plan: Plan | None) -> Outcome:
    """The engine holds the limit plus the battery's share, and the battery does the rest."""
    site, entry = now.site, now.entry
    battery = band_of_battery(now, intended_kw, plan)
    limit = max(intended_kw, entry.demand_kw - entry.capacity_kw - battery.max_kw)
    output, reason, band = _engine(now, limit + battery.share_kw, plan, battery.share_kw)
    band = band._replace(limit_kw=max(limit, site.generator.min_import_kw))
    battery_kw = battery.follow(site, entry.demand_kw, output, band.limit_kw)
    engine_unneeded = reason == "below_limit" or not site.has_generator
    if site.drives_battery and (engine_unneeded or reason == "generator_unavailable"):
        reason = _battery_reason(entry, intended_kw, battery_kw)
    return Outcome(_with_outputs(site, entry, output, battery_kw), band, reason, battery)


def _battery_reason(entry: Entry, limit_kw: float, battery_kw: float) -> Reason:
    excess_kw = entry.demand_kw - limit_kw
    if battery_kw < 0:
        return "battery_charging"
    if battery_kw > max(excess_kw, 0.0) + NEGLIGIBLE_KW:
        return "battery_cheaper"
    if excess_kw < NEGLIGIBLE_KW:
        return "below_limit"
    if not entry.battery_available_kw:
        return "battery_unavailable"
    if battery_kw > entry.battery_available_kw - NEGLIGIBLE_KW:
        return "at_capacity"
    return "holding_limit" if battery_kw > excess_kw - NEGLIGIBLE_KW else "battery_empty"


def _engine(
    now: Situation, limit_kw: float, plan: Plan | None, share_kw: float = 0.0
) -> tuple[float, Reason, OutputBand]:
    """The engine's output under a limit that includes the battery's `share_kw`."""
    site, entry = now.site, now.entry
    priced = now.at_last_tier(plan) if now.cycle.has_energy_tiers else entry
    wanted, reason = _wanted(site, priced, limit_kw, plan)
    if wanted and share_kw:  # a start averts only the peak that the battery leaves
        now = now._replace(entry=entry._replace(demand_kw=entry.demand_kw - share_kw))
    may_start = not wanted or start_pays(now, wanted, plan)
    output, bound_by, band = project(site, now.engine, entry, limit_kw, wanted, may_start)
    if reason == "grid_only":
        band = band._replace(high_kw=output, start_kw=0.0)
    return output, bound_by or reason, band


def _with_outputs(site: Site, entry: Entry, generator_kw: float, battery_kw: float) -> Entry:
    grid_kw = grid_draw(site.generator, entry.demand_kw, generator_kw, battery_kw)
    if (generator_kw, battery_kw, grid_kw) == (entry.generator_kw, entry.battery_kw, entry.grid_kw):
        return entry  # most intervals need no copy
    return entry._replace(generator_kw=generator_kw, battery_kw=battery_kw, grid_kw=grid_kw)


def fuel_is_cheaper(entry: Entry, plan: Plan | None) -> bool:
    """Whether running flat out saves more on energy than a permitted hour is worth later."""
    most_kw = min(entry.demand_kw, entry.capacity_kw)
    margin = entry.price_per_kwh - entry.fuel_per_kwh
    return most_kw > 0 and margin * most_kw > (plan.hour_value if plan else 0.0)


def _wanted(site: Site, entry: Entry, limit_kw: float, plan: Plan | None) -> tuple[float, Reason]:
    """The output that the policy would like, before the engine's limits, and why."""
    if site.policy.traits.limit == "none":
        return 0.0, "grid_only"
    if not entry.capacity_kw:
        return 0.0, "generator_unavailable"
    if fuel_is_cheaper(entry, plan):
        return min(entry.demand_kw, entry.capacity_kw), "generator_cheaper"
    excess = entry.demand_kw - limit_kw
    if excess < NEGLIGIBLE_KW:
        return 0.0, "below_limit"
    return excess, "at_capacity" if excess > entry.capacity_kw - NEGLIGIBLE_KW else "holding_limit"


def plan_counts_starts(site: Site, plan: Plan | None) -> bool:
    """Whether auto chose the limits with the starts counted, so that none need pay by itself."""
    return bool(plan and not plan.given) and site.policy.traits.limit == "least_cost"


def start_pays(now: Situation, wanted_kw: float, plan: Plan | None) -> bool:
    """Whether the peak that a start averts, and an hour's cheaper energy, are worth its cost.

    The peak is measured from the policy's own limit, not from the one paid for: each refusal
    raises that, so a load that crept up would never seem worth a start.
    """
    if not now.site.generator.start_cost or now.entry.demand_kw > connection_limit(now.site):
        return True
    entry = now.at_last_tier(plan)
    saved = max(entry.price_per_kwh - entry.fuel_per_kwh, 0.0) * wanted_kw
    for number, charge, layers in now.in_force():
        intended_kw = plan.limits_kw[number] if plan else 0.0
        if entry.demand_kw > max(layers.paid_kw, intended_kw):
            if plan_counts_starts(now.site, plan):
                return True
            held_kw = max(intended_kw, entry.demand_kw - entry.capacity_kw)
            saved += float(charge.cost(entry.demand_kw) - charge.cost(held_kw))
    return saved > now.site.generator.start_cost
