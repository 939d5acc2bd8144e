"""The nuisance parameters: what an experiment does to the sizes, besides the division rate.

All that is true of one of them stands in its row of `NUISANCE`. Each is either a known number,
or has a prior over which the estimator averages.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.common.checks import number

Range = tuple[float, float]
Source = Literal["user", "organism", "calibration"]
NORMAL_QUANTILES = special.ndtri((np.arange(64) + 0.5) / 64)  # they stand in for random draws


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
    # For one that a calibration measures: the scale of its change from one condition to another
    # within a laboratory, from the chapter on tracked cells. For a size, a share of the median.
    change: float = 0.0
    # The option that stands for it, if it is none itself. It is dropped and shared with that one.
    part_of: str = ""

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
        limits=(0, 3),
        change=0.25,
        unit="number",
        scope="condition",
        changes_steady_state=True,
    ),
    "bend": NuisanceParameter(
        label="bend of the growth law",
        meaning="the curvature of log speed against log size",
        limits=(-5, 5),
        change=0.55,
        part_of="growth",
        unit="number",
        scope="condition",
        changes_steady_state=True,
    ),
    "split_sd": NuisanceParameter(
        label="SD of the split",
        meaning="a share of the mother's size",
        limits=(0, 0.2),
        change=0.008,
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
        change=0.03,
    ),
    "noise_cv": NuisanceParameter(
        label="noise",
        meaning="a fraction, not a percentage",
        limits=(0, 0.5),
        change=0.01,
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


# From one condition to another, a steeper growth law tends to level off sooner and to come with a
# larger offset. Their effects on the size at division then partly cancel.
CHANGE_CORRELATIONS: Mapping[tuple[str, str], float] = {
    ("growth", "offset"): 0.5,
    ("growth", "bend"): -0.4,
}
OPTIONS = tuple(name for name, row in NUISANCE.items() if not row.part_of)


def normal_factor(level: float) -> float:
    """The z between whose negative and itself a standard normal lies with this probability."""
    return float(special.ndtri((1 + level) / 2))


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
        return float(self.low), float(self.high)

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

    def correlation_across(self, change: float) -> float:
        """The correlation between two conditions, if the value changes by about this much.

        A range says nothing of it, so none is assumed.
        """
        return 0.0

    def scaled(self, factor: float) -> Self:
        return replace(self, low=self.low * factor, high=self.high * factor)

    def below(self, limit: float) -> Self:
        return replace(self, low=min(self.low, limit), high=min(self.high, limit))


@dataclass(frozen=True)
class Student:
    """A prior measured on a few studies: Student's t distribution, cut off at `low` and `high`.

    Its tails allow for a laboratory unlike any of those few. The methods are those of `Uniform`.
    """

    centre: float
    scale: float
    low: float
    high: float
    freedom: float = 5
    source: Source = "organism"

    @property
    def range(self) -> Range:
        """The central 95%."""
        low, high = self.value(np.array([-1.96, 1.96])).tolist()
        return low, high

    def value(self, z: Any) -> Any:
        ends = special.stdtr(
            self.freedom, (np.array([self.low, self.high]) - self.centre) / self.scale
        )
        t = special.stdtrit(self.freedom, ends[0] + (ends[1] - ends[0]) * special.ndtr(z))
        return np.clip(self.centre + self.scale * t, self.low, self.high)

    def slope(self, z: float) -> float:
        return self._derivative(z) / float(np.std(self.value(NORMAL_QUANTILES)))

    def spread_over_tangent(self, z: Array) -> float:
        tangent = self._derivative(float(z.mean())) * z.std()
        return min(float(np.std(self.value(z)) / max(tangent, 1e-300)), 2.0)

    def correlation_across(self, change: float) -> float:
        return max(1 - (change / self.scale) ** 2 / 2, 0.0)

    def scaled(self, factor: float) -> Self:
        sizes = {name: getattr(self, name) * factor for name in ("centre", "scale", "low", "high")}
        return replace(self, **sizes)

    def below(self, limit: float) -> Self:
        return replace(self, low=min(self.low, limit / 2), high=min(self.high, limit))

    def _derivative(self, z: float) -> float:
        return float(self.value(z + 1e-3) - self.value(z - 1e-3)) / 2e-3


NuisancePrior = Uniform | Student
