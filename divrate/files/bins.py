"""Build a `Histogram` from the edges or centres and the counts that a file lists."""

import numpy as np

from divrate.common.arrays import Array
from divrate.common.containers import MAX_BINS, Histogram, are_whole
from divrate.common.errors import InputError


def sphere_volumes(sizes: Array, areas: bool = False) -> Array:
    """From diameters, or areas of cross-sections. A negative size stays so, to be reported."""
    with np.errstate(over="ignore"):
        return (
            np.pi / 6 * (np.sign(sizes) * np.sqrt(4 / np.pi * abs(sizes)) if areas else sizes) ** 3
        )


def bin_edges(
    points: Array, upper: Array | None, counts: Array, side: str, name: str
) -> tuple[Array, Array, list[str]]:
    """Return edges, counts and warnings for bins given by one point each, or by both ends."""
    if not 0 < points.size <= MAX_BINS + 1:
        raise InputError(f"{name} has {points.size:,} bins, and the limits are 1 and {MAX_BINS:,}.")
    order = np.argsort(points, kind="stable")
    points, counts, upper = points[order], counts[order], None if upper is None else upper[order]
    if upper is not None and np.isnan(upper[-1]) and np.isnan(counts[-1]) and points.size > 1:
        points, upper, counts = points[:-1], upper[:-1], counts[:-1]  # a closing row adds nothing
    ends = points if upper is None else np.append(points, upper)
    if not np.isfinite(ends).all() or points[0] < 0:
        raise InputError(f"{name} has a bin whose size is missing, negative or infinite. Mend it.")
    if (repeated := points[1:][np.diff(points) == 0]).size:
        remedy = "Separate its samples with --where or --group-by, or export more digits."
        raise InputError(f"{name} lists the bin at {repeated[0]:g} more than once. {remedy}")
    closing = {"lower": -1, "upper": 0}.get(side) if upper is None else None  # a row with no count
    if closed := closing is not None and np.isnan(counts[closing]):
        counts = counts[:-1] if closing else counts[1:]
    if not counts.size or not np.isfinite(counts).all() or (counts < 0).any():
        raise InputError(f"In {name}, a bin's count is missing, negative or infinite. Empty is 0.")
    if upper is not None:
        return *_between(points, upper, counts, name), []
    return (points, counts, []) if closed else _around(points, counts, side, name)


def _between(lower: Array, upper: Array, counts: Array, name: str) -> tuple[Array, Array]:
    """Join bins, with an empty one in each gap."""
    gaps, widths = lower[1:] - upper[:-1], upper - lower
    slack = 0.02 * np.minimum(widths[1:], widths[:-1])
    if (widths <= 0).any() or (gaps < -slack).any():
        remedy = "Check its columns of edges; if each row is one cell, pass --counts none."
        raise InputError(f"{name} has bins that overlap or have no width. {remedy}")
    # Classes such as 10-19, 20-29 leave the same small gap everywhere, and mean to touch.
    if gaps.size and (gaps > slack).all() and np.ptp(gaps) < slack.min() and gaps[0] < widths.min():
        return np.append(lower, upper[-1] + gaps[0]), counts
    at = np.flatnonzero(gaps > slack) + 1
    return np.insert(np.append(lower, upper[-1]), at, upper[at - 1]), np.insert(counts, at, 0)


def _around(points: Array, counts: Array, side: str, name: str) -> tuple[Array, Array, list[str]]:
    """Infer the edges from one point a bin."""
    if points.size < 2:
        raise InputError(f"{name} has one bin, of unknown width. Give lower and upper edges.")
    steps = np.diff(points)
    logs = np.diff(np.log(points)) if points[0] > 0 else steps
    geometric = logs.std() / logs.mean() < min(0.1, steps.std() / steps.mean())  # 2, 8, 32
    if uneven := np.ptp(steps) > 0.05 * steps.mean() and not geometric:
        multiples = steps / (step := steps.min())
        on_grid = np.abs(multiples - multiples.round()).max() < 0.05 and np.median(multiples) < 1.5
        if on_grid and counts.all():  # 1.5, 2.5, 3.5, 5.5 with no count of 0
            lower = points - step * {"lower": 0, "centres": 0.5, "upper": 1}[side]
            return *_between(np.maximum(lower, 0), lower + step, counts, name), [
                f"The bins were taken to be {step:g} wide, with empty ones left out of the list. "
                "If their widths differ, give columns of lower and upper edges."
            ]
    x = np.log(points) if geometric else points
    wide = np.concatenate([[2 * x[0] - x[1]], x, [2 * x[-1] - x[-2]]])
    edges = {"lower": wide[1:], "upper": wide[:-1], "centres": (wide[1:] + wide[:-1]) / 2}[side]
    edges = np.exp(edges) if geometric else np.maximum(edges, 0)
    if edges[1] == 0 and not counts[0]:
        edges, counts = edges[1:], counts[1:]
    doubt = "The bin centres are unevenly spaced, so the edges were put halfway. Give both edges."
    return edges, counts, [doubt] if uneven and side == "centres" else []


def histogram(
    edges: Array, counts: Array, name: str, shares: bool, total: float | None
) -> tuple[Histogram, list[str]]:
    """Return the histogram and notes on it. `shares` says that the counts are only relative."""
    if not (found := float(counts.sum())):
        raise InputError(f"{name} counts no cells, as in a blank run. Choose a sample's file.")
    notes = []
    if total is not None:
        counts = counts * (total / found)
        notes.append(f"Scaled the counts, which sum to {found:.6g}, to {total:,.0f} cells.")
    elif shares or found < 1.5 or not are_whole(counts):
        raise InputError(
            f"{name} gives frequencies that sum to {found:.6g}, not counts of cells, and the "
            "uncertainty depends on the number of cells. Give that number with --total."
        )
    result, below = Histogram(edges, counts), np.append(0, np.cumsum(counts))
    least, largest = edges[:-1][counts > 0][0], edges[1:][counts > 0][-1]
    median = np.interp(below[-1] / 2, below, edges)
    used = f"Used {result.n:,} cells in {counts.size:,} bins from {edges[0]:.4g} to {edges[-1]:.4g}"
    return result, [
        *notes,
        f"{used}: least {least:.4g}, median {median:.4g}, largest {largest:.4g}.",
    ]
