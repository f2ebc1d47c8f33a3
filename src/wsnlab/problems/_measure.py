"""What a number about a placement is called, how it is written, and which way is better."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Better = Literal["higher", "lower"]


@dataclass(frozen=True)
class Measure:
    """`name` is its column, `noun` its name in a sentence, and `phrase` its format on a map.

    A value short of `perfect` is never rounded up to it.
    """

    name: str
    noun: str
    better: Better
    unit: str = ""
    decimals: int = 4
    phrase: str = "score {:z.4f}"
    perfect: float | None = None

    @property
    def title(self) -> str:
        """For an axis or a table."""
        return self.noun[0].upper() + self.noun[1:] + (f" ({self.unit})" if self.unit else "")

    def amount(self, value: float) -> str:
        """For a sentence."""
        decimals = self.decimals
        while round(value, decimals) == self.perfect != value:
            decimals += 1
        return f"{value:z,.{decimals}f} {self.unit}".strip()


COVERAGE = Measure("coverage", "coverage", "higher", phrase="{:.2%} covered", perfect=1.0)
MOVEMENT = Measure("movement", "total movement", "lower", "m", 1, "{:,.1f} m moved")
LEAST_MOVEMENT = Measure("least_movement", "least movement", "lower", "m", 1)
CONNECTED = Measure("connected", "share of sensors that count", "higher", phrase="{:.0%} count")
LIFETIME = Measure("lifetime", "lifetime", "higher", "rounds", 1, "lasts {:,.0f} rounds")
OBJECTIVE = Measure("score", "objective", "higher")
HYPERVOLUME = Measure("score", "hypervolume", "higher", phrase="hypervolume {:.4f}")


def formula(weights: Mapping[str, float]) -> str:
    """An objective, as in "coverage - 0.001 movement"."""
    terms = (
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.12g} '}{name}"
        for name, weight in weights.items()
    )
    return " ".join(terms).removeprefix("+ ")
