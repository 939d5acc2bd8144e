"""Reasons to doubt a fit that passes its test."""

import math
from collections.abc import Iterator

import numpy as np

from divrate.common.errors import Caution
from divrate.likelihood.posterior import Posterior
from divrate.likelihood.unknowns import Unknown
from divrate.model.experiment import Experiment
from divrate.model.organisms import ORGANISMS


def mixture(
    posterior: Posterior, low: float, high: float, experiment: Experiment
) -> Caution | None:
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
    deep = (
        0.6
        if experiment.growth == "exponential" or experiment.organism or fall > math.log(1.1)
        else 0.2
    )
    if fall < math.log(3) and valley > deep:
        return None
    between = x[depth.argmin()] if valley < 0.6 else x[falls.max(axis=0).argmax()]
    return Caution(
        "mixture",
        "The sample does not look like one population: the fit needs two groups of cells, one "
        f"dividing below a size of about {between:.3g} and one above. A mixture of strains, or a "
        "peak of debris or clumps, does this, and the results then describe neither group. Look "
        "at the histogram, and separate the groups; for debris, pass --gate or --organism.",
    )


def gate(posterior: Posterior, window: tuple[float, float]) -> Iterator[Caution]:
    """Say so if the sample shows too little of the cell cycle for the data to lead the prior."""
    cells, divisions = (
        max(1 - float(np.ptp(curve.integral(window))), 0.0)
        for curve in (posterior.density, posterior.division_density)
    )
    if cells >= 0.25 or divisions >= 0.5:
        yield Caution(
            "gate",
            f"By the fit's own account, {cells:.0%} of the cells and {divisions:.0%} of the "
            "divisions lie outside the gate or the histogram's range. The results then rest "
            "largely on extrapolation, and their intervals may be far too narrow. Widen the range.",
        )


def spread(posterior: Posterior, cv: float, experiment: Experiment) -> Iterator[Caution]:
    """Doubt a CV of the size at division that a few objects make, or that no culture has."""
    x = posterior.division_density.x
    shares = x * posterior.division_density.y
    bulk = shares * (np.cumsum(shares) - shares < 0.98 * shares.sum())
    bulk_cv = math.sqrt(np.average((x / np.average(x, weights=bulk) - 1) ** 2, weights=bulk))
    # A constant rate under linear growth, the paper's first case, has a CV of 0.58.
    broad = 0.7 if experiment.growth == "linear" else 0.5
    if experiment.organism:
        broad = 2.5 * ORGANISMS[experiment.organism].division_cv
    if bulk_cv < 0.7 * cv:
        remedy = "set a --gate" if experiment.has("clumps") else "pass --organism or --clumps"
        yield Caution(
            "tail",
            f"The tail drives the CV of the size at division: it is {cv:.0%}, but {bulk_cv:.0%} "
            "without the largest 2% of divisions. If those objects are clumps and not "
            f"filaments, {remedy}.",
        )
    elif cv > broad:
        yield Caution(
            "broad",
            f"The size at division has a CV of {cv:.0%}. No culture that we know of divides so "
            "unevenly; 10% to 25% is usual. Look for debris, clumps, chains or a mixture of cell "
            "types.",
        )


def options(unknowns: tuple[Unknown, ...], typical: float) -> Iterator[Caution]:
    """Doubt estimates of the options that another fault would give too."""
    for unknown in unknowns:
        if unknown.name == "debris" and unknown.value > 0.5:
            yield Caution(
                "debris",
                f"{unknown.value:.0%} of the objects were taken for debris, and those around a "
                f"size of {typical:.3g} for the cells. If the cells are the smaller ones, leave "
                "out the larger with --gate.",
            )
        if unknown.name == "offset" and (share := unknown.value / typical) > 0.25:
            yield Caution(
                "offset",
                f"The sample is narrow, and the fit needs an offset of {share:.0%} of the median "
                "size. The caps of a rod explain about 10%. A wide rim on the masks can add the "
                "rest, but so can missing dividing cells, or areas of round cells (pass --areas). "
                "Check against volumes if you can.",
            )
