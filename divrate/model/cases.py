"""Division rates known by name: the paper's four test cases, and one like E. coli's."""

import numpy as np

from divrate.arrays import Array, Curve
from divrate.errors import InputError, choice
from divrate.model.dynamics import Growth

CASES: dict[str, tuple[Curve, str]] = {
    "flat": (np.ones_like, "linear"),
    "ramp": (lambda x: np.interp(x, [1.5, 1.7], [1.0, 5.0]), "linear"),
    "bump": (lambda x: 1 + np.exp(-8 * (x - 2) ** 2), "linear"),
    "quadratic": (np.square, "exponential"),
    # Lengths in micrometres: almost no division below 3, then a steep rise that levels off.
    "ecoli": (lambda x: _hill(x, height=14.0, half=4.3, steepness=12.0), "exponential"),
}


def _hill(x: Array, height: float, half: float, steepness: float) -> Array:
    rising = (x / half) ** steepness
    return np.asarray(height - height / (1 + rising))


def resolve(rate: str | Curve, growth: Growth | None) -> tuple[Curve, Growth]:
    """Look up a named case, whose own growth law applies unless another is given."""
    own = "exponential"
    if isinstance(rate, str):
        rate, own = CASES[choice("B, unless it is a function,", rate, CASES)]
    elif not callable(rate):
        raise InputError(f"B must be a function of size or the name of a case, not {rate!r}.")
    return rate, own if growth is None else growth
