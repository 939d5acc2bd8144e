"""Stage 5: B as the clipped ratio of H to N."""

import numpy as np
from numpy.typing import ArrayLike

from divrate.common.arrays import Array, points
from divrate.common.errors import positive
from divrate.common.spline import Spline

RELIABLE_SHARE = 0.05  # a convention: dividing by N there magnifies an error in H twentyfold


def clipped_ratio(flux: ArrayLike, density: ArrayLike, *, bound: float) -> Array:
    """Divide H by N and clip the result to [-bound, bound]; the paper's bound is sqrt(n).

    Where both vanish the result is zero.

    Examples
    --------
    >>> import divrate
    >>> divrate.gl.clipped_ratio([1.0, 1.0, -1.0, 0.0], [0.5, 1e-9, 0.0, 0.0], bound=10)
    array([  2.,  10., -10.,   0.])
    """
    flux, density, bound = points(flux), points(density), positive("bound", bound)
    with np.errstate(all="ignore"):
        return np.where(flux == 0, 0.0, np.clip(flux / density, -bound, bound))[()]


def reliable_range(density: Spline, low: float, high: float) -> tuple[float, float]:
    """The stretch around the density's peak, within `low` to `high`, that stays above 5% of it."""
    peak, stretch = density.y.argmax(), np.cumsum(density.y < RELIABLE_SHARE * density.y.max())
    enough = density.x[(stretch == stretch[peak]) & (density.y >= RELIABLE_SHARE * density.y[peak])]
    return float(np.clip(enough[0], min(low, high), high)), float(min(enough[-1], high))
