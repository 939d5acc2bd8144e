"""Tell rows that were copied from rows that agree by chance."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from divrate.common.arrays import Array
from divrate.files.rows import Mask, Rows
from divrate.files.values import number

_EXCESS = 10  # chance is only roughly known, so repeats must be this many times as common


def screened(sizes: Array, share: float, first: float) -> Rows:
    """Pick a `share` of the rows by their sizes, so that a row and its copies stay together.

    Times 2^64 over the golden ratio, a size's bits are as good as random. Sizes may be so coarse
    that none is picked, so the table's `first` is too.
    """
    lots = sizes.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(1)
    return np.flatnonzero((lots < int(share * 2**63)) | (sizes == (first if share else np.nan)))


def copies(hashes: NDArray[np.int64], sizes: Array, chance: Callable[[], float | None]) -> Mask:
    """Mark the rows that are copies of earlier ones, given the `agreement` of other columns.

    Rows are copies if each stands a multiple of the same number of times, as when a table is
    pasted twice, or if far more repeat than the resolution of the values explains.
    """
    times = np.bincount(codes := pd.factorize(hashes)[0])
    later = np.diff(np.maximum.accumulate(codes), prepend=-1) == 0
    factor = int(np.gcd.reduce(times)) if times.size >= 10 else 1
    if later.any() and (agree := chance()) is not None:
        cells = codes.size / factor
        expected = cells**2 / 2 * _tie_chance(sizes[~later]) * agree
        if cells - times.size > _EXCESS * expected + (3 if expected > 0.01 else 0):
            return np.asarray(later)
    rank = pd.Series(codes).groupby(codes).cumcount().to_numpy() if factor > 1 else 0
    return np.asarray(rank * factor >= times[codes])


def agreement(sample: Sequence[Sequence[str]], size: int) -> float | None:
    """Estimate the chance that two cells of equal size also agree in the other columns.

    Columns may depend on each other, so only the most telling one counts. One that follows the
    size, as a volume computed from the length does, tells nothing. None means that none varies.
    """
    rows = pd.DataFrame({str(i): cells for i, cells in enumerate(sample)}).drop_duplicates()
    sizes = rows.pop(str(size)).map(number).to_numpy(float)
    chances = []
    for _, cells in rows.items():
        if (times := cells.value_counts().to_numpy()).size > 1:
            both = pd.DataFrame({"values": cells.map(number).to_numpy(float), "sizes": sizes})
            follows = abs(both.corr("spearman").to_numpy()[0, 1]) > 0.95
            chances.append(1.0 if follows else _equal_pairs(times))
    return min(chances, default=None)


def _tie_chance(sizes: Array) -> float:
    """Estimate the chance that two cells have the same recorded size."""
    grid, times = np.unique(sizes := sizes[np.isfinite(sizes)], return_counts=True)
    if grid.size < 2:
        return 1.0
    step, span = float(np.diff(grid).min()), float(np.ptp(np.quantile(sizes, [0.1, 0.9])))
    return max(step / max(step, span), _equal_pairs(times))


def _equal_pairs(times: NDArray[np.integer]) -> float:
    """Return the share of pairs that are equal, among values that stand these numbers of times."""
    return float(np.sum(times * (times - 1.0)) / (times.sum() * (times.sum() - 1.0)))
