"""What the data said of the uncertain options, and how the results depend on them."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.laplace import Mode


@dataclass(frozen=True, kw_only=True)
class Unknown:
    """An option that was given as a range, after the fit.

    Attributes
    ----------
    name
        The option, such as "debris".
    range
        The range that was averaged over.
    value, interval
        Its estimate, and a 95% interval.
    determined
        Whether its interval holds less than 70% of the prior; without data it would hold 95%.
    share_of_mean, share_of_cv
        The shares of the variance of the mean and of the CV of the size at division that would
        go if this option were known.
    """

    name: str
    range: tuple[float, float]
    value: float
    interval: tuple[float, float]
    determined: bool
    share_of_mean: float
    share_of_cv: float


def bounded_covariance(model: ForwardModel, mode: Mode) -> Array:
    """The mode's covariance, corrected for the ends of the ranges.

    Results are linear in an option's position Phi(z), not in z. The tangent at the mode runs past
    the ends of the range, and for an undetermined option overstates the variance by 6 / pi. So
    each z is shrunk to the true spread of Phi(z), with the other parameters following it.
    """
    block, covariance = model.blocks["unknowns"], mode.covariance
    own, z = covariance[block, block], mode.state.theta[block]
    sd = np.sqrt(np.maximum(np.diag(own), 1e-12))
    draws = special.ndtri((np.arange(64) + 0.5) / 64)[:, None]
    tangent = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * sd * draws.std()
    shrink = np.minimum(special.ndtr(z + sd * draws).std(axis=0) / np.maximum(tangent, 1e-300), 1)
    follow = np.linalg.solve(own, covariance[block]).T
    return np.asarray(covariance + follow @ (own * (np.outer(shrink, shrink) - 1)) @ follow.T)


def describe(
    model: ForwardModel, modes: list[Mode], weights: Array, explained: Array
) -> tuple[Unknown, ...]:
    """`explained` holds, for each unknown, its shares of the variances of the mean and the CV."""
    block, experiment = model.blocks["unknowns"], model.experiment
    places = np.array([mode.state.theta[block] for mode in modes])
    variances = np.array([np.diag(mode.covariance)[block] for mode in modes])
    mean = weights @ places
    sd = np.sqrt(weights @ (variances + (places - mean) ** 2))
    found = []
    for i, (name, span) in enumerate(experiment.ranges.items()):
        positions = special.ndtr(mean[i] + sd[i] * np.array([-1.96, 0, 1.96]))
        low, value, high = experiment.value(name, positions).tolist()
        found.append(
            Unknown(
                name=name,
                range=span,
                value=value,
                interval=(low, high),
                determined=bool(positions[2] - positions[0] < 0.7),
                share_of_mean=float(explained[i, 0]),
                share_of_cv=float(explained[i, 1]),
            )
        )
    return tuple(found)
