"""Recognise rounded sizes, and give each value the interval that it stands for."""

import numpy as np
from scipy import ndimage

from divrate.common.arrays import Array


def is_rounded(lower: Array, upper: Array, counts: Array) -> bool:
    """Tell whether the middle of the sample fills far fewer fine bins than it would unrounded."""
    shares = np.cumsum(counts) / counts.sum()
    first, last = np.searchsorted(shares, [0.05, 0.95])
    if last - first < 12:
        return bool(counts.sum() > 2 * counts.size)
    # Compare within stretches short enough for the density to be about constant.
    cuts = np.linspace(first, last, min(16, (last - first) // 6) + 1).astype(int)
    cells = np.diff(shares[cuts]) * counts.sum()
    bins = np.diff(upper[cuts]) / (upper - lower)[(cuts[1:] + cuts[:-1]) // 2]
    # m cells that fall at random into b bins fill b (1 - exp(-m / b)) of them.
    expected = float(np.sum(-bins * np.expm1(-cells / bins)))
    return bool(last - first < 0.75 * expected)


def rounding_intervals(values: Array, counts: Array) -> tuple[Array, Array]:
    """Stretch each value halfway to its neighbours, but no further than the local step allows.

    The step is local so that areas from rounded lengths, or numbers with three significant
    digits, are handled like an even lattice.
    """
    gaps = np.diff(values)
    step = ndimage.percentile_filter(gaps, 35, size=7, mode="mirror")
    # Between two well-filled values nothing is missing by chance, even if the step jumps there.
    adjacent = (gaps < 1.6 * step) | (np.minimum(counts[1:], counts[:-1]) >= 5) & (gaps < 12 * step)
    half = np.where(adjacent, gaps, step) / 2
    below, above = np.append(half[0], half), np.append(half, half[-1])
    return np.maximum(values - below, values / 2), values + above
