"""The error of a measured size: a lognormal factor of mean 1."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from divrate.common.arrays import Array


@dataclass(frozen=True)
class Noise:
    """Errors whose logs have the standard deviation `sd`."""

    sd: float

    def into_bins(self, edges: Array, cuts: Array) -> Array:
        """The share of the objects at each edge of a geometric grid that is measured in each bin.

        The density of log size is piecewise linear, a sum of triangles. The distribution function
        of a triangle blurred by normal noise is a second difference of the twice-integrated
        normal one.
        """
        sd, step = self.sd, math.log(edges[1] / edges[0])
        blur = max(sd / step, 1e-9)
        with np.errstate(divide="ignore"):
            t = (np.log(cuts)[:, None] - np.log(edges) + sd**2 / 2) / step
        below = (t > 0).astype(float)
        near = np.abs(t) < 1 + 7 * blur  # a normal's tail beyond 7 sd holds 1e-12
        s = t[near] + np.array([[-1], [0], [1]])
        bell = np.exp(-((s / blur) ** 2) / 2) / math.sqrt(2 * math.pi)
        twice = (s**2 + blur**2) * special.ndtr(s / blur) + s * blur * bell
        below[near] = [0.5, -1, 0.5] @ twice
        return np.asarray(np.maximum(np.diff(below, axis=0), 0))

    def blur(self, edges: Array, per_log_size: Array) -> Array:
        """Add the noise to a density of log sizes on the grid."""
        if not self.sd:
            return per_log_size
        distance = np.log(edges[:, None] / edges) + self.sd**2 / 2
        kernel = np.exp(-((distance / max(self.sd, math.log(edges[1] / edges[0]) / 10)) ** 2) / 2)
        return np.asarray(kernel @ (per_log_size / kernel.sum(axis=0)))
