"""Which sizes of generator or battery to try, and the site's settings at each."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

from peakshave.backtest.inputs import Inputs
from peakshave.errors import RefusedError
from peakshave.notices import Notice, notice
from peakshave.settings.fields import LARGEST
from peakshave.settings.generator import NO_GENERATOR
from peakshave.settings.site import Site
from peakshave.text import at_field, named, say, setting

EquipmentKind = Literal["generator", "battery"]
Limits = Literal["fixed", "scaled"]
Settings = dict[str, Any]  # as they were given, and not yet checked
SHARES_OF_PEAK = {
    "generator": (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1.0),
    "battery": (0.05, 0.1, 0.2, 0.3),
}
BATTERY_HOURS = (1.0, 2.0, 4.0)
POWER = {"generator": "capacity_kw", "battery": "power_kw"}
SCALABLE = {
    "generator": ("min_load_kw", "ramp_kw_per_hour", "start_cost"),
    "battery": ("charge_kw",),
}
# The limit that a size can be too small for, and its unit.
RULES_OUT = {"generator": ("min_load_kw", "kW"), "battery": ("reserve_kwh", "kWh")}


class Question(NamedTuple):
    """What is to be sized, and how."""

    sized: EquipmentKind
    hours: Sequence[float]
    limits: Limits
    settings: Settings  # with a size where they stated none, so that they can be checked
    notices: list[Notice]


class Candidate(NamedTuple):
    kw: float
    kwh: float | None
    site: Site | None  # None where a limit rules the size out


class Study(NamedTuple):
    """The sites to replay. `without` has only the other equipment, where there is any."""

    sized: EquipmentKind
    limits: Limits
    candidates: list[Candidate]
    without: Site | None
    notices: list[Notice]

    @property
    def passes(self) -> int:
        """How often the load is gone through: for each site, by its policy and by the optimum."""
        return 2 * (sum(bool(one.site) for one in self.candidates) + bool(self.without))


def size_name(kw: float, kwh: float | None) -> str:
    return f"{kw:,.10g} kW" + ("" if kwh is None else f", {kwh:,.10g} kWh")


def question(
    site: Settings, asked: EquipmentKind | None, hours: Sequence[float], limits: Limits | None
) -> Question:
    """By default the battery is sized, if there is one or if battery hours are given.

    By default limits are scaled if the settings state a size to scale them from.
    """
    has_battery = site.get("battery") is not None
    sized = asked or ("battery" if hours or has_battery else "generator")
    if hours and sized == "generator":
        raise RefusedError("invalid_field", "battery hours are for sizing a battery")
    notices: list[Notice] = []
    if hours and not asked and not has_battery and site.get("generator"):
        notices.append(_battery_assumed(site["generator"]))
    own = site.get(sized) or {}
    stated_kw = _stated(own, POWER[sized])
    if limits == "scaled" and not stated_kw:
        cause = say("to scale them, give {size}", size=setting(f"{sized}.{POWER[sized]}"))
        raise RefusedError("invalid_field", at_field("limits", cause))
    if limits is None and stated_kw:
        notices += _scaled_unasked(sized, own)
    if isinstance(own, dict) and own != NO_GENERATOR.model_dump():
        blank = {name: size for name, size in _any_size(sized, own).items() if not own.get(name)}
        site = site | {sized: own | blank}
    return Question(sized, hours, limits or ("scaled" if stated_kw else "fixed"), site, notices)


def _stated(equipment: Any, name: str) -> float:
    """An unchecked setting. It is 0 where it is blank, or is going to be refused."""
    try:
        amount = float(equipment[name])
    except (KeyError, TypeError, ValueError, OverflowError):
        return 0.0
    return amount if 0 < amount <= LARGEST else 0.0


def _any_size(sized: EquipmentKind, own: Settings) -> dict[str, float]:
    """A size that fits whatever is stated, and so draws no refusal or warning of its own."""
    if sized == "generator":
        return {"capacity_kw": _stated(own, "min_load_kw") or 1.0}
    full_percent = _stated(own, "max_soc_percent") or 100.0
    above_reserve_kwh = _stated(own, "reserve_kwh") * 100 / full_percent + 1
    kwh = _stated(own, "capacity_kwh") or max(_stated(own, "power_kw"), above_reserve_kwh)
    return {"capacity_kwh": kwh, "power_kw": kwh / max(BATTERY_HOURS)}


def _battery_assumed(generator: Any) -> Notice:
    if isinstance(generator, dict) and generator.get("capacity_kw") is None:
        raise RefusedError(
            "invalid_field",
            "battery hours are for sizing a battery, and the site has only a generator of no "
            "size; leave them out to size the generator",
        )
    return notice(
        "battery_assumed",
        "the site has no battery, but battery hours were given, so the sizes and any capital cost "
        "are a battery's; to size the generator, leave the hours out",
    )


def _scaled_unasked(sized: EquipmentKind, own: Settings) -> Iterator[Notice]:
    if any(_stated(own, name) for name in SCALABLE[sized]):
        yield notice(
            "limits_scaled",
            "the {equipment}'s limits were taken to be for {kw:,.10g} kW, and change in proportion "
            "to the size; to hold them as given, {remedy}",
            equipment=sized,
            kw=_stated(own, POWER[sized]),
            remedy=named("set limits to fixed (--limits fixed)", "ask for fixed limits"),
        )


def plan(inputs: Inputs, asked: Question, sizes_kw: Sequence[float]) -> Study:
    """The default sizes are round shares of the highest demand."""
    site, sized = inputs.site, asked.sized
    peak_kw = max(float(inputs.load.demand_kw.max()), 1.0)
    powers = sorted(set(sizes_kw or (float(f"{x * peak_kw:.2g}") for x in SHARES_OF_PEAK[sized])))
    if sized == "generator":
        if site.generator == NO_GENERATOR:
            raise RefusedError("invalid_site", say("to size a generator, give its {cost_per_kwh}"))
        candidates = [_generator(site, kw, asked.limits) for kw in powers]
        no_generator = {"capacity_kw": 0, "min_load_kw": 0}
        without = site.changed(generator=no_generator) if site.battery else None
    else:
        pairs = product(powers, sorted(set(asked.hours or BATTERY_HOURS)))
        candidates = [_battery(site, kw, round(kw * h, 6), asked.limits) for kw, h in pairs]
        without = site.changed(battery=None) if site.has_generator else None
    notices = [*asked.notices, *_ruled_out(site, sized, candidates)]
    return Study(sized, asked.limits, candidates, without, notices)


def _generator(site: Site, kw: float, limits: Limits) -> Candidate:
    own = site.generator.model_dump() | _at_power(site, "generator", kw, limits)
    return Candidate(kw, None, site.changed(generator=own) if own["min_load_kw"] <= kw else None)


def _battery(site: Site, kw: float, kwh: float, limits: Limits) -> Candidate:
    """The reserve is never scaled, as an outage needs the same."""
    assert site.battery  # `question` gave it one
    if site.battery.reserve_kwh >= kwh * (site.battery.max_soc_percent / 100):
        return Candidate(kw, kwh, None)
    own = _at_power(site, "battery", kw, limits) | {"capacity_kwh": kwh}
    return Candidate(kw, kwh, site.changed(battery=own))


def _at_power(site: Site, sized: EquipmentKind, kw: float, limits: Limits) -> Settings:
    """The settings that change with the equipment's power."""
    own = getattr(site, sized).model_dump()
    scaled = SCALABLE[sized] if limits == "scaled" else ()
    changed = {name: own[name] / own[POWER[sized]] * kw for name in scaled if own[name]}
    return changed | {POWER[sized]: kw}


def _ruled_out(site: Site, sized: EquipmentKind, candidates: list[Candidate]) -> Iterator[Notice]:
    names = [size_name(one.kw, one.kwh) for one in candidates if not one.site]
    if not names:
        return
    name, unit = RULES_OUT[sized]
    values: dict[str, Any] = {
        "field": setting(f"{sized}.{name}"),
        "limit": getattr(getattr(site, sized), name),
        "unit": unit,
        "sizes": "; ".join(names),
    }
    template = "{field} of {limit:,.10g} {unit} rules out these sizes as too small: {sizes}"
    if len(names) == len(candidates):
        raise RefusedError("invalid_field", say(template + ". Try larger ones", **values))
    yield notice("size_ruled_out", template, **values)
