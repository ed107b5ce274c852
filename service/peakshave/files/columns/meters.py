"""Sorts a file's rows into the series that make up one load or one price."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask, distinct_pairs, unique
from peakshave.files.columns.blocks import BLOCK, many_share_times
from peakshave.files.columns.labels import Labels
from peakshave.files.columns.parts import how_to_combine, imports_and_exports
from peakshave.files.columns.wanted import Wanted
from peakshave.files.layouts.table import Table
from peakshave.files.limits import check_size
from peakshave.files.messages import quoted
from peakshave.files.options import LoadOptions, Options
from peakshave.files.vocabulary import headings

_MOST_CHANNELS = 100
# Australian meters name their channels by a letter and a digit.
_SUFFIXES = {"E": "import", "B": "export", "Q": "reactive", "K": "reactive"}


@dataclass(frozen=True)
class Series:
    """Rows that give one value for each time. `label` is "" if the file has no others."""

    rows: Mask
    label: str = ""
    export: bool = False

    def narrowed(self, labels: Labels, codes: list[int], export: bool = False) -> "Series":
        label = ", ".join(filter(None, [self.label, *(labels.texts[code] for code in codes)]))
        return Series(self.rows & labels.rows(codes), label, self.export or export)


@dataclass(frozen=True)
class LabelledRows:
    """A table's labels, and what else it takes to tell whether they mark different series.

    `times` are equal for rows of one time. `read_values` reads the value column of some rows.
    """

    table: Table
    labels: list[Labels]
    times: Ints
    read_values: Callable[[Mask], Floats]
    wanted: Wanted
    options: Options


def split_series(file: LabelledRows, found: list[Series]) -> list[Series]:
    """Returns the series to add up or subtract, and refuses a file that leaves them open.

    The user's choices apply first. Several meters are then refused, before labels such as import,
    export, day and night are followed. Labels that still part rows of one time are refused last.
    """
    varied = [labels for labels in file.labels if len(labels.texts) > 1]
    for labels in varied:
        found = [part for series in found for part in _as_named(file, labels, series)]
    drawn = _drawn_rows(file)
    for labels in varied:
        if not labels.describes_rows and labels.names_meters:
            for series in found:
                _check_one_series(file, labels, series.rows & drawn)
    codes_flow = file.table.format.codes_flow
    for labels in file.labels if codes_flow else varied:
        if labels.describes_rows:
            found = [part for series in found for part in _by_meaning(file, labels, series)]
    for labels in varied:
        found = [part for series in found for part in _as_listed(file, labels, series)]
        for series in found:
            _check_one_series(file, labels, series.rows)
    named_as_load = any(1 in signs.values() for signs in file.wanted.signs.values())
    if all(series.export for series in found) and (named_as_load or not codes_flow):
        # Outside a standard, a word such as "received" may be meant from the customer's side.
        return [replace(series, export=False) for series in found]
    return sorted(found, key=lambda series: series.export)


def _as_named(file: LabelledRows, labels: Labels, series: Series) -> list[Series]:
    """Returns a series for each label that the user adds or subtracts, and one for the rest."""
    signs = file.wanted.signs.get(labels.column, {})
    if not signs:
        return [series]
    check_size(len(signs), _MOST_CHANNELS, "series to add up")
    parts = [series.narrowed(labels, [code], sign < 0) for code, sign in signs.items()]
    parts.append(replace(series, rows=series.rows & ~labels.rows(list(signs))))
    return [part for part in parts if part.rows.any()]


def _as_listed(file: LabelledRows, labels: Labels, series: Series) -> list[Series]:
    """Returns a series for each of the meters that the user lists.

    A meter and its replacement that overlap by a few rows stay one series, or those would add up.
    """
    if not _may_add(file, labels):
        return [series]
    if _shares_times(file, labels, series) and not _separates(file, labels, series.rows):
        return [series]
    if len(present := _meanings(labels, series.rows)) < 2:
        return [series]
    check_size(len(present), _MOST_CHANNELS, "series to add up")
    return [series.narrowed(labels, [c], headings.is_export(text)) for c, text in present.items()]


def _may_add(file: LabelledRows, labels: Labels) -> bool:
    return labels.column in file.wanted.listed and isinstance(file.options, LoadOptions)


def _meanings(labels: Labels, rows: Mask) -> dict[int, str]:
    """Returns the rows' labels by code, with the names of Australian channels put into words."""
    present = labels.among(rows)
    if headings.CHANNEL(labels.name) and all(
        re.fullmatch(r"[EBQK]\w", t) for t in present.values()
    ):
        return {code: f"{_SUFFIXES[text[0]]} part {code}" for code, text in present.items()}
    return present


def _drawn_rows(file: LabelledRows) -> Mask:
    """Returns the rows that no label marks as exports or as another quantity."""
    drawn = np.ones(len(file.times), bool)
    for labels in file.labels:
        if labels.describes_rows and 1 < len(labels.texts) <= _MOST_CHANNELS:
            tests = (headings.is_export, headings.is_other_quantity)
            other = [code for code, t in enumerate(labels.texts) if any(f(t) for f in tests)]
            if len(other) < len(labels.texts):
                drawn &= ~labels.rows(other)
    return drawn


