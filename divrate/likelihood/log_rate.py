"""The estimate of log B, and its law: a mixture with one Gaussian for each prior."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import BSpline

from divrate.common.arrays import Array, points

UNKNOWN_SLOPE = 5.0  # the standard deviation of d log B / d log x beyond the grid
NO_TAIL = -1e300


@dataclass(frozen=True, eq=False)
class LogRate:
    """A cubic spline in u = log(x / scale), constant beyond its knots, with its uncertainty."""

    scale: float
    knots: Array
    coefficients: Array
    covariance: Array  # of the coefficients, over the whole mixture
    weights: Array
    # For each Gaussian (rows) at even steps of u: its mean less the spline, and its sd.
    offsets: Array
    sds: Array
    # Below this level of log B, the band is even in the log of the depth and not in the depth.
    # A hazard's far tail is a multiple of an uncertain width, so its error is a factor.
    tail_level: float = NO_TAIL

    def __call__(self, x: ArrayLike) -> Array:
        return np.asarray(BSpline(self.knots, self.coefficients, 3)(self._locate(x)[0]))

    def quantile(self, x: ArrayLike, z: float) -> Array:
        """The quantile at each size whose level is that of `z` in a standard normal law."""
        inside, beyond = self._locate(x)
        offset = mixture_quantile(self.weights, self.offsets, self.sds, z)
        offset = np.maximum(np.sign(z) * offset, 0)  # a band always holds the estimate
        nodes = np.linspace(self.knots[0], self.knots[-1], offset.size)
        margin = np.hypot(np.interp(inside, nodes, offset), z * UNKNOWN_SLOPE * beyond)
        if self.tail_level == NO_TAIL:
            return np.asarray(self(x) + np.sign(z) * margin)
        # The delta method, on a scale that is linear above the level and logarithmic below it.
        height = self(x) - self.tail_level
        depth = np.maximum(-height, 0)
        edge = np.maximum(height, 0) - np.log1p(depth) + np.sign(z) * margin / (1 + depth)
        return np.asarray(self.tail_level + np.maximum(edge, 0) - np.expm1(np.clip(-edge, 0, 10)))

    def covariance_at(self, x: Array) -> Array:
        basis = self.basis(x)
        return np.asarray(basis @ self.covariance @ basis.T)

    def simultaneous_factor(self, low: float, high: float, level: float) -> float:
        """How many standard deviations hold the whole curve from `low` to `high`.

        It is a quantile of the largest standardised error along the curve, over draws from one
        Gaussian with the mixture's covariance. The seed is fixed, so a band is the same each time.
        """
        values, vectors = np.linalg.eigh(self.covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        loadings = self.basis(np.geomspace(low, high, 120)) @ root
        loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
        draws = np.random.default_rng(0).standard_normal((values.size, 8000))
        return float(np.quantile(np.abs(loadings @ draws).max(axis=0), level))

    def _locate(self, x: ArrayLike) -> tuple[Array, Array]:
        u = np.log(np.clip(points(x) / self.scale, 1e-300, 1e300))
        inside = np.clip(u, self.knots[0], self.knots[-1])
        return inside, u - inside

    def basis(self, x: Array) -> Array:
        """The derivatives of log B at the sizes `x` (rows) with respect to the coefficients."""
        return np.asarray(BSpline.design_matrix(self._locate(x)[0], self.knots, 3).toarray())


def mixture_quantile(weights: Array, means: Array, sds: Array, z: float) -> Array:
    """For each column, the quantile of a normal mixture at the level of `z`, by bisection."""
    own = means + z * sds
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(30):  # to 1e-9 of the bracket
        middle = (low + high) / 2
        short = weights @ special.ndtr((middle - means) / sds) < special.ndtr(z)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray((low + high) / 2)
