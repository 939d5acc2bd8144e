"""Stage 4: the square-integrable solution H of 4 H(2x) - H(x) = phi(x)."""

import numpy as np
from numpy.typing import ArrayLike

from divrate.arrays import Array, Curve, evaluate, points
from divrate.errors import InputError


def invert_dilation(averages: ArrayLike) -> Array:
    """Run the paper's recursion, from the averages of phi on k equal cells of [0, T] to H on them.

    Cell i needs only cells near i / 2, so the known part doubles at each of log2(k) steps.

    Examples
    --------
    >>> invert_dilation([3.0, 3.0, 3.0, 3.0]).round(6)
    array([1., 1., 1., 1.])
    """
    phi = points(averages)
    if phi.ndim != 1 or phi.size < 2 or not np.isfinite(phi).all():
        raise InputError("The dilation inverse needs a flat list of two finite averages or more.")
    solution = np.empty_like(phi)
    solution[:2] = phi[0] / 3, 4 * phi[0] / 21 + phi[1] / 7
    known = 2
    while known < phi.size:
        i = np.arange(known, min(2 * known - 1, phi.size))
        down, up = i // 2, (i + 1) // 2
        solution[i] = (solution[down] + phi[down] + solution[up] + phi[up]) / 8
        known += i.size
    return solution


def dilation_series(phi: Curve, x: ArrayLike) -> Array:
    """Sum the exact solution, the series of phi(x / 2^j) / 4^j over j >= 1, for a bounded phi.

    Examples
    --------
    >>> float(dilation_series(lambda x: 7 * x, 2.0).round(9))
    2.0
    """
    x = points(x)
    return np.asarray(sum(evaluate("phi", phi, np.asarray(x / 2**j)) / 4**j for j in range(1, 28)))
