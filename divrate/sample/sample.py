"""The sample as every estimator sees it: counts of cells in intervals of size."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from divrate.arrays import Array
from divrate.data import Histogram, Reading
from divrate.errors import InputError, number, plural
from divrate.sample.binning import bin_sizes
from divrate.sample.rounding import is_rounded, rounding_intervals

MIN_CELLS = 30
MIN_VALUES = 5


@dataclass(frozen=True, eq=False)
class Sample:
    """Occupied intervals in increasing order, with their counts."""

    lower: Array
    upper: Array
    centres: Array  # the mean size in each where it is known, and otherwise the middle
    counts: Array
    window: tuple[float, float]  # cells outside it could not have been seen
    breaks: Array | None  # for coarse data, the only sizes at which the counts can be split
    gated: int  # the number of sizes outside the gate
    warnings: tuple[str, ...] = ()

    @cached_property
    def n(self) -> float:
        return float(self.counts.sum())

    @cached_property
    def median(self) -> float:
        return float(self.quantile(0.5))

    @cached_property
    def resolution(self) -> float:
        """The width of the interval that a cell lies in; nine cells in ten are known better."""
        width = self.upper - self.lower
        return float(np.quantile(width, 0.9, weights=self.counts, method="inverted_cdf"))

    @cached_property
    def _staircase(self) -> tuple[Array, Array]:
        total = np.append(0, np.cumsum(self.counts))
        sizes = np.maximum.accumulate(np.column_stack([self.lower, self.upper]).ravel())
        return sizes, np.repeat(total, 2)[1:-1]

    def mean(self, values: Array) -> float:
        """Average over cells a quantity given for each interval."""
        return float(np.sum(values * self.counts)) / self.n

    def below(self, x: ArrayLike) -> Array:
        """The number of cells smaller than `x`."""
        return np.asarray(np.interp(np.asarray(x, dtype=float), *self._staircase))

    def quantile(self, q: ArrayLike) -> Array:
        sizes, total = self._staircase
        return np.asarray(np.interp(np.asarray(q, dtype=float) * total[-1], total, sizes))

    def snap(self, cuts: Array) -> Array:
        """Move `cuts` to the nearest sizes at which counts can be split, and drop repeats."""
        if self.breaks is None:
            return cuts
        # Just off the middle, so that rounding errors never decide between two breaks.
        turns = self.breaks[:-1] + 0.4999 * np.diff(self.breaks)
        return np.unique(self.breaks[np.searchsorted(turns, cuts)])

    def histogram(self) -> Histogram:
        """A histogram fit for a figure."""
        ends = self.quantile([min(1e-4, 0.5 / self.n), 1 - max(1e-4, 0.5 / self.n)])
        edges = np.linspace(ends[0], ends[1], int(np.clip(3 * self.n ** (1 / 3), 12, 80)) + 1)
        width, edges = edges[1] - edges[0], self.snap(edges)
        # Snapping to sparse values can leave slivers, which would stand out as spikes.
        room = np.minimum(np.diff(edges), edges[-1] - edges[1:])
        edges = np.concatenate([edges[:1], edges[1:][room > 0.49 * width], edges[-1:]])
        return Histogram(edges, np.maximum(np.diff(self.below(edges)), 0))


Sizes = ArrayLike | Histogram | Reading


def as_sample(
    sizes: Sizes | Sample, gate: tuple[float | None, float | None] | None = None
) -> Sample:
    """Check and bin what the user gave, and note everything that was left out."""
    if isinstance(sizes, Sample):
        return sizes
    window, notes = checked_gate(gate), []
    if isinstance(sizes, Reading):
        notes, sizes = list(sizes.warnings), sizes.sizes
    elif (
        isinstance(sizes, Histogram) and (np.abs(sizes.counts - sizes.counts.round()) > 1e-6).any()
    ):
        notes.append(
            f"The histogram's counts are not whole numbers. They were taken for {sizes.n:,} cells; "
            "if they are densities or percentages, the uncertainty is wrong. Give counts of cells."
        )
    if isinstance(sizes, Histogram):
        sample = _from_histogram(sizes, window)
    else:
        sample = _from_values(sizes, window)
    return _without_strays(replace(sample, warnings=(*notes, *sample.warnings)))


def checked_gate(gate: tuple[float | None, float | None] | None) -> tuple[float, float]:
    """Return the gate's two ends, with 0 and infinity for open ones."""
    if gate is None:
        return 0.0, math.inf
    try:
        low, high = gate
    except (TypeError, ValueError):
        raise InputError(f"gate must be a pair (low, high), not {gate!r}.") from None
    low = 0.0 if low is None else number("The gate's lower end", low, 0)
    high = math.inf if high in (None, math.inf) else number("The gate's upper end", high, 0)
    if high <= low:
        raise InputError(f"The gate ({low:g}, {high:g}) is empty. Give its lower end first.")
    return low, high


