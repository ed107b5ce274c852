"""Chooses the columns that hold the load, the price or the temperature."""

import re
from collections.abc import Callable

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.columns.labels import holds_codes
from peakshave.files.columns.numbers import read_numbers
from peakshave.files.columns.parts import how_to_combine, imports_and_exports
from peakshave.files.layouts.table import UNFOLDED_MARK, Table
from peakshave.files.options import Options, advice
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import is_number


def numeric_columns(table: Table, about_time: set[int]) -> list[int]:
    """Returns the columns that may hold values: mostly numbers, or headed by a unit.

    Times, identifiers and status flags are left out. So is an empty column, unless its heading has
    a unit of load.
    """
    if unfolded := [i for i, name in enumerate(table.names) if UNFOLDED_MARK in name]:
        return unfolded
    numeric = [
        i
        for i, (name, cells) in enumerate(zip(table.names, table.samples, strict=True))
        if i not in about_time
        and (sum(map(is_number, cells)) * 2 >= len(cells) > 0 or _has_unit(name))
        and (_has_unit(name) or not headings.NOT_A_VALUE(name))
        and (table.is_filled(i) or headings.load_unit(name))
    ]
    return [i for i in numeric if not _holds_meter_numbers(table, i)] or numeric


def _holds_meter_numbers(table: Table, column: int) -> bool:
    """Returns whether the column holds the numbers of meters, rather than one meter's readings."""
    name = table.names[column]
    named = headings.KEY(name) and not any(map(str.isdigit, name))
    return holds_codes(table, column) and (named or min(map(len, table.samples[column])) > 9)


def _has_unit(name: str) -> bool:
    return bool(headings.load_unit(name) or headings.price_unit(name)) and not headings.STATUS(name)


def is_price(name: str) -> bool:
    return bool(headings.price_unit(name)) or (
        headings.PRICE(name) and not headings.load_unit(name)
    )


def _with_heading(table: Table, columns: list[int], test: Callable[[str], object]) -> list[int]:
    return [i for i in columns if test(table.names[i])]


def _unclear(
    table: Table, found: list[int], numeric: list[int], what: str, how: str
) -> RefusedError:
    """Returns the refusal of a file with no likely column or several. It lists all that may be."""
    if not found:
        names = table.listed(range(len(table.names)))
        return RefusedError("no_value_column", f"None of {names} looks like the {what}. " + how)
    detail = f"The {what} may be any of {table.listed(found)}."
    if others := [i for i in numeric if i not in found]:
        detail += f" Less likely: {table.listed(others)}."
    return RefusedError("choose_column", f"{detail} " + how)


def load_candidates(table: Table, numeric: list[int]) -> tuple[list[int], list[int]]:
    """Returns the columns that may hold the load, a part of it or exports, and less likely ones.

    The less likely ones vary as a load does, but lack the unit that others have, or are maxima.
    """
    possible = _with_heading(
        table, numeric, lambda name: not (is_price(name) or headings.is_other_quantity(name))
    )
    signs = (headings.load_unit, headings.LOAD, headings.IMPORT, headings.is_export)
    found = _with_heading(table, possible, lambda name: any(sign(name) for sign in signs))
    found = list(filter(table.is_filled, found)) or found
    varied = [i for i in possible if len(set(table.samples[i])) > 3 or _is_idle_at_times(table, i)]
    plain = _with_heading(table, found, lambda name: not headings.MAXIMUM(name))
    imports = _with_heading(table, plain, headings.is_import)
    if not _with_heading(table, found, headings.load_unit):
        found += varied  # A word alone is weak evidence: "Power House" may be one of many meters.
    elif _with_heading(table, imports, headings.load_unit):
        found = plain
    likely = [i for i in possible if i in found or _is_bare_part(table, i, found)] or possible
    others = [i for i in possible if i in varied or not holds_codes(table, i)]
    return likely, [i for i in others if i not in likely]


def _is_idle_at_times(table: Table, column: int) -> bool:
    """Returns whether the column has zeros among amounts, as a register or an export does."""
    if not any(re.fullmatch(r"0([.,]0*)?", cell) for cell in table.samples[column]):
        return False
    cells = set(table.columns[column].tolist())
    return any(is_number(cell) and not re.fullmatch(r"[01]([.,]0*)?", cell) for cell in cells)


