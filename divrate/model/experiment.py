"""The experiment: everything in the model except the division rate, known or uncertain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from divrate.common.arrays import Array, Curve, evaluate
from divrate.common.checks import choice, number, positive
from divrate.common.errors import InputError
from divrate.model.nuisance import NUISANCE, NuisancePrior, Range, Uniform, checked
from divrate.model.organisms import ORGANISMS, organism_named

Growth = str | float | Curve
POWERS = {"exponential": 1.0, "linear": 0.0}
# An ideal experiment may have any known value of these, and has none of the other faults.
IDEAL_OPTIONS = ("growth", "split_sd", "split_mean", "noise_cv", "sampling")
FAULTS = tuple(name for name in NUISANCE if name not in IDEAL_OPTIONS)


@dataclass(frozen=True)
class Experiment:
    """The checked options that the solver, the simulator and the estimators share.

    Each nuisance parameter holds one value. An uncertain one also has an entry in `priors`, and
    `at` moves it.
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
    priors: Mapping[str, NuisancePrior] = field(default_factory=dict)
    organism: str | None = None

    @classmethod
    def describe(cls, organism: str | None = None, **options: Any) -> "Experiment":
        """The experiment that a user's options give: numbers, ranges, or None for the default.

        The default is the organism's prior, and otherwise the ideal value.
        """
        known = {name: value for name, value in options.items() if value is not None}
        priors: dict[str, NuisancePrior] = {}
        if organism is not None:
            organism = organism_named(organism)
            priors |= ORGANISMS[organism].priors
            widest = _widest_split(known.get("split_mean", 0.5))
            priors["split_sd"] = priors["split_sd"].below(widest)
        for name in NUISANCE.keys() & known.keys():
            priors.pop(name, None)
            if isinstance(known[name], tuple | list | np.ndarray) and np.iterable(known[name]):
                low, known[name] = _checked_range(name, known[name])
                if low < known[name]:
                    priors[name] = Uniform.over(name, low, known[name], "user")
        priors = {name: priors[name] for name in NUISANCE if name in priors}
        # Built at the top of each range first, where the joint limit on the split is checked.
        top = cls(**known, priors=priors, organism=organism)
        return top.at(dict.fromkeys(priors, 0.0))

    def __post_init__(self) -> None:
        values: dict[str, Any] = {}
        if isinstance(self.growth, str):
            choice("growth, unless a power or a function,", self.growth, POWERS)
        elif not callable(self.growth):
            power = checked("growth", self.growth)
            values["growth"] = {p: name for name, p in POWERS.items()}.get(power, power)
        choice("sampling", self.sampling, ("population", "lineage"))
        widest = _widest_split(self.split_mean)
        values["split_mean"] = mean = float(self.split_mean)
        for name in (name for name in NUISANCE if name != "growth"):
            values[name] = checked(name, getattr(self, name))
        number(f"split_sd, with a split_mean of {mean:g},", self.split_sd, 0, widest)
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def at(self, z: Mapping[str, float]) -> "Experiment":
        """The same experiment, with each uncertain parameter at this z of its prior."""
        values: dict[str, Any] = {
            name: min(float(prior.value(z[name])), prior.high)
            for name, prior in self.priors.items()
        }
        return replace(self, **values) if values else self

    def scaled(self, typical: float) -> "Experiment":
        """The experiment on cells of median size `typical`: the unit of an organism's priors."""
        priors = dict(self.priors)
        for name in (name for name, row in NUISANCE.items() if row.unit == "size"):
            if name in priors and priors[name].source == "organism":
                priors[name] = priors[name].scaled(typical)
            elif abs(largest := max(self.range(name), key=abs)) > 0.7 * typical:
                raise InputError(
                    f"An {name} of {largest:.3g} is too large for cells whose median size is "
                    f"{typical:.3g}. Give it in the unit of the sizes."
                )
        return replace(self, priors=priors).at(dict.fromkeys(priors, 0.0))

    def range(self, name: str) -> Range:
        """The values that a nuisance parameter is likely to take; one, twice, if it is known."""
        return self.priors[name].range if name in self.priors else (getattr(self, name),) * 2

    def has(self, name: str) -> bool:
        """Whether the option may be other than zero."""
        return name in self.priors or bool(getattr(self, name))

    @property
    def ideal(self) -> bool:
        """Whether all is known, and every object is a growing cell, measured without offset."""
        faults = any(getattr(self, name) for name in FAULTS)
        return not (faults or self.priors or self.organism)

    @property
    def settings(self) -> dict[str, Any]:
        """The options as JSON values: a number for what is known, and a range for the rest."""
        names = list(IDEAL_OPTIONS)
        if not self.ideal:
            names = ["organism", *names, *FAULTS]
        known = {name: getattr(self, name) for name in names} | {"growth": self.growth_name}
        return known | {name: list(prior.range) for name, prior in self.priors.items()}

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


def _checked_range(name: str, span: Any) -> Range:
    if len(span) != 2:
        raise InputError(f"{name} must be a number or a pair (low, high), not {span!r}.")
    low, high = (checked(name, end) for end in span)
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