def _from_values(sizes: ArrayLike, gate: tuple[float, float]) -> Sample:
    bins = bin_sizes(sizes, gate)
    _require_enough(bins.counts, bins.missing, bins.gated)
    notes = (f"Dropped {plural(bins.missing, 'missing value')}.",) if bins.missing else ()
    if not is_rounded(bins.lower, bins.upper, bins.counts):
        return Sample(
            bins.lower, bins.upper, bins.centres, bins.counts, gate, None, bins.gated, notes
        )
    lower, upper = rounding_intervals(bins.centres, bins.counts)
    # A gate acts on rounded values, so in true sizes it stands between two of them.
    low = lower[0] if 0 < gate[0] > lower[0] - 0.49 * (upper[0] - lower[0]) else gate[0]
    high = upper[-1] if gate[1] < upper[-1] + 0.49 * (upper[-1] - lower[-1]) else gate[1]
    breaks = np.column_stack([lower, upper]).ravel()
    breaks = breaks[np.append(True, np.diff(breaks) > 1e-9 * breaks[1:])]
    window = float(low), float(high)
    return Sample(lower, upper, (lower + upper) / 2, bins.counts, window, breaks, bins.gated, notes)


def _from_histogram(histogram: Histogram, gate: tuple[float, float]) -> Sample:
    edges, counts = histogram.edges, histogram.counts
    if 0 < counts.sum() < MIN_CELLS and (counts % 1).any():
        raise InputError(
            f"The histogram's counts add up to {counts.sum():.3g}, so they look like frequencies. "
            "Multiply them by the number of cells measured."
        )
    inside = (edges[:-1] >= gate[0] * (1 - 1e-9)) & (edges[1:] <= gate[1] * (1 + 1e-9))
    keep = inside & (counts > 0)
    gated = round(counts[~inside].sum())
    _require_enough(counts[keep], 0, gated)
    breaks = np.append(edges[:-1][inside], edges[1:][inside][-1])
    window = float(breaks[0]), float(breaks[-1])
    lower, upper = edges[:-1][keep], edges[1:][keep]
    return Sample(lower, upper, (lower + upper) / 2, counts[keep], window, breaks, gated)


def _require_enough(counts: Array, missing: int = 0, gated: int = 0) -> None:
    n = round(counts.sum())
    lost = [f"{missing:,} missing"] * bool(missing) + [f"{gated:,} outside the gate"] * bool(gated)
    besides = f" (besides {' and '.join(lost)})" if lost else ""
    if not n:
        raise InputError(f"The sample is empty{besides}. Give at least {MIN_CELLS} cell sizes.")
    if n < MIN_CELLS:
        raise InputError(
            f"Too few cells: {n}{besides}. At least {MIN_CELLS} are needed, and a few hundred "
            "for a useful result."
        )
    if counts.size == 1:
        raise InputError("The sizes are all equal. Check that this is the column of cell sizes.")
    if counts.size < MIN_VALUES:
        raise InputError(
            f"The sizes fall on only {counts.size} different values or bins, and {MIN_VALUES} are "
            "needed. Check that this is the column of cell sizes, or give it with more digits."
        )


def _without_strays(sample: Sample) -> Sample:
    """Set aside the few objects that lie far out, beyond an empty stretch of sizes.

    Cells pass through every size between birth and division, so a population leaves no gap as
    wide as a factor of two. Many objects beyond such a gap stay in, for the fit to complain of.
    """
    size = sample.centres / sample.median
    few = max(3, 0.01 * sample.n)
    below = np.cumsum(sample.counts)[:-1]
    gap = sample.lower[1:] / 2 > sample.upper[:-1]
    specks = np.flatnonzero(gap & (size[:-1] < 0.1) & (below <= few))
    filaments = np.flatnonzero(gap & (size[1:] > 4) & (sample.n - below <= few))
    keep = (size > 1e-3) & (size < 50)
    keep[: specks.max(initial=-1) + 1] = False
    keep[filaments.min(initial=size.size) + 1 :] = False
    if keep.all():
        return sample
    notes = [
        f"Set aside {plural(round(sample.counts[side].sum()), 'outlier')} far {where} all other "
        f"sizes ({kind}), {where} {edge:.3g}. The median size is {sample.median:.3g}."
        for side, where, kind, edge in [
            (
                ~keep & (size < 1),
                "below",
                "specks or debris",
                sample.lower[keep].min(initial=1e300),
            ),
            (~keep & (size > 1), "above", "filaments or clumps", sample.upper[keep].max(initial=0)),
        ]
        if side.any()
    ]
    _require_enough(sample.counts[keep])
    return replace(
        sample,
        lower=sample.lower[keep],
        upper=sample.upper[keep],
        centres=sample.centres[keep],
        counts=sample.counts[keep],
        warnings=(*sample.warnings, *notes),
    )
