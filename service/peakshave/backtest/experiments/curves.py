"""The lines of an experiment's figure."""

from typing import Literal, NamedTuple


class Curve(NamedTuple):
    """What a line shows. It has its algorithm's colour."""

    algorithm: str
    case: str = ""  # where an algorithm has several lines
    dash: Literal["solid", "dash", "dot"] = "solid"

    @property
    def label(self) -> str:
        return f"{self.algorithm}, {self.case}" if self.case else self.algorithm


Curves = dict[Curve, list[float]]
