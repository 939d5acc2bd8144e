"""From the weighted modes to the curves and numbers that a fit reports, with their errors."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from divrate.arrays import Array, points
from divrate.curves import Table
from divrate.likelihood.forward import ForwardModel, Slopes, State
from divrate.likelihood.mode import Mode

NUMBERS = ("kappa", "division_size_mean", "division_size_cv", "birth_size_mean", "birth_size_cv")
UNKNOWN_SLOPE = 5.0  # the standard deviation of d log B / d log x beyond the grid


@dataclass(frozen=True, eq=False)
class LogRate:
    """A Gaussian law for log B: a cubic spline in log(x / scale), constant beyond its knots."""

    scale: float
    knots: Array
    coefficients: Array
    covariance: Array

    @cached_property
    def _basis(self) -> BSpline:
        return BSpline(self.knots, np.eye(self.coefficients.size), 3)

    def _locate(self, x: ArrayLike) -> tuple[Array, Array]:
        u = np.log(np.clip(points(x) / self.scale, 1e-300, 1e300))
        inside = np.clip(u, self.knots[0], self.knots[-1])
        return inside, u - inside

    def mean(self, x: ArrayLike) -> Array:
        return np.asarray(BSpline(self.knots, self.coefficients, 3)(self._locate(x)[0]))

    def sd(self, x: ArrayLike) -> Array:
        inside, beyond = self._locate(x)
        basis = self._basis(inside)
        variance = np.sum((basis @ self.covariance) * basis, axis=-1)
        return np.asarray(np.sqrt(np.maximum(variance, 0) + (UNKNOWN_SLOPE * beyond) ** 2))

    def covariance_at(self, x: Array) -> Array:
        basis = self._basis(self._locate(x)[0])
        return np.asarray(basis @ self.covariance @ basis.T)

    def simultaneous_factor(self, low: float, high: float, level: float) -> float:
        """How many standard deviations hold the whole curve from `low` to `high`."""
        x = np.geomspace(low, high, 120)
        values, vectors = np.linalg.eigh(self.covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        draws = np.random.default_rng(0).standard_normal((values.size, 8000))
        curves = self._basis(self._locate(x)[0]) @ root @ draws / self.sd(x)[:, None]
        return float(np.quantile(np.abs(curves).max(axis=0), level))


@dataclass(frozen=True, eq=False)
class Posterior:
    """Everything that a likelihood fit evaluates."""

    log_rate: LogRate
    density: Table
    measured_density: Table
    division_density: Table
    division_density_sd: Table
    birth_density: Table
    birth_density_sd: Table
    log_errors: dict[str, float]


def summarise(
    model: ForwardModel, modes: list[Mode], weights: Array, frequency: float, relative_se: float
) -> tuple[Posterior, dict[str, Any]]:
    """Report the model at the mean coefficients, with variances within and between the modes.

    `frequency` is the known number of divisions per cell and unit of time, and `relative_se` its
    relative standard error, which carries into B and kappa one for one.
    """
    scheme, best = model.scheme, modes[0].state.solution
    state = model.evaluate(
        weights @ np.array([mode.state.theta for mode in modes]), best.mu, best.pin
    )
    centre, _ = _quantities(model, state, model.differentiate(state))
    size = state.theta.size
    variance, covariance = np.zeros(centre.size), np.zeros((size, size))
    for mode, weight in zip(modes, weights, strict=True):
        value, gradient = _quantities(model, mode.state, mode.slopes)
        shift, spread = value - centre, gradient @ mode.covariance
        variance += weight * (shift**2 + np.sum(spread * gradient, axis=1))
        covariance += weight * (
            np.outer(shift[:size], shift[:size]) + spread[:size] @ gradient[:size].T
        )
    variance[size] += relative_se**2

    cuts = np.cumsum([size, len(NUMBERS), scheme.centres.size])
    coefficients, numbers, divisions, births = np.split(centre, cuts)
    _, errors, divisions_sd, births_sd = np.split(np.sqrt(np.maximum(variance, 0)), cuts)
    values = dict(zip(NUMBERS, np.exp(numbers).tolist(), strict=True))
    values["kappa"] *= frequency
    dynamics = scheme.dynamics
    if dynamics.growth == "exponential" and dynamics.sampling == "population":
        values["kappa"], errors[0] = frequency, relative_se  # an identity, exact off the grid

    mass = scheme.mass_weights * state.solution.flow
    per_log_size = state.solution.flow * scheme.edge_time / mass.sum()
    measured = Table(scheme.edges, _blur(model, per_log_size) / scheme.edges)
    seen = max(float(np.ptp(measured.integral(model.sample.window))), 1e-12)
    width = scheme.step * scheme.centres
    posterior = Posterior(
        log_rate=LogRate(
            model.sample.median,
            model.knots,
            coefficients + math.log(frequency),
            covariance + relative_se**2,
        ),
        density=Table(scheme.edges, per_log_size / scheme.edges),
        measured_density=Table(measured.x, measured.y / seen),
        division_density=Table(scheme.centres, divisions / width),
        division_density_sd=Table(scheme.centres, divisions_sd / width),
        birth_density=Table(scheme.centres, births / width),
        birth_density_sd=Table(scheme.centres, births_sd / width),
        log_errors=dict(zip(NUMBERS, errors.tolist(), strict=True)),
    )
    return posterior, values


def _quantities(model: ForwardModel, state: State, slopes: Slopes) -> tuple[Array, Array]:
    """Stack the reported quantities at a division frequency of 1, and their gradients.

    In order: the coefficients of log B, the logs of `NUMBERS`, and the shares of divisions and of
    births in each cell of the grid.
    """
    scheme, solution = model.scheme, state.solution
    change = scheme.division_derivatives(solution, model.basis, slopes.flow, slopes.mu)
    total, mass = solution.divisions.sum(), scheme.mass_weights @ solution.flow
    log_kappa = math.log(mass / total)
    d_log_kappa = scheme.mass_weights @ slopes.flow / mass - change.sum(axis=0) / total
    divisions = solution.divisions / total
    d_divisions = (change - np.outer(divisions, change.sum(axis=0))) / total
    births, d_births = (
        scheme.births @ a / scheme.dynamics.daughters for a in (divisions, d_divisions)
    )

    values = [state.theta + log_kappa - math.log(model.unit_time), [log_kappa]]
    gradients = [np.eye(state.theta.size) + d_log_kappa, [d_log_kappa]]
    for shares, d_shares in [(divisions, d_divisions), (births, d_births)]:
        mean = scheme.centres @ shares
        d_log_mean = scheme.centres @ d_shares / mean
        squares = (scheme.centres / mean - 1) ** 2
        cv2 = max(squares @ shares, scheme.step**2 / 12)
        values.append([math.log(mean), math.log(cv2) / 2])
        gradients.append([d_log_mean, squares @ d_shares / (2 * cv2) - d_log_mean])
    return np.concatenate([*values, divisions, births]), np.vstack(
        [*gradients, d_divisions, d_births]
    )


def _blur(model: ForwardModel, per_log_size: Array) -> Array:
    """Add the measurement noise to a density of log sizes."""
    scheme, sd = model.scheme, model.scheme.dynamics.noise_log_sd
    if not sd:
        return per_log_size
    distance = np.log(scheme.edges[:, None] / scheme.edges) + sd**2 / 2
    kernel = np.exp(-((distance / max(sd, scheme.step / 10)) ** 2) / 2)
    return np.asarray(kernel @ (per_log_size / kernel.sum(axis=0)))
