"""What the data said of the nuisance parameters, and how the results depend on them."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.likelihood.averaging import Average
from divrate.likelihood.blocks import JointCovariance
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.laplace import Mode
from divrate.model.nuisance import Range, Source

NORMAL_QUANTILES = special.ndtri((np.arange(64) + 0.5) / 64)  # they stand in for random draws


@dataclass(frozen=True, kw_only=True)
class NuisanceEstimate:
    """An uncertain nuisance parameter, after the fit.

    Attributes
    ----------
    name
        The option, such as "debris".
    range, source
        The range of its prior, and who gave that: "user", "organism" or "calibration".
    value, interval
        Its estimate, and a 95% interval.
    determined
        Whether its interval holds less than 70% of the prior; without data it would hold 95%.
    share_of_mean, share_of_cv
        The shares of the variance of the mean and of the CV of the size at division that would
        go if it were known.
    """

    name: str
    range: Range
    source: Source
    value: float
    interval: Range
    determined: bool
    share_of_mean: float
    share_of_cv: float


def corrected_covariance(model: ForwardModel, mode: Mode) -> Array:
    """The mode's covariance, corrected for the bends in the priors' transforms.

    Results are nearly linear in a nuisance parameter's value, and not in its z. So each z's
    spread is rescaled until the tangent gives the true spread, and the other parameters follow.
    """
    covariance, factors, places = mode.covariance, [], []
    for name, prior in model.experiment.priors.items():
        places.append(i := model.blocks.index(name))
        sd = np.sqrt(max(covariance[i, i], 1e-12))
        factors.append(prior.spread_over_tangent(mode.state.theta[i] + sd * NORMAL_QUANTILES))
    own = covariance[np.ix_(places, places)]
    follow = np.linalg.solve(own, covariance[places]).T
    return np.asarray(covariance + follow @ (own * (np.outer(factors, factors) - 1)) @ follow.T)


def nuisance_estimates(
    model: ForwardModel, average: Average, joint: JointCovariance
) -> tuple[NuisanceEstimate, ...]:
    """One estimate for each nuisance parameter that has a prior."""
    modes, weights, found = average.modes, average.weights, []
    for name, prior in model.experiment.priors.items():
        i = model.blocks.index(name)
        means = np.array([mode.state.theta[i] for mode in modes])
        variances = np.array([mode.covariance[i, i] for mode in modes])
        mean = weights @ means
        z = mean + np.sqrt(weights @ (variances + (means - mean) ** 2)) * np.array([-1.96, 0, 1.96])
        low, value, high = prior.value(z).tolist()
        found.append(
            NuisanceEstimate(
                name=name,
                range=prior.range,
                source=prior.source,
                value=value,
                interval=(low, high),
                determined=bool(np.ptp(special.ndtr(z)) < 0.7),
                share_of_mean=_squared_correlation(joint.among(name, "division_size_mean")),
                share_of_cv=_squared_correlation(joint.among(name, "division_size_cv")),
            )
        )
    return tuple(found)


def _squared_correlation(covariance: Array) -> float:
    return float(covariance[0, 1] ** 2 / np.prod(np.maximum(np.diag(covariance), 1e-16)))
