"""The Gaussian kernel and its higher-order relatives."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import hermite_e
from numpy.typing import ArrayLike

from divrate.common.arrays import Array, points
from divrate.common.errors import InputError

REACH = 7.0  # in bandwidths: every kernel here is below 1e-7 beyond it


@dataclass(frozen=True)
class Kernel:
    """A Gaussian times the polynomial that cancels its moments 1 to `order` - 1.

    A bandwidth h is the standard deviation of the Gaussian factor: K_h(x) = K(x / h) / h.
    Higher orders lower the bias on smooth densities, but raise the variance and go negative.

    Parameters
    ----------
    order
        2 (the Gaussian itself), 4, 6 or 8.

    Notes
    -----
    The Fourier transform is exp(-s) times the first `order` / 2 terms of the series of exp(s),
    where s is half the squared frequency. It thus leaves 1 only at the power `order`.

    References
    ----------
    Tsybakov (2009), doi:10.1007/b13794, on the order of a kernel and the bias that it allows.

    Examples
    --------
    >>> from divrate.gl import Kernel
    >>> round(Kernel(2).l1_norm, 3), round(Kernel(4).l1_norm, 3)
    (1.0, 1.142)
    """

    order: int = 2

    def __post_init__(self) -> None:
        if self.order not in (2, 4, 6, 8):
            raise InputError(f"The kernel's order must be 2, 4, 6 or 8, not {self.order!r}.")
        object.__setattr__(self, "order", int(self.order))

    def __call__(self, x: ArrayLike, derivative: int = 0) -> Array:
        """Evaluate K, or one of its derivatives."""
        x = points(x)
        series = np.zeros(self.order - 1 + derivative)
        series[derivative::2] = [(-0.5) ** j / math.factorial(j) for j in range(self.order // 2)]
        gaussian = np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)
        return np.asarray((-1) ** derivative * hermite_e.hermeval(x, series) * gaussian)

    def fourier(self, frequency: Array) -> Array:
        """The Fourier transform of K at angular frequencies."""
        half = np.minimum(frequency**2 / 2, 100)  # stays clear of slow subnormal numbers
        transform = term = np.exp(-half)
        for j in range(1, self.order // 2):
            term = term * half / j
            transform = transform + term
        return np.asarray(transform)

    @property
    def l1_norm(self) -> float:
        """The integral of abs(K), which enters the penalty's constant."""
        return _norm(self, 1, 0)

    def l2_norm(self, derivative: int = 0) -> float:
        """The L2 norm of K, or of one of its derivatives."""
        return _norm(self, 2, derivative)


@cache
def _norm(kernel: Kernel, power: int, derivative: int) -> float:
    x = np.linspace(-10, 10, 20_001)
    return float(np.trapezoid(np.abs(kernel(x, derivative)) ** power, x) ** (1 / power))
