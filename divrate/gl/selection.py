"""The Goldenshluger-Lepski choice of a bandwidth, shared by the density and the derivative."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from divrate.common.arrays import Array, frozen, one_thread
from divrate.common.errors import InputError, choice, number, positive
from divrate.common.spline import Spline
from divrate.gl.kernels import Kernel
from divrate.gl.protocols import PROTOCOLS, bandwidth_family, penalty_constant
from divrate.gl.spectrum import Spectrum
from divrate.sample.sample import Sample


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
