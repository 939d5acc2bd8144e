"""What a fit reports of one population, at one division per cell and unit of time."""

import math
from functools import cached_property

import numpy as np

from divrate.common.arrays import Array
from divrate.likelihood.biology import Biology, Population, Sensitivity
from divrate.likelihood.forward import STEP, ForwardModel
from divrate.likelihood.laplace import Mode
from divrate.model.scheme import Scheme

NUMBERS = ("kappa", "division_size_mean", "division_size_cv", "birth_size_mean", "birth_size_cv")
EVENTS = {"division": "divisions", "birth": "births"}  # the shares behind each pair of numbers


class Quantities:
    """The results that a population implies, and their gradients, each under its name.

    rate       the spline coefficients of log B
    kappa ...  the log of each of `NUMBERS`, as an array of one
    divisions  the shares of divisions in each interval of the grid
    births     the same for births
    """

    def __init__(self, biology: Biology) -> None:
        self.biology = biology

    def values(self, at: Population) -> dict[str, Array]:
        experiment, log_speed = at.scheme.experiment, self._log_speed(at)
        rate = at.coefficients + log_speed + math.log(experiment.pause_dilution)
        if experiment.pause:
            rate = rate - self._projection @ np.log1p(self._paused(at))
        # The unit of kappa holds the growth power, so an uncertain power moves it in some units.
        kappa = log_speed + math.log(self.biology.unit_time(experiment))
        found = {"rate": rate, "kappa": np.array([kappa]), **_shares(at)}
        for event, shares in EVENTS.items():
            mean, cv = _moments(at.scheme, found[shares])
            found[f"{event}_size_mean"], found[f"{event}_size_cv"] = np.log([[mean], [cv]])
        return found

    def numbers(self, at: Population) -> dict[str, float]:
        values = self.values(at)
        return {name: math.exp(values[name].item()) for name in NUMBERS}

    def gradients(self, model: ForwardModel, mode: Mode) -> dict[str, Array]:
        """The derivatives of `values` (rows) with respect to the model's parameters (columns)."""
        at, derivatives = mode.state.population, mode.derivatives
        gradients = {
            name: gradient @ derivatives.coefficients
            for name, gradient in self._by_coefficients(at, derivatives.sensitivity).items()
        }
        here = self.values(at)
        for parameter, population in derivatives.perturbed.items():
            for name, there in self.values(population).items():
                gradients[name][:, model.blocks.index(parameter)] = (there - here[name]) / STEP
        return gradients

    def _by_coefficients(self, at: Population, sensitivity: Sensitivity) -> dict[str, Array]:
        """The derivatives of `values` with respect to the spline's coefficients."""
        scheme = at.scheme
        rate = np.eye(at.coefficients.size) + sensitivity.log_kappa
        if scheme.experiment.pause:
            paused = self._paused(at)
            change = (paused / (1 + paused))[:, None] * (self.biology.basis @ rate)
            rate = rate - self._projection @ change
        found = {
            "rate": rate,
            "kappa": sensitivity.log_kappa[None],
            "divisions": sensitivity.divisions,
            "births": scheme.births @ sensitivity.divisions / _daughters(at),
        }
        for event, shares in EVENTS.items():
            mean, cv = _moments(scheme, _shares(at)[shares])
            log_mean = scheme.centres @ found[shares] / mean
            log_cv = (scheme.centres / mean - 1) ** 2 @ found[shares] / (2 * cv**2) - log_mean
            found[f"{event}_size_mean"], found[f"{event}_size_cv"] = log_mean[None], log_cv[None]
        return found

    def _log_speed(self, at: Population) -> float:
        """The log of the growth speed at the median size, over that size.

        Growing cells enter the pause at kappa x divisions / mass, and that must keep pace.
        """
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

    @cached_property
    def _projection(self) -> Array:
        """The matrix that gives the coefficients of the spline closest to values on the grid."""
        basis = self.biology.basis
        # Where knots are denser than the grid, the least curved of the closest splines.
        bend = np.diff(np.eye(basis.shape[1]), 2, axis=0)
        return np.linalg.solve(basis.T @ basis + 1e-5 * bend.T @ bend, basis.T).astype(float)


def _daughters(at: Population) -> float:
    return at.scheme.experiment.daughters * at.scheme.experiment.pause_dilution


def _shares(at: Population) -> dict[str, Array]:
    divisions = at.solution.divisions / at.solution.divisions.sum()
    return {"divisions": divisions, "births": at.scheme.births @ divisions / _daughters(at)}


def _moments(scheme: Scheme, shares: Array) -> tuple[float, float]:
    """The mean size and its CV, which is at least that within one interval."""
    mean = float(scheme.centres @ shares)
    variance = float((scheme.centres / mean - 1) ** 2 @ shares)
    return mean, math.sqrt(max(variance, scheme.step**2 / 12))
