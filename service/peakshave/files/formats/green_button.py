"""Green Button (NAESB ESPI) XML, as the rows of an ordinary table.

The numbers here are those of the ESPI schema's enumerations.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TextIO

from peakshave.errors import RefusedError
from peakshave.files.formats.espi_feed import Block, read_blocks
from peakshave.files.formats.rows import Row
from peakshave.site_time import HOUR

_UNITS = {"72": "Wh", "38": "W", "": ""}
_ELECTRICITY = {"", "0", "1", "2", "26"}
_RUNNING_TOTALS = {"1", "2", "3", "9"}
# Quadrants 1 and 4 (8 together, 15 and 18 apart) are imports. Quadrants 2 and 3 are exports.
_DIRECTIONS = dict.fromkeys(["", "0", "1", "8", "15", "18"], "import")
_DIRECTIONS |= dict.fromkeys(["19", "10", "16", "17"], "export")
_DIRECTIONS |= {"4": "net", "20": "total", "21": "total"}
_QUADRANTS = {"15", "16", "17", "18"}
# A, B and C, each with and without the neutral, and the two legs of a split phase likewise.
# A leg with the neutral has two codes in use: 513 or 528, and 257 or 272.
_SINGLE_PHASES = {"128", "129", "64", "65", "32", "33", "512", "513", "528", "256", "257", "272"}


class _Channel(NamedTuple):
    """What a block measures. `part` is empty for a whole, or names its phase, rate or quadrant."""

    meter: str
    direction: str
    unit: str
    part: tuple[str, ...]


def green_button_rows(stream: TextIO) -> Iterator[Row]:
    """Yields a row of headings, then a row for each reading of electricity in the feed."""
    blocks = [block for block in read_blocks(stream) if _is_electricity(block)]
    # Running totals and daily sums often come beside the interval data.
    amounts = [block for block in blocks if not _is_running_total(block)]
    short = [b for b in amounts if any(seconds <= HOUR for _, _, seconds, _ in _readings(b))]
    channels: dict[_Channel, list[Block]] = defaultdict(list)
    for block in short or [b for b in blocks if _is_running_total(b)] or blocks:
        channels[_channel(block)].append(block)
    if not channels:
        raise RefusedError(
            "no_readings",
            "The XML has no Green Button readings of electricity in Wh or W. "
            "Export the electric meter's interval data as Green Button XML, CSV or XLSX.",
        )
    name = "value" if short or amounts == blocks else "register value"
    yield 0, ["start", "duration (seconds)", "meter", "direction", "part", "unit", name]
    for number, (channel, its_blocks) in enumerate(channels.items(), 1):
        if not (role := _role(channel, list(channels))):
            continue
        direction, weight = role
        labels = [channel.meter, direction, f"part {number}" if channel.part else "", channel.unit]
        for block, (line, start, seconds, value) in _finest_readings(its_blocks):
            power = int(block.reading_type.get("powerOfTenMultiplier") or 0)
            value = str(float(value) * weight) if value and weight != 1 else value
            yield line, [str(start), str(seconds or ""), *labels, value and f"{value}e{power}"]


def _is_electricity(block: Block) -> bool:
    fields = block.reading_type
    return (
        fields.get("uom", "") in _UNITS
        and fields.get("commodity", "") in _ELECTRICITY
        and fields.get("flowDirection", "") in _DIRECTIONS
    )


def _is_running_total(block: Block) -> bool:
    return block.reading_type.get("accumulationBehaviour") in _RUNNING_TOTALS


def _channel(block: Block) -> _Channel:
    fields = defaultdict(str, block.reading_type)
    splits = [name for name in ("tou", "cpp", "consumptionTier") if fields[name] not in ("", "0")]
    if fields["phase"] in _SINGLE_PHASES:
        splits.append("phase")
    if fields["flowDirection"] in _QUADRANTS:
        splits.append("flowDirection")
    part = tuple(f"{name}={fields[name]}" for name in splits)
    return _Channel(block.meter, _DIRECTIONS[fields["flowDirection"]], _UNITS[fields["uom"]], part)


def _role(channel: _Channel, channels: list[_Channel]) -> tuple[str, int] | None:
    """Returns the direction and weight that the channel counts with, or None if others hold it.

    A whole is read in place of its parts. The direction "total" is imports plus exports, so with
    only one of those two beside it, the load is total - 2 * exports, or 2 * imports - total.
    """
    beside = [c for c in channels if (c.meter, c.unit) == (channel.meter, channel.unit)]
    alike = [c for c in beside if c.direction == channel.direction]
    # A load may be split in two ways, as by phase and by rate. Either way holds all of it.
    if _split_by(channel) != min(map(_split_by, alike), key=len):
        return None
    directions = {c.direction for c in beside}
    if directions == {"total", "export"}:
        return ("import", 1) if channel.direction == "total" else ("export", 2)
    if directions == {"total", "import"}:
        return ("export", 1) if channel.direction == "total" else ("import", 2)
    if channel.direction == "total":
        return None if len(directions) > 1 else ("imports plus exports", 1)
    return channel.direction, 1


def _split_by(channel: _Channel) -> list[str]:
    return [text.partition("=")[0] for text in channel.part]


def _readings(block: Block) -> Iterator[tuple[int, int, int, str]]:
    """Yields each reading's line, start, seconds (0 if unknown) and value.

    A reading with no timePeriod follows the one before it, from the start of its block.
    """
    usual = block.reading_type.get("intervalLength")
    usual_seconds = int(float(usual or float(block.duration or 0) / len(block.readings)))
    end = int(float(block.start or 0))
    for reading in block.readings:
        line, start, duration, value = reading.split("\0")
        seconds = int(float(duration)) if duration else usual_seconds if usual or not start else 0
        if not start and not (end and seconds):
            detail = f"The reading on line {line} has no timePeriod, and its block gives no time."
            raise RefusedError("no_time_column", f"{detail} Export it again, or as CSV.")
        begin = int(float(start)) if start else end
        end = begin + seconds
        yield int(line), begin, seconds, value


def _finest_readings(blocks: list[Block]) -> Iterator[tuple[Block, tuple[int, int, int, str]]]:
    """Yields a channel's readings, without the hourly or daily sums of its shorter ones."""
    starts: dict[int, list[int]] = defaultdict(list)
    for block in blocks:
        for _, start, seconds, _ in _readings(block):
            starts[seconds].append(start)
    shortest = min(filter(None, starts), default=0)
    finest = sorted(starts[shortest])
    for block in blocks:
        for reading in _readings(block):
            _, start, seconds, _ = reading
            is_sum = seconds > shortest and (
                shortest <= HOUR < seconds
                or bisect_left(finest, start + seconds) > bisect_left(finest, start)
            )
            if not is_sum:
                yield block, reading
