"""Tells from their names how several columns, or labels of rows, make up one load."""

import re
from collections.abc import Callable, Iterable
from math import isclose

from peakshave.files.options import Options
from peakshave.files.vocabulary import headings


def imports_and_exports(
    names: dict[int, str], amount: Callable[[int], float]
) -> tuple[list[int], list[int]] | None:
    """Returns the keys of the names to add and of those to subtract, or None if they do not say.

    `amount` gives the sum of a name's values. A net figure is read in place of all the rest.
    """
    exports = {key: name for key, name in names.items() if headings.is_export(name)}
    rest = {key: name for key, name in names.items() if key not in exports}
    net = [key for key, name in names.items() if headings.NET(name)]
    others = [name for key, name in rest.items() if key not in net]
    if len(net) == 1 and any(map(headings.is_import, others)):
        plain_pair = len(names) <= 3 or all(map(headings.is_import, others))
        return (net, []) if plain_pair or _add_up_to(net[0], rest, exports, amount) else None
    added, subtracted = _whole(rest, amount), _whole(exports, amount)
    if not added or (exports and not subtracted):
        return None
    drawn = [names[key] for key in added]
    if exports and not all(headings.is_import(n) or headings.PART(n) or not n for n in drawn):
        return None
    return None if net and exports else (added, subtracted)


def _add_up_to(
    net: int, rest: Iterable[int], exports: Iterable[int], amount: Callable[[int], float]
) -> bool:
    """Returns whether each of the rest is the net again, or is the net with the exports added."""
    net_amount = amount(net)
    imported = net_amount + sum(abs(amount(key)) for key in exports)
    return all(
        isclose(own, net_amount, rel_tol=0.001) or isclose(own, imported, rel_tol=0.001)
        for own in map(amount, rest)
    )


def _whole(names: dict[int, str], amount: Callable[[int], float]) -> list[int]:
    """Returns the keys that hold all of one direction's energy once, or none if that is unclear.

    Names that differ only in their phase or tariff register are parts, and are added up. A further
    name is their total if its values come to the same sum.
    """
    if len(names) < 2:
        return list(names)
    split = {key: headings.PART.split(name) for key, name in names.items()}
    parts = [key for key in names if split[key][0]]
    totals = [key for key in names if key not in parts]
    markers = {tuple(split[key][0]) for key in parts}
    stems = {re.sub(r"[\W\d]", "", split[key][1]) for key in parts}
    if len(stems) != 1 or len(markers) != len(parts) or len(totals) > 1:
        return []
    if totals and not isclose(amount(totals[0]), sum(map(amount, parts)), rel_tol=0.02):
        return []
    return totals or parts


def how_to_combine(options: Options) -> str:
    """Returns the advice for a load that may be split, as a sentence."""
    return options.advice(
        "If the load is split over several, name them all with {columns}, "
        "and name any exports with {export_columns}."
    )
