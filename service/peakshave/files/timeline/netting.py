"""Adds up the parts of a load, and subtracts its exports."""

import numpy as np

from peakshave.files.arrays import Mask
from peakshave.files.columns.selection import Part, SelectedReadings
from peakshave.files.messages import quoted
from peakshave.files.timeline.averaging import StepSeries
from peakshave.site_time import DAY, HOUR
from peakshave.text import counted


def net_power(selected: SelectedReadings, powers: dict[Part, StepSeries]) -> StepSeries:
    """Returns imports less exports in kW. It is NaN where a part that should be there is not."""
    parts = list(powers)
    if len(parts) == 1 and not parts[0].export:
        return powers[parts[0]]
    steps = _common_steps(powers)
    kw = np.array(
        [powers[p].without_missing().average(steps.starts, steps.seconds)[0] for p in parts]
    )
    exports = np.array([part.export for part in parts])
    known = ~np.isnan(kw)
    # Some files write exports as negative.
    signs = np.where(exports & (np.nansum(kw, axis=1) > 0), -1, 1)
    selected.notes.append(_what_is_added(parts))
    total = np.nansum(kw * signs[:, None], axis=0)
    total[~known.any(axis=0)] = np.nan
    for i, part in enumerate(parts):
        total[_gaps(selected, part, powers[part], steps, known[i], known, exports)] = np.nan
    imports = np.nan_to_num(kw[~exports])
    for part, own in zip(parts, imports, strict=False):
        if own.any() and np.allclose(own * 2, imports.sum(axis=0), rtol=0.01):
            selected.notes.append(
                f"{part.name!r} equals the rest: check that it is not their total."
            )
            break
    return StepSeries(steps.starts, steps.seconds, total)


def energy_each_way(powers: dict[Part, StepSeries]) -> list[str]:
    """Returns a note on the kWh imported and exported, as a bill shows them, if any is exported."""
    imported_kwh = exported_kwh = 0.0
    for part, power in powers.items():
        kwh = np.nan_to_num(power.values) * power.seconds / HOUR
        if part.export:
            exported_kwh += abs(kwh.sum())
        else:
            imported_kwh += kwh[kwh > 0].sum()
            exported_kwh -= kwh[kwh < 0].sum()
    note = f"The file holds {imported_kwh:,.0f} kWh imported and {exported_kwh:,.0f} kWh exported."
    return [note] if exported_kwh else []


def _what_is_added(parts: list[Part]) -> str:
    added = quoted(part.name for part in parts if not part.export)
    subtracted = quoted(part.name for part in parts if part.export)
    if not added:
        return "Only exports are read, so the load is negative: check that it is the load."
    if not subtracted:
        return f"The load is the sum of {added}."
    return f"The load is imports less exports: {added} less {subtracted}."


def _common_steps(powers: dict[Part, StepSeries]) -> StepSeries:
    """Returns the steps of the finest import, and those of other parts where it has none."""
    ranked = sorted(powers, key=lambda p: (p.export, powers[p].seconds.min(initial=2**62)))
    steps = powers[ranked[0]]
    for other in (powers[part] for part in ranked[1:]):
        if (new := steps.average(other.starts, other.seconds)[1] == 0).any():
            starts = np.append(steps.starts, other.starts[new])
            seconds, order = np.append(steps.seconds, other.seconds[new]), np.argsort(starts)
            steps = StepSeries(starts[order], seconds[order], np.zeros(len(order)))
    return steps


def _gaps(
    selected: SelectedReadings,
    part: Part,
    power: StepSeries,
    steps: StepSeries,
    own: Mask,
    known: Mask,
    exports: Mask,
) -> Mask:
    """Returns the steps where the part has no value, and that cannot be taken to mean 0 kW.

    `own` marks where it has a value, and `known` where each part has. No value means 0 kW:

    - while a part that it takes turns with has one, as day does with night;
    - for exports;
    - beside another import, if this one is mostly blank, or starts or stops days from the others.
    """
    together = (known & own).sum(axis=1)
    counts = known.sum(axis=1)
    takes_turns = together * 2 < np.minimum(counts, own.sum())
    missing = ~own & known.any(axis=0) & ~known[takes_turns].any(axis=0)
    listed = power.average(steps.starts, steps.seconds)[1] > 0
    zero = np.full(len(own), part.export)
    if not part.export:
        for outside in (np.cumsum(listed) == 0, np.cumsum(listed[::-1])[::-1] == 0):
            if steps.seconds[outside].sum() >= DAY - HOUR:
                zero |= outside
        zero = (zero | (own.sum() < missing.sum())) & known[~exports].any(axis=0)
    if selected.table.format.writes_zeros:
        zero &= ~listed
    if count := (missing & zero).sum():
        selected.notes.append(
            f"{part.name!r} counts as 0 for {counted(count, 'step')} that it lacks."
        )
    gaps: Mask = missing & ~zero
    return gaps
