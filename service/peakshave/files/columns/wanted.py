"""Finds the columns and the labelled rows that the user's options name."""

from dataclasses import dataclass, field

from peakshave.errors import RefusedError
from peakshave.files.columns.labels import Labels
from peakshave.files.layouts.table import Table
from peakshave.files.messages import quoted
from peakshave.files.options import LoadOptions, Options, advice
from peakshave.files.vocabulary import headings


@dataclass
class Wanted:
    """What the options name. The dictionaries are keyed by the position of a column of labels.

    `listed` holds the codes of the labels named as the meter. `signs` gives 1 for the code of each
    label to add, and -1 for each to subtract.
    """

    columns: list[int] = field(default_factory=list)
    export_columns: list[int] = field(default_factory=list)
    listed: dict[int, list[int]] = field(default_factory=dict)
    signs: dict[int, dict[int, int]] = field(default_factory=dict)

    def codes(self, labels: Labels) -> list[int]:
        """Returns the codes of the only labels to read from this column, or none to read all."""
        signs = self.signs.get(labels.column, {})
        listed = self.listed.get(labels.column, [])
        return [*listed, *signs] if listed or 1 in signs.values() else []


def find_wanted(table: Table, labels: list[Labels], numeric: list[int], options: Options) -> Wanted:
    """Returns what the options name, and refuses a name that the file lacks."""
    wanted = Wanted()
    if column := options.given("column"):
        wanted.columns.append(table.find(column, options.flag("column")))
    if isinstance(options, LoadOptions):
        if column and options.columns:
            detail = options.advice("Set {column} or {columns}, not both.")
            raise RefusedError("choose_column", detail)
        for option, sign in (("columns", 1), ("export_columns", -1)):
            for name in _names(options.given(option) or "", table, labels):
                _add_name(wanted, name, sign, table, labels, options.flag(option))
    if meter := options.given("meter"):
        _add_meter(wanted, meter, table, labels, numeric, options)
    return wanted


def _names(text: str, table: Table, labels: list[Labels]) -> list[str]:
    """Returns the names in a list. A heading or a label may hold commas of its own."""
    pieces = text.split(",")[:1_000]
    names = []
    known = {headings.plain(t) for t in table.names if "," in t}
    known |= {headings.plain(t) for column in labels for t in column.texts if "," in t}
    while pieces:
        count = next((n for n in (4, 3, 2) if headings.plain(",".join(pieces[:n])) in known), 1)
        names.append(",".join(pieces[:count]).strip())
        pieces = pieces[count:]
    return list(filter(None, names))


def _find_label(name: str, labels: list[Labels]) -> tuple[int, int] | None:
    """Returns the position of the first column that has this label, and the label's code."""
    return next(((c.column, code) for c in labels if (code := c.find(name)) is not None), None)


def _add_name(
    wanted: Wanted, name: str, sign: int, table: Table, labels: list[Labels], flag: str
) -> None:
    """Records a name to add or subtract: a heading or position, else a label, else part of one."""
    is_heading = headings.plain(name) in map(headings.plain, table.names)
    is_position = name.isdecimal() and len(name) < 5
    if not (is_heading or is_position) and (label := _find_label(name, labels)):
        signs = wanted.signs.setdefault(label[0], {})
        twice = label[1] in signs
        signs[label[1]] = sign
    else:
        column = table.find(name, flag)
        twice = column in wanted.columns + wanted.export_columns
        (wanted.columns if sign > 0 else wanted.export_columns).append(column)
    if twice:
        raise RefusedError(
            "choose_column",
            f"{name[:60]!r} is named twice. " + advice("Correct {flag}.", flag=flag),
        )


def _add_meter(
    wanted: Wanted,
    meter: str,
    table: Table,
    labels: list[Labels],
    numeric: list[int],
    options: Options,
) -> None:
    """Records the meter, which is looked for in the labels, then the headings, then the title.

    In a list, labels from one column are alternatives, and those from several must all match.
    """
    flag = options.flag("meter")
    # A column of a few whole numbers may be a meter's readings, and then its heading is meant.
    in_heading = any(headings.plain(meter) in headings.plain(table.names[i]) for i in numeric)
    sure = [c for c in labels if not (in_heading and c.column in numeric)]
    found = [_find_label(name, sure) for name in _names(meter, table, labels)]
    if found and all(found):
        for column, code in filter(None, found):
            wanted.listed.setdefault(column, []).append(code)
    elif in_heading:
        wanted.columns = wanted.columns or [table.find(meter, flag)]
    elif not any(meter in cell for row in table.title for cell in row):
        known = [quoted(filter(None, c.texts)) for c in labels if len(c.texts) > 1]
        known = known or [quoted(table.names[i] for i in numeric)]
        raise RefusedError(
            "unknown_series",
            f"The file has no {quoted([meter])}. "
            + options.advice(
                "Set {meter} to one of {known}, or leave it out.", known="; or of ".join(known)
            ),
        )
