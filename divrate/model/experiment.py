"""The experiment: everything in the model except the division rate, known or uncertain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from divrate.common.arrays import Array, Curve, evaluate
from divrate.common.checks import choice, number, positive
from divrate.common.errors import InputError
from divrate.model.organisms import ORGANISMS, Range

Growth = str | float | Curve
POWERS = {"exponential": 1.0, "linear": 0.0}


class Quantity(NamedTuple):
    """An option that may be given as a range."""

    label: str
    meaning: str  # for the message that refuses a value
    least: float
    most: float
    # Most samples have little of a fault, and a few have much. So over a range that starts at
    # zero, it is this root of the value that is spread evenly.
    root: int = 1


QUANTITIES = {
    "growth": Quantity("growth power", "the power p in g = x^p", 0, 2),
    "split_sd": Quantity("SD of the split", "a share of the mother's size", 0, 0.2),
    "pause": Quantity("pause", "a share of the doubling time", 0, 0.6),
    "offset": Quantity("offset", "a size", -1e300, 1e300, root=3),
    "noise_cv": Quantity("noise", "a fraction, not a percentage", 0, 0.5),
    "debris": Quantity("debris", "a fraction, not a percentage", 0, 0.99, root=6),
    "clumps": Quantity("clumps", "a fraction, not a percentage", 0, 0.5, root=3),
}


@dataclass(frozen=True)
class Experiment:
    """The checked options that the solver, the simulator and the estimators share.

    Every option holds one value. An uncertain one also stands in `ranges`, and `at` moves it.
    """

    growth: Growth = "exponential"
    split_sd: float = 0.0
    split_mean: float = 0.5
    noise_cv: float = 0.0
    sampling: str = "population"
    pause: float = 0.0
    offset: float = 0.0
    debris: float = 0.0
    clumps: float = 0.0
    ranges: Mapping[str, Range] = field(default_factory=dict)
    organism: str | None = None
    relative_offset: bool = False  # an organism's offset, until `scaled` gives it a unit

    @classmethod
    def describe(cls, organism: str | None = None, **given: Any) -> "Experiment":
        """From a user's options: numbers, ranges, or None for the organism's or the ideal value."""
        given = {name: value for name, value in given.items() if value is not None}
        relative = organism is not None and "offset" not in given
        if organism is not None:
            if isinstance(organism, str) and organism.lower().startswith(("budding", "yeast")):
                raise InputError(
                    "Budding yeast is not covered: its mothers and daughters follow different "
                    "cycles. For S. pombe, the organism is 'fission-yeast'."
                )
            typical = ORGANISMS[choice("organism", organism, ORGANISMS)]
            usual = {name: getattr(typical, name) for name in QUANTITIES}
            widest_split = _widest_split(given.get("split_mean", 0.5))
            usual["split_sd"] = tuple(min(end, widest_split) for end in typical.split_sd)
            given = usual | given
        ranges = {}
        for name in QUANTITIES:
            if isinstance(given.get(name), tuple | list | np.ndarray) and np.iterable(given[name]):
                low, given[name] = _checked_range(name, given[name])
                if low < given[name]:
                    ranges[name] = (low, given[name])
        # Built at the top of each range first, where the joint limit on the split is checked.
        widest = cls(**given, ranges=ranges, organism=organism, relative_offset=relative)
        return widest.at(np.full(len(ranges), 0.5))

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {}
        if isinstance(self.growth, str):
            choice("growth, unless a power or a function,", self.growth, POWERS)
        elif not callable(self.growth):
            power = _checked("growth", self.growth)
            checked["growth"] = {p: name for name, p in POWERS.items()}.get(power, power)
        choice("sampling", self.sampling, ("population", "lineage"))
        widest = _widest_split(self.split_mean)
        checked["split_mean"] = mean = float(self.split_mean)
        for name in list(QUANTITIES)[1:]:
            checked[name] = _checked(name, getattr(self, name))
        number(f"split_sd, with a split_mean of {mean:g},", self.split_sd, 0, widest)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def value(self, name: str, position: Any) -> Any:
        """An uncertain option at `position` in its range, which is uniform from 0 to 1."""
        low, high = self.ranges[name]
        return low + (high - low) * position ** (QUANTITIES[name].root if low == 0 else 1)

    def at(self, positions: Array) -> "Experiment":
        """The same experiment, with its uncertain options at these positions in their ranges."""
        values = {
            name: min(float(self.value(name, position)), self.ranges[name][1])
            for name, position in zip(self.ranges, positions, strict=True)
        }
        return replace(self, **values) if values else self  # type: ignore[arg-type]

    def scaled(self, typical: float) -> "Experiment":
        """The same experiment, on cells whose median measured size is `typical`."""
        low, high = self.ranges.get("offset", (self.offset, self.offset))
        if self.relative_offset:
            ranges = {**self.ranges, "offset": (low * typical, high * typical)}
            ranges = {name: ranges[name] for name in self.ranges}
            return replace(self, offset=self.offset * typical, ranges=ranges, relative_offset=False)
        if max(-low, high) > 0.7 * typical:
            raise InputError(
                f"An offset of {max(low, high, key=abs):.3g} is too large for cells whose median "
                f"size is {typical:.3g}. Give it in the unit of the sizes."
            )
        return self

    def has(self, name: str) -> bool:
        """Whether the option may be other than zero."""
        return name in self.ranges or bool(getattr(self, name))

    @property
    def ideal(self) -> bool:
        """Whether all is known, and every object is a growing cell, measured without offset."""
        faults = self.pause or self.offset or self.debris or self.clumps
        return not (faults or self.ranges or self.organism)

    @property
    def settings(self) -> dict[str, Any]:
        """The options as JSON values, from which `describe` would build the experiment again."""
        names = ["growth", "split_sd", "split_mean", "noise_cv", "sampling"]
        if not self.ideal:
            names = ["organism", *names, "pause", "offset", "debris", "clumps"]
        known = {name: getattr(self, name) for name in names} | {"growth": self.growth_name}
        return known | {name: list(span) for name, span in self.ranges.items()}

    @property
    def paused_share(self) -> float:
        """The share of cells that have stopped growing and are about to split.

        Those paused now will all divide within the time d of a pause. Meanwhile a colony gains
        exp(lambda d) - 1 cells for each that it has, and a lineage divides d / tau times.
        """
        return float(2**self.pause - 1) if self.sampling == "population" else self.pause

    @property
    def pause_dilution(self) -> float:
        """Divisions for each cell that enters its pause now: the culture was smaller earlier."""
        return float(2**-self.pause) if self.sampling == "population" else 1.0

    @property
    def daughters(self) -> int:
        """How many daughters of a division stay in view."""
        return 2 if self.sampling == "population" else 1

    @property
    def growth_name(self) -> str | float:
        return "custom" if callable(self.growth) else self.growth

    @property
    def split_shape(self) -> tuple[float, float] | None:
        """The parameters of the beta law of a daughter's share; None if the share is fixed."""
        if self.split_sd < 1e-4:
            return None
        total = self.split_mean * (1 - self.split_mean) / self.split_sd**2 - 1
        return self.split_mean * total, (1 - self.split_mean) * total

    @property
    def noise_log_sd(self) -> float:
        """The standard deviation of the log of the noise factor, which has mean 1."""
        return math.sqrt(math.log1p(self.noise_cv**2))

    def unchecked_g(self, x: Array) -> Array:
        if callable(self.growth):
            return evaluate("growth", self.growth, x)
        if not isinstance(self.growth, str):
            return np.asarray(x**self.growth)
        return x if self.growth == "exponential" else np.ones_like(x)

    def g(self, x: Array) -> Array:
        """The growth law at the sizes `x`, where it must be positive."""
        values = self.unchecked_g(x)
        bad = ~(np.isfinite(values) & (values > 0))
        if bad.any():
            raise InputError(
                f"The growth law g must be positive and finite, but g({x[bad][0]:.4g}) = "
                f"{values[bad][0]:.4g}. Give a g that is positive at every size above zero."
            )
        return values

    def speed(self, size: Array) -> Array:
        """The growth law at measured sizes. Near the offset there are no cells to move."""
        return self.g(np.maximum(size - self.offset, size / 20))

    def measure(self, sizes: Array, rng: np.random.Generator) -> Array:
        """Add the measurement noise to true sizes."""
        sd = self.noise_log_sd
        return sizes * rng.lognormal(-(sd**2) / 2, sd, sizes.size) if sd else sizes

    def division_frequency(self, growth_rate: float | None, doubling_time: float | None) -> float:
        """Divisions per cell and unit of time: lambda in a population, 1/tau in a lineage."""
        if (growth_rate is None) == (doubling_time is None):
            raise InputError(
                "Give exactly one of growth_rate and doubling_time, not "
                f"{'neither' if growth_rate is None else 'both'}: it sets the unit of time."
            )
        if doubling_time is None:
            doubling_time = math.log(2) / positive("growth_rate", growth_rate)
            if self.sampling == "population":
                return positive("growth_rate", growth_rate)
        per_doubling = math.log(2) if self.sampling == "population" else 1.0
        return per_doubling / positive("doubling_time", doubling_time)


def _widest_split(mean: float) -> float:
    """The largest SD of a daughter's share; the beta law then still vanishes at both ends."""
    mean = number("split_mean (a share of the mother's size)", mean, 0.1, 0.9)
    return round(0.4 * min(mean, 1 - mean), 9)


def _checked(name: str, value: object) -> float:
    quantity = QUANTITIES[name]
    return number(f"{name} ({quantity.meaning})", value, quantity.least, quantity.most)


def _checked_range(name: str, span: Any) -> Range:
    if len(span) != 2:
        raise InputError(f"{name} must be a number or a pair (low, high), not {span!r}.")
    low, high = (_checked(name, end) for end in span)
    if high < low:
        raise InputError(f"The range of {name}, ({low:g}, {high:g}), must start at its lower end.")
    return low, high


def checked_rate(rate: Curve, x: Array) -> Array:
    """Evaluate a division rate, which may be infinite but not negative or NaN."""
    values = evaluate("B", rate, x)
    bad = ~(values >= 0)
    if bad.any():
        raise InputError(
            f"The division rate must be zero or more, but B({x[bad][0]:.4g}) = "
            f"{values[bad][0]:.4g}. Give a B that is defined at every size above zero."
        )
    return values
