"""Stage 4: the square-integrable solution H of 4 H(2x) - H(x) = phi(x)."""

import numpy as np
from numpy.typing import ArrayLike

from divrate.common.arrays import Array, Curve, evaluate, points
from divrate.common.errors import InputError


def invert_dilation(averages: ArrayLike) -> Array:
    """Run the paper's recursion, from the averages of phi on k equal intervals to H on them.

    Notes
    -----
    The intervals cover [0, T]. The equation 4 H(2x) - H(x) = phi(x), read at half the size, is::

        H[i] = (H[i / 2] + phi[i / 2]) / 4

    For an odd i, the value at i / 2 is the mean of its two neighbours. Interval i needs only those
    near i / 2, so the known part doubles at each of log2(k) steps, and the cost is of order k.

    References
    ----------
    Doumic, Hoffmann, Reynaud-Bouret and Rivoirard (2012), doi:10.1137/110828344, section 2.4 of
    the preprint.

    Examples
    --------
    >>> import divrate
    >>> divrate.gl.invert_dilation([3.0, 3.0, 3.0, 3.0]).round(6)
    array([1., 1., 1., 1.])
    """
    phi = points(averages)
    if phi.ndim != 1 or phi.size < 2 or not np.isfinite(phi).all():
        raise InputError("The dilation inverse needs a flat list of two finite averages or more.")
    solution = np.empty_like(phi)
    # The first two values stand on both sides of the recursion, which is solved for them.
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

    References
    ----------
    Doumic, Perthame and Zubelli (2009), arXiv:0810.1381, Proposition A.1: this is the only
    solution that is square-integrable.

    Examples
    --------
    >>> import divrate
    >>> float(divrate.gl.dilation_series(lambda x: 7 * x, 2.0).round(9))
    2.0
    """
    x = points(x)
    # 4^-27 is below the precision of a float.
    return np.asarray(sum(evaluate("phi", phi, np.asarray(x / 2**j)) / 4**j for j in range(1, 28)))
