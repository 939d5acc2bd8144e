"""Where the two protocols differ: the bandwidths tried and the penalty's constant."""

import math

import numpy as np

from divrate.common.arrays import Array
from divrate.gl.kernels import Kernel
from divrate.sample.sample import Sample

PROTOCOLS = ("calibrated", "paper")
EPSILON = 0.01  # the paper leaves it open
CALIBRATED = 0.6  # times 1 + |K|_1; the theory chapter sweeps it


def penalty_constant(protocol: str, kernel: Kernel) -> float:
    """The constant chi."""
    return (1 + EPSILON if protocol == "paper" else CALIBRATED) * (1 + kernel.l1_norm)


def bandwidth_family(protocol: str, sample: Sample, derivative: int) -> Array:
    """The bandwidths to choose from, in decreasing order.

    Those finer than the sample's resolution are left out. On unrounded sizes their penalty rules
    them out anyway; on rounded ones they would draw the lattice.
    """
    # At 0.6 steps of a lattice, a Gaussian kernel leaves a ripple of 2 exp(-2 pi^2 0.6^2) = 0.2%.
    finest = max(0.6 * sample.resolution, 1e-3 * sample.median)
    if protocol == "paper":  # 1, 1/2, ..., 1/10, 1/20, ..., as far as its theorems allow
        most = math.sqrt(sample.n) if derivative else sample.n
        steps = np.outer(10.0 ** np.arange(10), np.arange(1, 10)).ravel()
        family = 1 / np.append(steps[steps < math.floor(most)], math.floor(most))
        return np.asarray(family[family >= min(max(finest, 1e-4), 0.5)])
    spread = float(np.ptp(sample.quantile([0.1, 0.9]))) / 2.56  # a normal law's sd
    # The best bandwidth shrinks as this power of n if the curve has just one derivative, and more
    # slowly if it is smoother.
    narrowest = max(0.3 * spread * sample.n ** (-1 / (3 + 2 * derivative)), finest)
    widest = max(2 * spread, 2.1 * narrowest)
    return np.asarray(widest * np.exp2(-np.arange(0, math.log2(widest / narrowest), 0.25)))


def default_support(sample: Sample) -> float:
    """The end T of the interval on which H is rebuilt: just beyond the largest cell."""
    return 1.1 * float(sample.upper[-1])
