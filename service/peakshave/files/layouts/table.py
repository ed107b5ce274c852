"""The table that every layout is turned into: named columns of text, a row per reading."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Ints, Mask, Texts
from peakshave.files.formats.rows import Format
from peakshave.files.options import advice
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import is_placeholder

UNFOLDED_MARK = " … "
"""Marks the name of the value column that `unfold_days` makes, as in "00:00 … 23:30"."""


@dataclass(frozen=True)
class Table:
    """A file's readings as columns of text.

    `title` holds the rows above the headings, and `lines` gives each row's line in the file.
    """

    format: Format
    title: list[list[str]]
    names: list[str]
    columns: list[Texts]
    lines: Ints

    def take(self, rows: Mask | Ints) -> "Table":
        return replace(self, columns=[c[rows] for c in self.columns], lines=self.lines[rows])

    @cached_property
    def samples(self) -> list[list[str]]:
        """Some cells of each column, from its top and all along it, without placeholders."""
        count = len(self.lines)
        rows = sorted({*range(min(count, 30)), *range(0, count, count // 61 + 1)})
        return [
            [c for c in cells[rows].tolist() if not is_placeholder(c)] for cells in self.columns
        ]

    def is_filled(self, column: int) -> bool:
        """Returns whether any cell of the column holds more than a placeholder."""
        cells = self.samples[column] or set(self.columns[column].tolist())
        return not all(map(is_placeholder, cells))

    def listed(self, columns: Iterable[int]) -> str:
        """Returns columns for a message, with their positions, as headings may be alike."""
        return ", ".join(f"{self.names[i][:100]!r} ({i + 1})" for i in columns)

    def find(self, wanted: str, flag: str) -> int:
        """Returns the index of the one column with this name, position or part of a name."""
        names = [headings.plain(name) for name in self.names]
        key = headings.plain(wanted)
        for found in (
            [i for i, name in enumerate(names) if name == key],
            [i for i in range(len(names)) if str(i + 1) == key],
            [i for i, name in enumerate(names) if name.startswith(key)],
            [i for i, name in enumerate(names) if key in name],
        ):
            if len(found) == 1:
                return found[0]
        raise RefusedError(
            "unknown_column",
            f"{wanted[:60]!r} does not name one column. "
            + advice(
                "Set {flag} to a position or to one of {known}.",
                flag=flag,
                known=self.listed(range(len(names))),
            ),
        )

    def cite(self, row: int | np.integer[Any], column: int) -> str:
        """Returns a cell and its line for a message, such as "Line 7 has 'abc'"."""
        return f"Line {self.lines[row]} has {self.columns[column][row][:60]!r}"
