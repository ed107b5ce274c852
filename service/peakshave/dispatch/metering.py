"""Records what was metered, and takes corrections back.

A report is a controller's word, and moves the alarms. A correction is a person's, and moves none.
Corrections lie on top of whatever else is known of an interval, even a report that comes later.
"""

from dataclasses import replace
from datetime import datetime
from math import inf

from sqlalchemy import Connection

from peakshave.dispatch.interval import Figures, Interval, Uncorrected
from peakshave.dispatch.ledger_rows import shown_row
from peakshave.dispatch.site_records import SiteRecords
from peakshave.errors import RefusedError
from peakshave.machine import metered_entry
from peakshave.machine.state import SiteState
from peakshave.messages import ONE_LOAD, LedgerRow, Metered
from peakshave.site_time import DAY, local
from peakshave.store import readings
from peakshave.text import at_field, say


def record(
    connection: Connection, site_id: str, moment: datetime, metered: Metered, now: float
) -> LedgerRow:
    records = SiteRecords(connection, site_id, lock=True)
    interval = Interval(records, records.interval(moment, now))
    metered_entry.check(records.site, interval.site, metered)
    if metered.live is False and not interval.figures.entry:
        _check_filling(interval, metered, now)
    if _is_report(interval, metered):
        _report(interval, metered)
    else:
        _correct(interval, metered)
    row = readings.row(connection, site_id, interval.start)
    assert row
    return shown_row(records.site, row)


def undo(connection: Connection, site_id: str, moment: datetime, now: float) -> None:
    """Takes an interval's corrections back. With none, it removes one that was put in by hand."""
    records = SiteRecords(connection, site_id, lock=True)
    interval = Interval(records, records.interval(moment, now))
    start, beneath = interval.start, interval.uncorrected
    if beneath and beneath.figures.entry:
        state = _restore(interval, beneath)
    else:
        _check_removal(interval)
        records.remove([start])
        interval.watch.settle_peak_at(start)
        state = records.rebuild()
    interval.save(state)


def _is_report(interval: Interval, metered: Metered) -> bool:
    """One that does not say which it is counts as a report for the latest two intervals."""
    if metered.live is not None:
        return metered.live
    return not interval.state or interval.start >= interval.state.latest.start - interval.site.step


def _report(interval: Interval, report: Metered) -> None:
    records, watch, beneath = interval.records, interval.watch, interval.uncorrected
    old = beneath.figures if beneath else interval.figures
    if report.live and old.report:
        if old.report.given == report.given:  # a retry
            return
        detail = f"timestamp: the interval {records.iso_time(interval.start)} is already metered; "
        detail += "check the controller's clock, or leave live out to correct it"
        raise RefusedError("already_metered", detail, 409)
    in_full = interval.in_full(old.entry, report)
    entry = interval.counted(in_full, report.doubted_kw)
    state = interval.state
    if not state or interval.start >= state.latest.start - DAY:  # older news raises no alarm
        watch.see_metered(interval.site, entry, interval.answer, report)
    watch.see_peak(interval.site, in_full, entry, records.cycle_at(interval.start).end)

    figures = Figures(entry, report)
    if beneath:
        beneath = replace(beneath, figures=figures, cut_guess=None)
        for correction in beneath.corrections:
            figures = _corrected(interval, figures, correction)
    _store(interval, figures, beneath)


def _correct(interval: Interval, correction: Metered) -> None:
    if correction.given.keys() == {"live"}:
        return
    beneath = interval.uncorrected or _as_it_stands(interval)
    earlier = [one for one in beneath.corrections if one.given != correction.given]
    figures = _corrected(interval, interval.figures, correction)
    _store(interval, figures, replace(beneath, corrections=(*earlier, correction)))


def _as_it_stands(interval: Interval) -> Uncorrected:
    state, cut_guess = interval.state, None
    if state and state.is_guess and state.latest.start == interval.start:
        cut_guess = interval.counted(state.latest, doubted_kw=inf)
    return Uncorrected(interval.figures, interval.version, cut_guess=cut_guess)


def _corrected(interval: Interval, old: Figures, correction: Metered) -> Figures:
    """One that is marked as a correction changes only what it gives. Any other replaces it all."""
    if correction.has_load and not correction.doubted_kw:
        interval.watch.settle_peak_at(interval.start)
    if correction.live is False and old.entry:
        report = metered_entry.report_with(old.entry, old.report, correction)
        in_full = interval.in_full(old.entry, report)
        entry = metered_entry.keeping_the_rest(old.entry, in_full, correction)
    else:
        report = correction
        entry = interval.in_full(old.entry, report)
    return Figures(interval.counted(entry, correction.doubted_kw), report)


def _store(interval: Interval, figures: Figures, beneath: Uncorrected | None) -> None:
    assert figures.entry
    interval.write(figures, beneath)
    interval.save(interval.state_with(figures.entry))


def _restore(interval: Interval, beneath: Uncorrected) -> SiteState | None:
    """Returns the state that follows. A peak that the correction had settled is in doubt again."""
    start, figures = interval.start, beneath.figures
    if beneath.cut_guess and interval.state and start < interval.state.latest.start:
        figures = Figures(beneath.cut_guess)
    interval.version = beneath.version
    interval.write(figures, None)
    state = interval.records.note_change(start, start)
    entry, report = figures.entry, figures.report
    if state and start >= state.cycle.start and entry and report and report.doubted_kw:
        in_full = interval.in_full(entry, report)
        if in_full.grid_kw > state.after.peak_kw and not interval.watch.doubted_peak:
            interval.watch.see_peak(interval.site, in_full, entry, state.cycle.end)
    return state


def _check_filling(interval: Interval, correction: Metered, now: float) -> None:
    if not correction.has_load:
        raise RefusedError("invalid_field", at_field("demand_kw", f"to fill a gap, {ONE_LOAD}"))
    if interval.start + interval.site.step > now:
        cause = say(
            "the interval from {start:%H:%M} has not ended, so it is no gap; filling it would "
            "keep the controller from getting its setpoint",
            start=local(interval.start, interval.site.zone),
        )
        raise RefusedError("interval_running", at_field("timestamp", cause))


def _check_removal(interval: Interval) -> None:
    start, report = local(interval.start, interval.site.zone), interval.figures.report
    if not interval.figures.entry:
        detail = say("the ledger has no interval at {start}", start=start)
        raise RefusedError("unknown_reading", detail, 404)
    if interval.answer or not report or report.live:
        detail = say(
            "the interval at {start} has no correction to take back, and was imported, decided or "
            "reported by a controller; correct it instead",
            start=start,
        )
        raise RefusedError("not_corrected", detail, 409)
