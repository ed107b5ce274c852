"""The floors that earlier peaks put under a cycle's demand charges."""

from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Floats
from peakshave.site_time import Instants

# For each demand charge that has a ratchet, by name: the peaks that it counts, by month number.
Peaks = dict[str, dict[int, float]]


def peaks_after(
    before: Peaks, cycle: Cycle, starts: Instants, grid_kw: Floats, outside_kw: float = 0.0
) -> Peaks:
    """The earlier peaks, and this cycle's. `outside_kw` is an all-hours peak from the utility."""
    peaks = {name: dict(by_month) for name, by_month in before.items()}
    for peak in cycle.ratcheted_peaks:
        in_season = peak.counts(starts).any()
        peak_kw = peak.measured(starts, grid_kw, outside_kw if in_season else 0.0).kw
        add_peaks(peaks, {peak.stated.name: {cycle.month: peak_kw}})
    return peaks


def add_peaks(peaks: Peaks, more: Peaks) -> None:
    """Two short cycles can bill the same month, which then has the higher of their peaks."""
    for name, by_month in more.items():
        own = peaks.setdefault(name, {})
        for month, peak_kw in by_month.items():
            own[month] = max(peak_kw, own.get(month, 0.0))


def known_peaks(cycle: Cycle, name: str, earlier: Peaks) -> dict[int, float]:
    """One charge's earlier peaks by month number: the ledger's, and those from old bills."""
    tariff = cycle.site.tariff
    peaks = dict(earlier.get(name, {}))
    for past in tariff.past_peaks_of(tariff.charges.named(name)):
        if past.month_number < cycle.month:
            peaks[past.month_number] = max(past.peak_kw, peaks.get(past.month_number, 0.0))
    return peaks


def floors_kw(cycle: Cycle, earlier: Peaks, outside_kw: float) -> list[float]:
    """For each charge, the demand that is billed whatever the generator does.

    That is the highest of its contracted minimum, its ratchet, and a peak that the utility saw.
    """
    floors = []
    for charge in cycle.charges:
        floor = max(charge.min_billed_kw, charge.peak.outside_kw(outside_kw))
        if charge.ratchet:
            for month, peak_kw in known_peaks(cycle, charge.name, earlier).items():
                floor = max(floor, charge.ratchet.share(month, cycle.month) * peak_kw)
        floors.append(floor)
    return floors