def _is_bare_part(table: Table, column: int, found: list[int]) -> bool:
    """Returns whether a column with no unit names a phase or register, as a likely one does."""
    beside_parts = _with_heading(table, found, headings.PART)
    name = table.names[column]
    bare = headings.PART(name) and not headings.load_unit(name)
    return bool(beside_parts) and bare and table.is_filled(column)


def load_columns(table: Table, numeric: list[int], options: Options) -> tuple[list[int], list[int]]:
    """Returns the columns whose sum is the load, and the columns of exports."""
    found = load_candidates(table, numeric)[0]
    if not found and len(numeric) == 1 and headings.foreign_unit(table.names[numeric[0]]):
        return numeric, []  # It is refused by its unit, which says more.
    if len(found) == 1:
        return found, []
    if len(found) == 2 and (energy := _energy_beside_its_power(table, found, options)):
        return energy, []
    roles = imports_and_exports(
        {i: table.names[i] for i in found},
        lambda i: float(np.nansum(read_numbers(table, i, options))),
    )
    if roles and not _are_maximum_demands(table, roles[0], options):
        return roles
    how = options.advice("If one is the whole load, name it with {column}. ")
    raise _unclear(table, found, numeric, "load", how + how_to_combine(options))


def _are_maximum_demands(table: Table, columns: list[int], options: Options) -> bool:
    """Returns whether columns such as "Peak kW" and "Off-peak kW" have power at the same time.

    Tariff registers take turns, so these are each period's highest demand, which do not add up.
    """
    names = [table.names[i] for i in columns]
    power = any(headings.load_unit(name) in ("W", "kW", "MW") for name in names)
    if len(columns) < 2 or not power or all(map(headings.PHASE, names)):
        return False
    drawing = np.sum([read_numbers(table, i, options) > 0 for i in columns], axis=0)
    return bool((drawing > 1).mean() > 0.25)


def _energy_beside_its_power(table: Table, pair: list[int], options: Options) -> list[int]:
    """Returns the kWh column if the pair is one load in both kWh and kW, and else no column.

    They are one load if kW is kWh times the rows per hour, at a step of 60, 30, 15, 10 or 5
    minutes.
    """
    by_unit = {headings.load_unit(table.names[i]): i for i in pair}
    if set(by_unit) != {"kWh", "kW"}:
        return []
    kwh, kw = (np.nan_to_num(read_numbers(table, by_unit[u], options)) for u in ("kWh", "kW"))
    same = any(np.allclose(kwh * n, kw, rtol=0.02, atol=0.01 * n) for n in (1, 2, 4, 6, 12))
    return [by_unit["kWh"]] if same else []


def price_column(table: Table, numeric: list[int], flag: str) -> int:
    """Returns the price's column, preferring a whole price to a part such as congestion."""
    other = _with_heading(table, numeric, lambda name: not headings.is_other_quantity(name))
    # Where labels say that the rows are prices, their column may have any heading, even MW.
    if not any(headings.PRICE(cell[:100]) for sample in table.samples for cell in sample[:5]):
        other = _with_heading(table, other, lambda name: not headings.load_unit(name))
    other = [i for i in other if not _counts_rows(table, i)] or other
    found = _with_heading(table, numeric, is_price) or other
    found = _with_heading(table, found, lambda name: not headings.PRICE_PART(name)) or found
    if len(found) != 1:
        raise _unclear(table, found, numeric, "price", advice("Name it with {flag}.", flag=flag))
    return found[0]


def temperature_column(table: Table, numeric: list[int], flag: str) -> int:
    """Returns the column of the outdoor air's temperature, rather than a dew point or a room's."""
    possible = _with_heading(table, numeric, lambda name: not headings.NOT_OUTDOOR_AIR(name))
    found = (
        _with_heading(table, possible, headings.TEMPERATURE)
        or _with_heading(table, possible, headings.temperature_unit)
        or _with_heading(table, possible, lambda name: not (_has_unit(name) or is_price(name)))
    )
    found = _with_heading(table, found, headings.OUTDOOR) or found
    if len(found) != 1:
        raise _unclear(
            table, found, numeric, "outdoor temperature", advice("Name it with {flag}.", flag=flag)
        )
    return found[0]


def _counts_rows(table: Table, column: int) -> bool:
    """Returns whether the column numbers hours or periods, or holds a few one-digit codes."""
    name, sample = table.names[column], table.samples[column]
    if headings.HOUR(name) or headings.PERIOD(name):
        return all(map(str.isdigit, sample))
    return holds_codes(table, column) and max(map(len, sample)) == 1
