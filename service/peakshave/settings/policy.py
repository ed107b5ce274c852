"""The policies, what tells them apart, and a site's choice of one."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self, get_args

from pydantic import Field, StrictBool, model_validator

from peakshave.settings.fields import NUMERIC, Amount, Fraction, Number, Strict, about
from peakshave.text import Text, joined, named, say

PolicyName = Literal["auto", "bed", "red", "lambda-bed", "lambda-red", "fixed-limit", "grid-only"]
POLICY_NAMES: tuple[PolicyName, ...] = get_args(PolicyName)


class Traits(NamedTuple):
    """All that the code and the dashboard know of a policy. Nothing else looks at its name."""

    label: str
    description: str  # a sentence that follows its name
    colour: str
    # Its limit is the one expected to cost least, the paper's break-even, `limit_kw`, or none.
    limit: Literal["least_cost", "break_even", "set", "none"]
    takes_forecast: bool = False
    randomised: bool = False
    drives_battery: bool = False
    acts_as: PolicyName | None = None  # when it could take a forecast, and has none

    @property
    def takes_any_sigma_hat(self) -> bool:
        """Whether it follows even a single σ̂ for all layers, as the paper's λ policies do."""
        return self.takes_forecast and self.limit == "break_even"


TRAITS: dict[str, Traits] = {
    "auto": Traits(
        "Automatic",
        "is peakshave's own policy: it holds the grid draw to the limit that it expects to cost "
        "least",
        "#0b8a6f",
        "least_cost",
        takes_forecast=True,
        drives_battery=True,
    ),
    "fixed-limit": Traits(
        "Fixed limit", "holds the grid draw to a set limit", "#a3742c", "set", drives_battery=True
    ),
    "grid-only": Traits(
        "Grid only", "buys everything from the grid, and shaves nothing", "#8a94a3", "none"
    ),
    "bed": Traits(
        "BED",
        "is the classic break-even rule of the research literature: it runs the generator until a "
        "layer of load has cost one demand charge in extra fuel, and then buys that layer",
        "#d1495b",
        "break_even",
    ),
    "red": Traits(
        "RED",
        "is the break-even rule with its point of change drawn at random in each cycle",
        "#7a5cc2",
        "break_even",
        randomised=True,
    ),
    "lambda-bed": Traits(
        "λBED",
        "is λBED, a break-even rule that buys a layer of load from the grid sooner or later, as a "
        "forecast advises",
        "#e38b1a",
        "break_even",
        takes_forecast=True,
        acts_as="bed",
    ),
    "lambda-red": Traits(
        "λRED",
        "is λRED, a break-even rule whose random point of change a forecast moves",
        "#2f7fd1",
        "break_even",
        takes_forecast=True,
        randomised=True,
        acts_as="red",
    ),
}


def called(name: str) -> Text:
    """The policy's name, or on a page its label."""
    return named(name, f"“{TRAITS[name].label}”" if name in TRAITS else name)


def those(have: Callable[[Traits], bool]) -> Text:
    """Such as "auto and fixed-limit"."""
    return joined(" and ", (called(name) for name, traits in TRAITS.items() if have(traits)))


class Policy(Strict):
    """How the grid limit is chosen."""

    name: PolicyName = about("`auto` needs no forecast and no tuning.", "auto", default="auto")
    distrust: Fraction = about(
        "λ: 0 trusts the forecast fully, 1 not at all.", 0.5, default=0.5, alias="lambda"
    )
    seed: Annotated[int, Field(ge=0, lt=2**53), NUMERIC] | None = about(
        "Makes the draws of `red` and `lambda-red` repeatable.", 7, default=None
    )
    price_floor_per_kwh: Number | None = about(
        "The lowest price that `red` and `lambda-red` expect, money per kWh. "
        "Default: the last cycle's lowest, else the first reading's.",
        0.02,
        default=None,
    )
    limit_kw: Amount | None = about("The limit that `fixed-limit` holds, kW.", 700, default=None)
    built_in_forecast: StrictBool = about(
        "Lets `lambda-bed` and `lambda-red` use the built-in forecast when given none.",
        False,
        default=False,
    )

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.traits.limit == "set" and self.limit_kw is None:
            raise ValueError(called(self.name) + say(" needs {limit_kw}"))
        return self

    @cached_property
    def traits(self) -> Traits:
        return TRAITS[self.name]

    def distrust_with(self, forecast: bool) -> float:
        """The λ in force. With no forecast it counts as 1, which gives BED or RED."""
        return self.distrust if forecast and self.traits.takes_forecast else 1.0
