"""What a number about a placement is called, how it is written, and which way is better."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Better = Literal["higher", "lower"]


@dataclass(frozen=True)
class Measure:
    """`name` is its column, `noun` its name in a sentence, and `phrase` its format on a map.

    With no `decimals` it has six significant digits. A value short of `perfect` is never rounded up
    to it.
    """

    name: str
    noun: str
    better: Better
    unit: str = ""
    decimals: int | None = 4
    phrase: str = "score {:z.4f}"
    perfect: float | None = None

    @property
    def title(self) -> str:
        """The name with its unit, for an axis or a table."""
        return self.noun[0].upper() + self.noun[1:] + (f" ({self.unit})" if self.unit else "")

    @property
    def form(self) -> str:
        """The format of its values in a table."""
        return "z.6g" if self.decimals is None else f"z.{self.decimals}f"

    def amount(self, value: float) -> str:
        """A value with its unit, for a sentence."""
        if (decimals := self.decimals) is None:
            return f"{value:{self.form}} {self.unit}".strip()
        while round(value, decimals) == self.perfect != value:
            decimals += 1
        return f"{value:z,.{decimals}f} {self.unit}".strip()


COVERAGE = Measure("coverage", "coverage", "higher", phrase="{:.2%} covered", perfect=1.0)
MOVEMENT = Measure("movement", "total movement", "lower", "m", 1, "{:,.1f} m moved")
LEAST_MOVEMENT = Measure("least_movement", "least movement", "lower", "m", 1)
CONNECTED = Measure("connected", "share of sensors that count", "higher", phrase="{:.0%} count")
LIFETIME = Measure("lifetime", "lifetime", "higher", "rounds", 1, "lasts {:,.0f} rounds")
COST = Measure("cost", "cost", "lower", decimals=2, phrase="costs {:,.10g}")
OBJECTIVE = Measure("score", "objective", "higher")
HYPERVOLUME = Measure("score", "hypervolume", "higher", phrase="hypervolume {:.4f}")


def formula(weights: Mapping[str, float]) -> str:
    """An objective, as in "coverage - 0.001 movement"."""
    terms = (
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.12g} '}{name}"
        for name, weight in weights.items()
    )
    return " ".join(terms).removeprefix("+ ")
