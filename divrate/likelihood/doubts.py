"""Reasons to doubt a fit that passes its test."""

import math

import numpy as np

from divrate.likelihood.posterior import Posterior


def mixture_warnings(posterior: Posterior, low: float, high: float, exponential: bool) -> list[str]:
    """Look for the marks of a mixture between the sizes `low` and `high`.

    The equation is linear in N. Two strains that grow at one rate therefore mix into an exact
    steady state, whose B is their rates averaged at each size; a broad peak of debris can pass for
    one of them. The fit is then perfect, and only the shape of the result gives the mixture away:
    cells divide around two separate sizes, and B falls between them.
    """
    x = np.geomspace(low, high, 80)
    mean, covariance = posterior.log_rate(x), posterior.log_rate.covariance_at(x)
    variance = np.diag(covariance)
    sd = np.sqrt(np.maximum(variance[:, None] + variance - 2 * covariance, 0))
    # How far log B surely falls from each size (rows) to each larger one (columns).
    falls = np.triu(mean[:, None] - mean - 2 * sd, 1)
    fall = float(falls.max())

    divisions = x * posterior.division_density.positive(x)
    rim = np.minimum(np.maximum.accumulate(divisions), np.maximum.accumulate(divisions[::-1])[::-1])
    depth = np.where(rim > 0.03 * divisions.max(), divisions / np.maximum(rim, 1e-300), 1)
    valley = float(depth.min())
    # Under slower growth a plain step in B gives two peaks too, so it takes more to complain.
    deep = 0.6 if exponential or fall > math.log(1.1) else 0.2
    if fall < math.log(3) and valley > deep:
        return []
    between = x[depth.argmin()] if valley < 0.6 else x[falls.max(axis=0).argmax()]
    return [
        "The sample does not look like one population: the fit needs two groups of cells, one "
        f"dividing below a size of about {between:.3g} and one above. A mixture of strains, or a "
        "peak of debris or clumps, does this, and the results then describe neither group. Look "
        "at the histogram, and set a gate or separate the groups."
    ]


def gate_warnings(posterior: Posterior, window: tuple[float, float]) -> list[str]:
    """Say so if the sample shows too little of the cell cycle for the data to lead the prior."""
    cells, divisions = (
        1 - float(np.ptp(curve.integral(window)))
        for curve in (posterior.density, posterior.division_density)
    )
    if cells < 0.25 and divisions < 0.5:
        return []
    return [
        f"By the fit's own account, {cells:.0%} of the cells and {divisions:.0%} of the divisions "
        "lie outside the gate or the histogram's range. The results then rest largely on "
        "extrapolation, and their intervals may be far too narrow. Widen the range."
    ]
