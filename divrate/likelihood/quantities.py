"""What a fit reports of one population, at one division per cell and unit of time."""

import math

import numpy as np

from divrate.common.arrays import Array
from divrate.likelihood.biology import Biology, Population
from divrate.likelihood.blocks import Blocks
from divrate.likelihood.forward import STEP, Derivatives, ForwardModel

NUMBERS = ("kappa", "division_size_mean", "division_size_cv", "birth_size_mean", "birth_size_cv")


class Quantities:
    """One vector that holds, in blocks:

    rate       the spline coefficients of log B
    numbers    the logs of `NUMBERS`, with kappa as the speed at the median size over that size
    divisions  the shares of divisions in each interval of the grid
    births     the same for births
    """

    def __init__(self, biology: Biology) -> None:
        self.biology = biology
        intervals, size = biology.basis.shape
        self.blocks = Blocks(rate=size, numbers=len(NUMBERS), divisions=intervals, births=intervals)
        self._projection: Array | None = None

    def values(self, at: Population) -> Array:
        experiment, centres = at.scheme.experiment, at.scheme.centres
        divisions, births = _shares(at)
        log_speed = self._log_speed(at)
        rate = at.coefficients + log_speed + math.log(experiment.pause_dilution)
        if experiment.pause:
            rate = rate - self._project(np.log1p(self._paused(at)))
        moments = [_log_moments(centres, shares, at.scheme.step) for shares in (divisions, births)]
        numbers = np.array([log_speed, *moments[0], *moments[1]])
        return self.blocks.join(rate=rate, numbers=numbers, divisions=divisions, births=births)

    def numbers(self, at: Population) -> dict[str, float]:
        logs = self.values(at)[self.blocks["numbers"]]
        return dict(zip(NUMBERS, np.exp(logs).tolist(), strict=True))

    def gradient(self, model: ForwardModel, at: Population, derivatives: Derivatives) -> Array:
        """The derivatives of `values` (rows) with respect to the model's parameters."""
        scheme, sensitivity = at.scheme, derivatives.sensitivity
        rate = np.eye(at.coefficients.size) + sensitivity.log_kappa
        if scheme.experiment.pause:
            paused = self._paused(at)
            rate = rate - self._project(
                (paused / (1 + paused))[:, None] * (self.biology.basis @ rate)
            )
        d_births = scheme.births @ sensitivity.divisions / _daughters(at)
        numbers = [sensitivity.log_kappa]
        for shares, change in zip(_shares(at), (sensitivity.divisions, d_births), strict=True):
            mean, cv = np.exp(_log_moments(scheme.centres, shares, scheme.step))
            d_log_mean = scheme.centres @ change / mean
            squares = (scheme.centres / mean - 1) ** 2
            numbers += [d_log_mean, squares @ change / (2 * cv**2) - d_log_mean]
        gradient = (
            np.vstack([rate, numbers, sensitivity.divisions, d_births]) @ derivatives.coefficients
        )
        here = self.values(at) if derivatives.perturbed else 0.0
        for column, perturbed in zip(
            model.blocks.indices("unknowns"), derivatives.perturbed, strict=True
        ):
            gradient[:, column] = (self.values(perturbed) - here) / STEP
        return np.asarray(gradient)

    def _log_speed(self, at: Population) -> float:
        """Growing cells enter the pause at kappa x divisions / mass, and that must keep pace."""
        scheme, experiment = at.scheme, at.scheme.experiment
        kappa = scheme.mass_weights @ at.solution.flow / at.solution.divisions.sum()
        kappa /= (1 - experiment.paused_share) * experiment.pause_dilution
        return math.log(kappa / self.biology.unit_time(experiment))

    def _paused(self, at: Population) -> Array:
        """Paused cells for each growing one of the same size. B counts divisions among both."""
        experiment = at.scheme.experiment
        entering = np.exp(
            np.clip(self.biology.basis @ at.coefficients, -60, 30) + self._log_speed(at)
        )
        return np.asarray(entering * experiment.pause_dilution * experiment.paused_share)

    def _project(self, values: Array) -> Array:
        """The coefficients of the spline closest to values on the grid."""
        if self._projection is None:
            # Where knots are denser than the grid, the least curved of the closest splines.
            basis = self.biology.basis
            bend = np.diff(np.eye(basis.shape[1]), 2, axis=0)
            self._projection = np.linalg.solve(
                basis.T @ basis + 1e-5 * bend.T @ bend, basis.T
            ).astype(float)
        return self._projection @ values


def _daughters(at: Population) -> float:
    return at.scheme.experiment.daughters * at.scheme.experiment.pause_dilution


def _shares(at: Population) -> tuple[Array, Array]:
    divisions = at.solution.divisions / at.solution.divisions.sum()
    return divisions, at.scheme.births @ divisions / _daughters(at)


def _log_moments(sizes: Array, shares: Array, step: float) -> tuple[float, float]:
    """The logs of the mean and the CV, which is at least that within one interval."""
    mean = sizes @ shares
    return math.log(mean), math.log(max(float((sizes / mean - 1) ** 2 @ shares), step**2 / 12)) / 2
