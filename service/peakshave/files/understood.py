"""What was made of a file, so that its owner can check it."""

from datetime import datetime

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from peakshave.files.columns.selection import SelectedReadings
from peakshave.files.messages import quoted
from peakshave.files.timeline.averaging import StepSeries
from peakshave.files.timeline.placement import Timeline
from peakshave.site_time import HOUR
from peakshave.text import say

_UNITS_IN_PRINT = {
    "celsius": "°C",
    "fahrenheit": "°F",
    "per_kwh": "per kWh",
    "per_mwh": "per MWh",
    "cents_per_kwh": "cents per kWh",
}


class Understood(BaseModel):
    """How a file was read."""

    model_config = ConfigDict(frozen=True)

    format: str = Field(description="The kind of file.", examples=["comma-separated text"])
    columns: dict[str, list[str]] = Field(
        description="The columns read, by what they gave.",
        examples=[{"time": ["Start"], "load": ["Usage"]}],
    )
    unit: str = Field(description="The unit of the values in the file.", examples=["kWh"])
    step_minutes: float = Field(description="The file's own most common step.", examples=[15])
    stamps: str = Field(
        description="Which end of its interval a time marks: start or end.", examples=["start"]
    )
    timezone: str = Field(
        description="The clock that the file's times were read by.", examples=["America/New_York"]
    )
    start: datetime = Field(
        description="When the first interval starts.", examples=["2025-01-15T00:00:00-05:00"]
    )
    end: datetime = Field(
        description="When the last interval ends.", examples=["2025-01-16T00:00:00-05:00"]
    )
    intervals: int = Field(description="How many intervals have a value.", examples=[94])
    gaps: int = Field(description="How many stretches in between have none.", examples=[1])
    missing_minutes: float = Field(
        description="The length of all the gaps together.", examples=[30]
    )
    notes: SkipValidation[list[str]] = Field(  # validation would leave one wording of each
        description="What was inferred, converted or left out.",
        examples=[["Left out 2 rows with no value."]],
    )

    def lines(self) -> list[str]:
        columns = "; ".join(f"{role} from {quoted(names)}" for role, names in self.columns.items())
        unit = _UNITS_IN_PRINT.get(self.unit, self.unit)
        hours = f"{self.missing_minutes / 60:,.2f}".rstrip("0").rstrip(".")
        gaps = "1 gap" if self.gaps == 1 else f"{self.gaps:,} gaps"
        gaps += f", {hours} hour{'' if hours == '1' else 's'} in all"
        return [
            f"Read {self.format}: {columns}.",
            f"Unit {unit}, every {self.step_minutes:g} minutes, "
            f"stamped at the {self.stamps}, by {self.timezone}.",
            say("{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}: ", start=self.start, end=self.end)
            + f"{self.intervals:,} intervals; {gaps if self.gaps else 'no gaps'}.",
            *self.notes,
        ]


def summarise(
    selected: SelectedReadings,
    columns: dict[str, list[int]],
    unit: str,
    timeline: Timeline,
    result: StepSeries,
) -> Understood:
    """Returns the account of how a file was read. `columns` gives the positions read, by role."""
    table, stamps = selected.table, selected.stamps
    columns = {"time": list(stamps.columns), **columns}
    ends = result.starts + result.seconds
    gaps = np.maximum(result.starts[1:] - ends[:-1], 0)
    steps, counts = np.unique(timeline.seconds[~timeline.uneven], return_counts=True)
    notes = [*selected.notes, *timeline.notes]
    if len(steps) > 1 and steps[0] <= HOUR:
        minutes = ", ".join(f"{step / 60:g}" for step in steps[:6])
        notes.append(f"The step changes within the file: {minutes} minutes.")
    if timeline.uneven.any() and steps[0] <= HOUR:
        notes.append("Times are unevenly spaced: a value holds until the next, or for a step.")
    return Understood(
        format=table.format.name,
        columns={role: [table.names[i] for i in found] for role, found in columns.items() if found},
        unit=unit,
        step_minutes=steps[counts.argmax()] / 60,
        stamps=timeline.side,
        timezone=timeline.zone,
        start=datetime.fromtimestamp(result.starts[0], selected.site),
        end=datetime.fromtimestamp(ends[-1], selected.site),
        intervals=len(ends),
        gaps=int(np.count_nonzero(gaps)),
        missing_minutes=gaps.sum() / 60,
        notes=list(dict.fromkeys(notes)),
    )
