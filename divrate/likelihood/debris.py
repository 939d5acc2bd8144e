"""Debris: small objects of any kind, whose density does not rise among the cells.

It is a mixture of simple shapes with uncertain weights. All of them are flat or falling from
half the median cell's size upwards, so the debris that hides under the cells is bounded by what
can be seen below them. With more freedom it would pass for cells, and any sample would fit.
Far below the cells the shape does not matter, and all the debris there is one lot, the dust.
"""

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.common.spline import Spline
from divrate.sample.sample import Sample

DUST = 0.22  # of the median; the smallest newborns of a broad culture are about 0.3
NODES = np.geomspace(DUST, 2.5, 98)
WEIGHT_SD = 1.5  # of the log of a shape's weight: any one of them may come to lead
DUST_SD = 3.0  # counters can see a thousand times more dust than larger debris, microscopes less


def _shapes(x: Array) -> Array:
    """Densities at sizes x, in medians: a counter's falling noise, and fragments of cells."""
    falls = [np.exp(-x / scale) for scale in (0.04, 0.12, 0.3)]
    shoulders = [special.expit(-np.log(x / end) / 0.1) for end in (0.5, 0.7)]
    heaps = [np.exp(-((np.log(x / peak) / 0.2) ** 2) / 2) for peak in (0.3, 0.42)]
    return np.column_stack([*falls, *shoulders, *heaps])


class Debris:
    """The shares of debris in the bins between `cuts`, given standard normal shape parameters."""

    def __init__(self, cuts: Array, median: float) -> None:
        self._nodes, self._threshold = median * NODES, cuts[0]
        below = np.clip((cuts[:, None] - self._nodes[:-1]) / np.diff(self._nodes), 0, 1)
        shapes = _shapes((NODES[1:] + NODES[:-1]) / 2) * np.diff(NODES)[:, None]
        self._shapes = shapes / shapes.sum(axis=0)
        dust = np.eye(cuts.size - 1, 1) * float(cuts[0] < self._nodes[0])
        self._bins = np.hstack([np.diff(below, axis=0) @ self._shapes, dust])
        self.size: int = self._bins.shape[1]
        self._sds = np.append(np.full(self.size - 1, WEIGHT_SD), DUST_SD)
        # Of the logs of the weights, in the order of `_shapes` and then the dust: a judgement.
        self._means = np.array([0, 0, 0, 0, -0.5, -0.5, -1.5, 2])

    def density(self, shape: Array, share: float, sample: Sample) -> Spline:
        """The curve to draw. The model gives the dust no shape, so there it follows the sample."""
        edges, amounts = self._nodes, share * (self._shapes @ self._weights(shape)[:-1])
        if 0 < (smallest := max(sample.lower[0], edges[0] / 1000)) < edges[0] / 1.1:
            steps = int(np.clip(np.sqrt(sample.below(edges[0])) / 2, 1, 30))
            dust = np.geomspace(smallest, edges[0], steps + 1)
            edges = np.append(dust[:-1], edges)
            amounts = np.append(np.diff(sample.below(dust)) / sample.n, amounts)
        # Evenly spaced in log size, since a spline through uneven points would ring.
        x = np.geomspace(np.clip(self._threshold, edges[0], edges[-1] / 2), edges[-1], 300)
        middles = np.sqrt(edges[1:] * edges[:-1])
        return Spline(x, np.interp(x, middles, amounts / np.diff(edges)))

    def shares(self, shape: Array) -> Array:
        return self._bins @ self._weights(shape)

    def differentiate(self, shape: Array) -> Array:
        change = self._bins * (self._weights(shape) * self._sds)
        return np.asarray(change - np.outer(self.shares(shape), change.sum(axis=0)))

    def _weights(self, shape: Array) -> Array:
        """Scaled so that the debris within the bins adds up to 1."""
        weights = special.softmax(self._means + self._sds * shape)
        return np.asarray(weights / max((self._bins @ weights).sum(), 1e-300))
