"""Meter, price and weather files as users bring them: read right, or refused with the remedy.

`read_load`, `read_prices` and `read_temperatures` take a file through four stages:

1. `formats` turns bytes into rows of text: delimited text, XLSX, Green Button, NEM12 or EIEP3.
2. `layouts` turns the rows into a table. It finds the headings among the title rows, and gives
   each reading a row of its own.
3. `columns` finds the table's times, values and units, and the parts of one meter's load.
4. `timeline` places the rows in time, across clock changes. It adds up the parts, subtracts
   exports, and averages the result onto intervals.

Each stage imports only earlier ones. Beneath them all, `vocabulary` knows what headings mean, how
a cell spells a date or a number, and what zones are called.

What a file leaves open, the user settles with `options`. What was inferred on the way is reported
back in `understood`.
"""

from peakshave.files.limits import MAX_FILE_BYTES, MAX_ROWS
from peakshave.files.load import Load, read_load
from peakshave.files.options import LoadOptions, PriceOptions, WeatherOptions
from peakshave.files.prices import Prices, read_prices
from peakshave.files.temperatures import read_temperatures
from peakshave.files.understood import Understood

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "Load",
    "LoadOptions",
    "PriceOptions",
    "Prices",
    "Understood",
    "WeatherOptions",
    "read_load",
    "read_prices",
    "read_temperatures",
]
