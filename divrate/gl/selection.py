"""The Goldenshluger-Lepski choice of a bandwidth, shared by the density and the derivative."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from divrate.common.arrays import Array, frozen, one_thread
from divrate.common.errors import InputError, choice, number, positive
from divrate.common.spline import Spline
from divrate.gl.kernels import Kernel
from divrate.gl.spectrum import Spectrum
from divrate.sample.sample import Sample

PROTOCOLS = ("calibrated", "paper")
EPSILON = 0.01  # the paper leaves it open
CALIBRATED = 0.6  # times 1 + |K|_1; the theory chapter sweeps it


@dataclass(frozen=True, eq=False, kw_only=True)
class KernelEstimate:
    """A kernel estimate, called like a function, and how its bandwidth was chosen.

    Attributes
    ----------
    bandwidth
        The chosen h, in the unit of size: the standard deviation of a Gaussian kernel.
    family
        The bandwidths that were tried, in decreasing order.
    bias_proxy
        A(h) for each of them.
    penalty
        The bound on the noise for each of them, times chi.
    warnings
        Says so if an end of the family was chosen.
    """

    bandwidth: float
    family: Array = field(repr=False)
    bias_proxy: Array = field(repr=False)
    penalty: Array = field(repr=False)
    warnings: tuple[str, ...]
    _table: Spline = field(repr=False)

    @property
    def criterion(self) -> Array:
        """A(h) plus the penalty; the chosen bandwidth minimises it."""
        return self.bias_proxy + self.penalty

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the estimate."""
        return self._table(x)


def select(
    sample: Sample,
    *,
    weights: Array,
    weight_bound: float,
    derivative: int,
    protocol: str,
    kernel_order: int,
    bandwidth: ArrayLike | None,
    chi: float | None,
) -> KernelEstimate:
    """Estimate (wN) or its derivative, with the bandwidth that minimises A(h) + penalty(h).

    The rule is written out in `estimate_density` and `estimate_derivative`.
    """
    kernel, protocol = Kernel(kernel_order), choice("protocol", protocol, PROTOCOLS)
    chi = penalty_constant(protocol, kernel) if chi is None else number("chi", chi, 0)
    if bandwidth is None:
        family = bandwidth_family(protocol, sample, derivative)
    else:
        given = [positive("A bandwidth", h) for h in np.ravel(bandwidth).tolist()]
        family = np.unique(given)[::-1]
        if not given:
            raise InputError("The family of bandwidths is empty. Leave it out to use the default.")
    spectrum = Spectrum(sample, weights, derivative, family)
    noise = weight_bound * kernel.l2_norm(derivative) / np.sqrt(sample.n * family)
    penalty = chi * noise / family**derivative
    with one_thread():
        bias_proxy = np.maximum(spectrum.distances(kernel, family) - penalty, 0).max(axis=1)
    best = int(np.argmin(bias_proxy + penalty))

    warnings = []
    if family.size > 1 and best in (0, family.size - 1):
        end, risk = (
            ("largest", "too few cells") if best == 0 else ("smallest", "coarse or tied sizes")
        )
        warnings.append(
            f"The bandwidth of the {'derivative' if derivative else 'density'} is the {end} of "
            f"its family ({family[best]:.3g}), so a better one may lie beyond. The usual cause "
            f"is {risk}, or with the paper's protocol, sizes far from 1."
        )
    return KernelEstimate(
        bandwidth=float(family[best]),
        family=frozen(family),
        bias_proxy=frozen(bias_proxy),
        penalty=frozen(penalty),
        warnings=tuple(warnings),
        _table=spectrum.smooth(kernel, float(family[best])),
    )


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
    spread = float(np.ptp(sample.quantile([0.1, 0.9]))) / 2.56  # a normal distribution's sd
    # The best bandwidth shrinks as this power of n if the curve has just one derivative, and more
    # slowly if it is smoother.
    narrowest = max(0.3 * spread * sample.n ** (-1 / (3 + 2 * derivative)), finest)
    widest = max(2 * spread, 2.1 * narrowest)
    return np.asarray(widest * np.exp2(-np.arange(0, math.log2(widest / narrowest), 0.25)))


def default_support(sample: Sample) -> float:
    """The end T of the interval on which H is rebuilt: just beyond the largest cell."""
    return 1.1 * float(sample.upper[-1])
