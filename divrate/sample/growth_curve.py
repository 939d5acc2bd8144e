"""The population's growth rate, from a growth curve."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from divrate.common.errors import InputError


@dataclass(frozen=True)
class GrowthRate:
    """An estimate of lambda.

    Attributes
    ----------
    value, standard_error
        Per unit of time; pass them to `estimate` as `growth_rate` and `growth_rate_se`.
    """

    value: float
    standard_error: float

    @property
    def doubling_time(self) -> float:
        """log(2) / lambda."""
        return math.log(2) / self.value


def estimate_growth_rate(times: ArrayLike, amounts: ArrayLike) -> GrowthRate:
    """Fit a straight line to the logarithm of cell counts or optical densities.

    The standard error assumes independent errors of a constant relative size. Use the exponential
    phase only, and subtract the blank from optical densities first.

    Examples
    --------
    >>> import divrate
    >>> rate = divrate.estimate_growth_rate([0, 30, 60, 90], [0.05, 0.1, 0.2, 0.4])
    >>> round(rate.doubling_time)
    30
    """
    try:
        t, y = np.asarray(times, dtype=float), np.asarray(amounts, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The times and amounts of a growth curve must be numbers.") from None
    if t.ndim != 1 or t.shape != y.shape:
        raise InputError("A growth curve needs one amount for each time, in two flat lists.")
    if not (np.isfinite(t) & np.isfinite(y) & (y > 0)).all():
        raise InputError("Times must be finite, and amounts positive. Remove the other readings.")
    if t.size < 3 or np.ptp(t) == 0:
        raise InputError("A standard error needs 3 readings or more, at different times.")
    t, y = t - t.mean(), np.log(y) - np.log(y).mean()
    slope = float(t @ y / (t @ t))
    if slope <= 0:
        raise InputError("The amounts do not grow with time. Use the exponential phase only.")
    return GrowthRate(slope, math.sqrt(np.sum((y - slope * t) ** 2) / (t.size - 2) / (t @ t)))
