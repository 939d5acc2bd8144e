"""From the weighted modes to the curves and numbers that a fit reports, with their errors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from divrate.common.arrays import Array
from divrate.common.curves import Table
from divrate.likelihood import unknowns
from divrate.likelihood.biology import Population
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.laplace import Mode
from divrate.likelihood.log_rate import LogRate, mixture_quantile
from divrate.likelihood.parts import measured_parts
from divrate.likelihood.quantities import NUMBERS, Quantities


@dataclass(frozen=True, eq=False)
class Posterior:
    """Everything that a likelihood fit evaluates."""

    log_rate: LogRate
    density: Table
    measured_density: Table  # of single cells; with the next two it makes up all objects
    measured_clumps: Table
    measured_debris: Table
    division_density: Table
    division_density_sd: Table
    birth_density: Table
    birth_density_sd: Table
    log_errors: dict[str, float]
    # The mean of each unknown's z (see `forward`), and the covariance of all of: the coefficients
    # of log B, the logs of NUMBERS, and those z. A comparison of fits needs their correlations.
    places: Array
    joint_covariance: Array


def summarise(
    model: ForwardModel, modes: list[Mode], weights: Array, frequency: float, relative_se: float
) -> tuple[Posterior, dict[str, Any]]:
    """Report the model at the median parameters, with variances within and between the modes.

    `frequency` is the known number of divisions per cell and unit of time, and `relative_se` its
    relative standard error, which carries into B and kappa one for one.
    """
    quantities, knots = Quantities(model.biology), model.biology.knots
    blocks, z = quantities.blocks, model.blocks["unknowns"]
    middle, population = _median(model, modes, weights)
    scheme, centre = population.scheme, quantities.values(population)
    nodes = np.linspace(knots[0], knots[-1], scheme.edges.size)
    basis = BSpline.design_matrix(nodes, knots, 3).toarray()

    # The joint covariance leaves out the two densities, of which the variances are enough.
    rate, kappa, kept = blocks["rate"], blocks["numbers"].start, blocks["numbers"].stop
    clock = np.arange(kept + middle[z].size) <= kappa
    variance, joint = np.zeros(centre.size), np.zeros((clock.size, clock.size))
    offsets, sds = [], []
    for mode, weight in zip(modes, weights, strict=True):
        covariance, state = unknowns.bounded_covariance(model, mode), mode.state
        shift = quantities.values(state.population) - centre
        gradient = quantities.gradient(model, state.population, mode.derivatives)
        variance += weight * (shift**2 + np.sum(gradient @ covariance * gradient, axis=1))
        shift = np.append(shift[:kept], (state.theta - middle)[z])
        gradient = np.vstack([gradient[:kept], np.eye(middle.size)[z]])
        own = gradient @ covariance @ gradient.T + relative_se**2 * np.outer(clock, clock)
        joint += weight * (own + np.outer(shift, shift))
        offsets.append(basis @ shift[rate])
        sds.append(_sd(basis @ own[rate, rate] @ basis.T))

    errors = np.sqrt(np.maximum(np.diag(joint)[blocks["numbers"]], 0))
    values: dict[str, Any] = quantities.numbers(population)
    experiment = model.experiment
    values["kappa"] *= frequency * model.biology.unit_time(scheme.experiment)
    plain = not (
        experiment.has("pause") or experiment.has("offset") or "growth" in experiment.ranges
    )
    if plain and (experiment.growth, experiment.sampling) == ("exponential", "population"):
        values["kappa"], errors[0] = frequency, relative_se  # an identity, exact off the grid
    correlations = joint / np.outer(_sd(joint), _sd(joint))
    explained = correlations[kept:, [kappa + 1, kappa + 2]] ** 2
    values["unknowns"] = unknowns.describe(model, modes, weights, explained)

    width, spread = scheme.step * scheme.centres, np.sqrt(np.maximum(variance, 0))
    coefficients = centre[rate] + math.log(frequency)
    density, cells, clumps, debris = measured_parts(model, population, middle)
    posterior = Posterior(
        log_rate=LogRate(
            model.biology.median,
            knots,
            coefficients,
            joint[rate, rate],
            weights,
            np.array(offsets),
            np.array(sds),
        ),
        density=density,
        measured_density=cells,
        measured_clumps=clumps,
        measured_debris=debris,
        division_density=Table(scheme.centres, centre[blocks["divisions"]] / width),
        division_density_sd=Table(scheme.centres, spread[blocks["divisions"]] / width),
        birth_density=Table(scheme.centres, centre[blocks["births"]] / width),
        birth_density_sd=Table(scheme.centres, spread[blocks["births"]] / width),
        log_errors=dict(zip(NUMBERS, errors.tolist(), strict=True)),
        places=middle[z],
        joint_covariance=joint,
    )
    return posterior, values


def _median(model: ForwardModel, modes: list[Mode], weights: Array) -> tuple[Array, Population]:
    """The median of each parameter over the mixture, and the population at the median rate."""
    thetas = np.array([mode.state.theta for mode in modes])
    sds = np.array([_sd(mode.covariance) for mode in modes])
    # The law and what the spline adds to it trade off, so it is their sum that is averaged.
    for theta, sd, mode in zip(thetas, sds, modes, strict=True):
        theta[model.blocks["rate"]] = mode.state.population.coefficients
        chain = mode.derivatives.coefficients
        sd[model.blocks["rate"]] = _sd(chain @ mode.covariance @ chain.T)
    middle, best = mixture_quantile(weights, thetas, sds, 0), modes[0].state.population.solution
    experiment = model.experiment_at(middle)
    return middle, model.biology.solve(middle[model.blocks["rate"]], experiment, best.mu, best.pin)


def _sd(covariance: Array) -> Array:
    return np.asarray(np.sqrt(np.maximum(np.diag(covariance), 1e-16)))
