"""Works out whether dates put the day, the month or the year first."""

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Ints
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.vocabulary.dates_and_numbers import epoch_day

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def days_by_date_order(rows: UnplacedRows) -> dict[str, Ints]:
    """Returns each row's day since 1970, under every date order that is still likely.

    An order must make every date real, and orders that give the same days count once. It is likely
    unless it leaves over ten times as many days unfilled as the best. For example, 01/02, 02/02 and
    03/02 leave none when read day first, but eight weeks when read month first.
    """
    used, which = np.unique(rows.stamps.date, return_inverse=True)
    texts = [rows.stamps.dates[i] for i in used]
    orders = ["dmy", "mdy", "ymd"] if len(texts) > 1 or "-" in texts[0] else ["dmy", "mdy"]
    if given := rows.options.given("date_order"):
        orders = [given]
    days = {order: [epoch_day(text, order) for text in texts] for order in orders}
    real = {tuple(filter(None, d)): order for order, d in reversed(days.items()) if all(d)}
    if not real:
        closest = min(days.values(), key=lambda found: found.count(None))
        raise RefusedError(
            "bad_date",
            f"{rows.cite(np.argmax(which == closest.index(None)))} is not a date from 1971 to 2100 "
            "in the order of the others. "
            + rows.options.advice("Correct it, or set {date_order}."),
        )
    # The wrong order scatters consecutive days over months or years.
    holes = {order: max(found) - min(found) + 1 - len(set(found)) for found, order in real.items()}
    likely = [order for order in orders if holes.get(order, np.inf) <= 10 * min(holes.values())]
    if "dmy" in likely and "." in texts[0]:
        likely = ["dmy"]  # Wherever dates have dots, the day comes first.
    if len(likely) == 1 and len(real) > 1:
        rows.notes.append(f"Dates are read {DATE_ORDERS[likely[0]]}, which fits them best.")
    return {order: np.array(days[order])[which] for order in likely}
