"""From the weighted modes to the curves and numbers that a fit reports, with their errors."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from divrate.common.arrays import Array
from divrate.common.curves import Table
from divrate.likelihood.averaging import Average
from divrate.likelihood.biology import Population
from divrate.likelihood.blocks import JointCovariance
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.laplace import Mode
from divrate.likelihood.log_rate import LogRate, mixture_quantile
from divrate.likelihood.nuisance import corrected_covariance
from divrate.likelihood.quantities import NUMBERS, Quantities
from divrate.model.experiment import Experiment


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
    nuisance_values: dict[str, float]  # at which the curves and numbers were computed
    # Of log B, the logs of NUMBERS, and what the fit had to assume: each uncertain nuisance
    # parameter, and "growth_rate". Those are scaled so that their prior has a variance of 1.
    joint_covariance: JointCovariance


@dataclass(frozen=True, eq=False)
class _Gaussian:
    """Laplace's approximation under one prior, carried over to the results."""

    shifts: dict[str, Array]  # from the reported values
    variances: dict[str, Array]
    covariance: Array  # of what the joint covariance holds


def summarise(
    model: ForwardModel, average: Average, frequency: float, relative_se: float
) -> tuple[Posterior, dict[str, float]]:
    """Return the posterior and `NUMBERS` at the median parameters.

    `frequency` is the known number of divisions per cell and unit of time, and `relative_se` its
    relative standard error, which carries into B and kappa one for one.
    """
    quantities, weights = Quantities(model.biology), average.weights
    median, population = _median(model, average)
    scheme, centre = population.scheme, quantities.values(population)
    names = (*NUMBERS, *model.experiment.priors, "growth_rate")
    gaussians = [
        _linearise(model, mode, quantities, median, centre, names, relative_se)
        for mode in average.modes
    ]
    shifts = np.array([_stack(each.shifts, names) for each in gaussians])
    within = np.tensordot(weights, [each.covariance for each in gaussians], 1)
    joint = JointCovariance(names, within + (weights * shifts.T) @ shifts)

    def sd(name: str) -> Array:
        variance = weights @ [each.variances[name] + each.shifts[name] ** 2 for each in gaussians]
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    numbers = quantities.numbers(population)
    numbers["kappa"] *= frequency
    errors = {name: math.sqrt(max(joint.among(name).item(), 0)) for name in NUMBERS}
    if _kappa_is_lambda(model.experiment):  # an identity, which the grid keeps only nearly
        numbers["kappa"], errors["kappa"] = frequency, relative_se

    width = scheme.step * scheme.centres
    cells, clumps, debris = model.measured_densities(population, median)
    posterior = Posterior(
        log_rate=_log_rate(model, centre["rate"] + math.log(frequency), joint, gaussians, weights),
        density=population.density(),
        measured_density=cells,
        measured_clumps=clumps,
        measured_debris=debris,
        division_density=Table(scheme.centres, centre["divisions"] / width),
        division_density_sd=Table(scheme.centres, sd("divisions") / width),
        birth_density=Table(scheme.centres, centre["births"] / width),
        birth_density_sd=Table(scheme.centres, sd("births") / width),
        log_errors=errors,
        nuisance_values={
            name: float(prior.value(median[model.blocks.index(name)]))
            for name, prior in model.experiment.priors.items()
        },
        joint_covariance=joint,
    )
    return posterior, numbers


def _linearise(
    model: ForwardModel,
    mode: Mode,
    quantities: Quantities,
    median: Array,
    centre: dict[str, Array],
    names: tuple[str, ...],
    relative_se: float,
) -> _Gaussian:
    """The delta method at one mode."""
    values, gradients = quantities.values(mode.state.population), quantities.gradients(model, mode)
    shifts = {name: values[name] - centre[name] for name in values}
    for name, prior in model.experiment.priors.items():
        block = model.blocks[name]
        slope = prior.slope(median[block].item())
        shifts[name] = slope * (mode.state.theta - median)[block]
        gradients[name] = slope * np.eye(median.size)[block]
    shifts["growth_rate"], gradients["growth_rate"] = np.zeros(1), np.zeros((1, median.size))

    covariance, gradient = corrected_covariance(model, mode), _stack(gradients, names)
    # The growth rate was measured apart from the sizes, so its error is independent of theirs.
    effects = {name: np.zeros_like(shift) for name, shift in shifts.items()}
    effects["rate"] += relative_se
    effects["kappa"] += relative_se
    effects["growth_rate"] += 1
    clock = _stack(effects, names)
    variances = {
        name: np.sum(rows @ covariance * rows, axis=1) + effects[name] ** 2
        for name, rows in gradients.items()
    }
    return _Gaussian(shifts, variances, gradient @ covariance @ gradient.T + np.outer(clock, clock))


def _stack(parts: dict[str, Array], names: tuple[str, ...]) -> Array:
    """The parts in the order of the joint covariance."""
    return np.concatenate([parts[name] for name in ("rate", *names)])


def _log_rate(
    model: ForwardModel,
    coefficients: Array,
    joint: JointCovariance,
    gaussians: list[_Gaussian],
    weights: Array,
) -> LogRate:
    knots, rate = model.biology.knots, joint.blocks["rate"]
    nodes = np.linspace(knots[0], knots[-1], model.biology.scheme.edges.size)
    basis = BSpline.design_matrix(nodes, knots, 3).toarray()
    return LogRate(
        scale=model.biology.median,
        knots=knots,
        coefficients=coefficients,
        covariance=joint.matrix[rate, rate],
        weights=weights,
        offsets=np.array([basis @ each.shifts["rate"] for each in gaussians]),
        sds=np.array([_sd(basis @ each.covariance[rate, rate] @ basis.T) for each in gaussians]),
    )


def _kappa_is_lambda(experiment: Experiment) -> bool:
    """Whether the culture's total size grows exponentially, at the rate of each cell's."""
    exponential = experiment.growth == "exponential" and "growth" not in experiment.priors
    faults = experiment.has("pause") or experiment.has("offset")
    return exponential and not faults and experiment.sampling == "population"


def _median(model: ForwardModel, average: Average) -> tuple[Array, Population]:
    """The median of each parameter over the mixture, and the population at the median rate."""
    modes, rate = average.modes, model.blocks["rate"]
    thetas = np.array([mode.state.theta for mode in modes])
    sds = np.array([_sd(mode.covariance) for mode in modes])
    # The hazard and what the spline adds to it trade off, so it is their sum that is averaged.
    for theta, sd, mode in zip(thetas, sds, modes, strict=True):
        theta[rate] = mode.state.population.coefficients
        chain = mode.derivatives.coefficients
        sd[rate] = _sd(chain @ mode.covariance @ chain.T)
    median = mixture_quantile(average.weights, thetas, sds, 0)
    near = modes[0].state.population.solution
    return median, model.biology.solve(median[rate], model.experiment_at(median), near.mu, near.pin)


def _sd(covariance: Array) -> Array:
    return np.asarray(np.sqrt(np.maximum(np.diag(covariance), 1e-16)))
