"""Where on a geometric grid the daughters of each mother land."""

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.model.experiment import Experiment

# A daughter's share, in standard deviations from its mean. With an SD of 0.05, neighbouring
# shares give sizes one interval of the usual grid apart.
SHARES = np.linspace(-4, 4, 37)


def birth_options(experiment: Experiment) -> tuple[object, ...]:
    """All of an experiment on which `birth_band` depends."""
    names = ("ideal", "split_mean", "split_sd", "offset", "daughters", "pause_dilution")
    return tuple(getattr(experiment, name) for name in names)


def birth_band(experiment: Experiment, centres: Array, step: float) -> Array:
    """The births 0, 1, 2, ... intervals (rows) below a mother in each interval (columns).

    Daughters that would fall below the grid enter its first interval.
    """
    if not experiment.ideal:
        return _shifted_band(experiment, centres, step)
    kernel = _daughter_kernel(experiment, step)
    beyond = np.cumsum(kernel[::-1])[::-1]
    reach = min(kernel.size, centres.size)
    band = np.triu(np.broadcast_to(kernel[:reach, None], (reach, centres.size)))
    band[np.arange(reach), np.arange(reach)] = beyond[:reach]
    return band


def _shifted_band(experiment: Experiment, centres: Array, step: float) -> Array:
    """With an offset a, a mother of size y has a daughter of size r (y - a) + a.

    Each daughter is spread over three intervals by a quadratic B-spline. The variance that this
    adds, a quarter of the squared step, is the same wherever she lands. So the result is smooth in
    the split and the offset, as their finite differences need.
    """
    share, weight = np.array([experiment.split_mean]), np.ones(1)
    if shape := experiment.split_shape:
        share = np.clip(share + experiment.split_sd * SHARES, 0.01, 0.99)
        weight = special.softmax((shape[0] - 1) * np.log(share) + (shape[1] - 1) * np.log1p(-share))
    if experiment.daughters == 2 and experiment.split_mean != 0.5:
        share, weight = np.concatenate([share, 1 - share]), np.tile(weight, 2) / 2
    ratio = share[:, None] + (1 - share[:, None]) * experiment.offset / centres
    drop = -np.log(np.clip(ratio, 1e-3, 1)) / step
    nearest = np.round(drop)
    part, mother = drop - nearest, np.arange(centres.size)
    rows = np.clip(nearest.astype(int) + np.array([-1, 0, 1])[:, None, None], 0, mother)
    parts = np.array([(0.5 - part) ** 2 / 2, 0.75 - part**2, (0.5 + part) ** 2 / 2])
    parts *= weight[:, None] * experiment.daughters * experiment.pause_dilution
    size = (rows.max() + 1) * mother.size
    band = np.bincount((rows * mother.size + mother).ravel(), parts.ravel(), size)
    return np.asarray(band.reshape(-1, mother.size), dtype=float)


def _daughter_kernel(experiment: Experiment, step: float) -> Array:
    """The expected number of daughters in view born 0, 1, 2, ... intervals below the mother.

    A share r is a drop of -log(r) in log size, the same for every mother. It is divided between
    the two nearest intervals so as to keep its mean. Exact halves fall on one, since an octave is a
    whole number of intervals.
    """
    share, weight = np.array([experiment.split_mean]), np.ones(1)
    if shape := experiment.split_shape:
        least, most = special.betaincinv(*shape, [1e-6, 1 - 1e-6])
        cuts = np.linspace(least, most, 2001)
        share, weight = (cuts[1:] + cuts[:-1]) / 2, np.diff(special.betainc(*shape, cuts))
    if experiment.daughters == 2:
        share, weight = np.concatenate([share, 1 - share]), np.tile(weight, 2)
    whole, part = np.divmod(np.round(-np.log(share) / step, 9), 1)
    drops = np.concatenate([whole, whole + 1]).astype(int)
    kernel = np.bincount(drops, np.concatenate([weight * (1 - part), weight * part]))
    return np.asarray(np.trim_zeros(kernel, "b") * experiment.daughters / kernel.sum())
