"""The nuisance parameters: what an experiment does to the sizes, besides the division rate.

All that is true of one of them stands in its row of `NUISANCE`. Each is either a known number,
or has a prior over which the estimator averages.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.common.checks import number

Range = tuple[float, float]
Source = Literal["user", "organism", "calibration"]


@dataclass(frozen=True, kw_only=True)
class NuisanceParameter:
    """One row of the table."""

    label: str
    meaning: str  # for the message that refuses a value
    limits: Range
    # A "share" is printed as a percentage, and a "size" is in the unit of the sizes.
    unit: Literal["number", "share", "size"]
    # What has one value of it. Replicates share a condition, and conditions an instrument.
    scope: Literal["culture", "condition", "instrument"]
    changes_steady_state: bool
    # Most samples have little of a fault, and a few have much. So over a range that starts at
    # zero, it is this root of the value that is spread evenly.
    root: int = 1
    # The least amount that a rejection names as its cause; for a size, a share of the median.
    notable: float = math.inf

    def amount(self, value: float, size_unit: str = "") -> str:
        """A value as a reader would have it, such as "3%" or "0.12 µm"."""
        if self.unit == "share":
            return f"{value:.0%}" if value >= 0.03 else f"{max(value, 0.001):.1%}"
        figure = f"{value:#.2g}".rstrip(".")
        return f"{figure} {size_unit}".rstrip() if self.unit == "size" else figure


NUISANCE = {
    "growth": NuisanceParameter(
        label="growth power",
        meaning="the power p in g = x^p",
        limits=(0, 2),
        unit="number",
        scope="condition",
        changes_steady_state=True,
    ),
    "split_sd": NuisanceParameter(
        label="SD of the split",
        meaning="a share of the mother's size",
        limits=(0, 0.2),
        unit="number",
        scope="condition",
        changes_steady_state=True,
    ),
    "pause": NuisanceParameter(
        label="pause",
        meaning="a share of the doubling time",
        limits=(0, 0.6),
        unit="share",
        scope="condition",
        changes_steady_state=True,
        notable=0.01,
    ),
    "offset": NuisanceParameter(
        label="offset",
        meaning="a size",
        limits=(-1e300, 1e300),
        unit="size",
        scope="instrument",
        changes_steady_state=True,
        root=3,
        notable=0.06,
    ),
    "noise_cv": NuisanceParameter(
        label="noise",
        meaning="a fraction, not a percentage",
        limits=(0, 0.5),
        unit="share",
        scope="instrument",
        changes_steady_state=False,
    ),
    "debris": NuisanceParameter(
        label="debris",
        meaning="a fraction, not a percentage",
        limits=(0, 0.99),
        unit="share",
        scope="culture",
        changes_steady_state=False,
        root=6,
        notable=0.005,
    ),
    "clumps": NuisanceParameter(
        label="clumps",
        meaning="a fraction, not a percentage",
        limits=(0, 0.5),
        unit="share",
        scope="culture",
        changes_steady_state=False,
        root=3,
        notable=0.003,
    ),
}


def checked(name: str, value: object) -> float:
    """Return a value of the parameter `name` as a float, if it lies within the limits."""
    return number(f"{name} ({NUISANCE[name].meaning})", value, *NUISANCE[name].limits)


@dataclass(frozen=True)
class Uniform:
    """A prior that spreads a root of the value evenly between `low` and `high`.

    The estimator works with a standard normal z for each prior, which `value` transforms.
    """

    low: float
    high: float
    root: int = 1
    source: Source = "organism"

    @classmethod
    def over(cls, name: str, low: float, high: float, source: Source = "organism") -> Self:
        """The prior that a range stands for, for the parameter `name`."""
        return cls(low, high, NUISANCE[name].root if low == 0 else 1, source)

    @property
    def range(self) -> Range:
        return self.low, self.high

    def value(self, z: Any) -> Any:
        return self.low + (self.high - self.low) * special.ndtr(z) ** self.root

    def slope(self, z: float) -> float:
        """The derivative in z of the place within the range, in prior SDs of that place.

        Results are nearly linear in that place, and not in z.
        """
        return math.exp(-(z**2) / 2) * math.sqrt(12 / (2 * math.pi))

    def spread_over_tangent(self, z: Array) -> float:
        """The SD of the place within the range over these z, against that of its tangent.

        The tangent runs past the ends of the range. For a parameter that the data leave open, it
        overstates the variance by 6 / pi.
        """
        tangent = self.slope(float(z.mean())) * z.std()
        return min(math.sqrt(12) * float(np.std(special.ndtr(z)) / max(tangent, 1e-300)), 1.0)

    def scaled(self, factor: float) -> Self:
        return replace(self, low=self.low * factor, high=self.high * factor)

    def below(self, limit: float) -> Self:
        return replace(self, low=min(self.low, limit), high=min(self.high, limit))


NuisancePrior = Uniform
