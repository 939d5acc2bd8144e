"""Division rates known by name: the paper's four test cases, and one like E. coli's."""

import numpy as np

from divrate.common.arrays import Array, Curve
from divrate.common.errors import InputError, choice
from divrate.model.experiment import Growth


def _ramp(x: Array) -> Array:
    return np.interp(x, [1.5, 1.7], [1.0, 5.0])


def _bump(x: Array) -> Array:
    return 1 + np.exp(-8 * (x - 2) ** 2)


def _ecoli(x: Array) -> Array:
    """For lengths in micrometres: almost no division below 3, then a rise that levels off."""
    return 14 - 14 / (1 + (x / 4.3) ** 12)


CASES: dict[str, tuple[Curve, str]] = {
    "flat": (np.ones_like, "linear"),
    "ramp": (_ramp, "linear"),
    "bump": (_bump, "linear"),
    "quadratic": (np.square, "exponential"),
    "ecoli": (_ecoli, "exponential"),
}


def resolve(rate: str | Curve, growth: Growth | None) -> tuple[Curve, Growth]:
    """Look up a named case, whose own growth law applies unless another is given."""
    own = "exponential"
    if isinstance(rate, str):
        rate, own = CASES[choice("B, unless it is a function,", rate, CASES)]
    elif not callable(rate):
        raise InputError(f"B must be a function of size or the name of a case, not {rate!r}.")
    return rate, own if growth is None else growth