def _by_meaning(file: LabelledRows, labels: Labels, series: Series) -> list[Series]:
    """Returns the series split or narrowed as its labels say, or whole if they do not say."""
    present = _meanings(labels, series.rows)
    if len(present) > _MOST_CHANNELS or labels.column in file.wanted.signs:
        return [series]
    outward = [code for code, text in present.items() if headings.is_export(text)]
    shared = len(present) > 1 and _shares_times(file, labels, series)
    if not shared and len(outward) == len(present):
        return [replace(series, export=True)]
    if not shared and not outward:
        return [series]
    if not isinstance(file.options, LoadOptions):
        whole = [c for c, t in present.items() if c not in outward and not headings.PRICE_PART(t)]
        return [series.narrowed(labels, whole)] if len(whole) == 1 else [series]
    inward = [code for code, text in present.items() if headings.is_import(text)]
    if not shared and len(inward + outward) == len(present):
        return [series.narrowed(labels, inward), series.narrowed(labels, outward, export=True)]
    active = {code: t for code, t in present.items() if not headings.is_other_quantity(t)}
    if not (roles := imports_and_exports(active, lambda c: _amount(file, labels, series.rows, c))):
        return [series]
    added, subtracted = roles
    return [series.narrowed(labels, [code], code in subtracted) for code in added + subtracted]


def _amount(file: LabelledRows, labels: Labels, rows: Mask, code: int) -> float:
    return float(np.nansum(file.read_values(rows & labels.rows([code]))))


def _shares_times(file: LabelledRows, labels: Labels, series: Series) -> bool:
    times = file.times[series.rows]
    return distinct_pairs(times, labels.codes[series.rows]) > len(unique(times))


def _separates(file: LabelledRows, labels: Labels, rows: Mask) -> bool:
    """Returns whether many rows with the same time differ in this column."""
    return many_share_times(file.times[rows], labels.codes[rows])


def _mixes_directions(labels: Labels, texts: list[str]) -> bool:
    """Returns whether some labels may mark energy that flows out, among rows that flow in."""
    texts = [text for text in texts if not headings.QUALITY(text)]
    inward = sum(map(headings.is_import, texts))
    outward = sum(map(headings.is_not_drawn, texts))
    if 0 < inward < len(texts) or 0 < outward < len(texts):
        return not all(headings.PART(t) and not headings.is_export(t) for t in texts)
    names_both = headings.IMPORT(labels.name) and headings.is_export(labels.name)
    if headings.DIRECTION(labels.name) or names_both:
        return len(texts) > 1 and not inward
    return set(map(str.lower, texts)) in headings.DIRECTION_PAIRS


def _check_one_series(file: LabelledRows, labels: Labels, rows: Mask) -> None:
    """Refuses rows that this column shows to be several meters, channels or directions."""
    texts = [text for text in labels.among(rows).values() if text]
    if not texts or len(labels.among(rows)) < 2 or _may_add(file, labels):
        return
    name, options = labels.name, file.options
    if headings.VERSION(name) or headings.CURRENT(name) or headings.SUPERSEDED(name):
        return
    if options.given("repeats") and (name == BLOCK or headings.STATUS(name)):
        return
    few = 1 < len(texts) <= max(rows.sum() / 2, 2)
    directed = labels.describes_rows and isinstance(options, LoadOptions) and len(texts) <= 10
    if (
        (labels.names_meters and few and not options.given("meter"))
        or (directed and _mixes_directions(labels, texts))
        or _separates(file, labels, rows)
    ):
        raise RefusedError("choose_series", _several_series(file, labels, rows))


def _several_series(file: LabelledRows, labels: Labels, rows: Mask) -> str:
    """Returns the refusal's text, which lists every column that tells the series apart."""
    present = labels.among(rows)
    options = file.options
    detail = f"{labels.name!r} holds several series: {quoted(present.values())}."
    if labels.name == BLOCK:
        blocks = [
            f"{text} (from line {file.table.lines[(labels.codes == code).argmax()]}, "
            f"with a sum of {_amount(file, labels, rows, code):g})"
            for code, text in list(present.items())[:_MOST_CHANNELS]
        ]
        detail = f"The file holds several blocks of rows for the same times: {', '.join(blocks)}."
    for other in file.labels:
        if other is not labels and other.name != BLOCK and _separates(file, other, rows):
            detail += f" By {other.name!r} they are {quoted(other.among(rows).values(), 20)}."
    if not isinstance(options, LoadOptions):
        return detail + options.advice(" Choose one with {meter}.")
    example = f"{labels.name} {next(filter(None, present.values()))}"
    detail += options.advice(" If one is the whole load, choose it with {meter}. ")
    return detail + how_to_combine(options) + f" There, write a series as in {example!r}."
