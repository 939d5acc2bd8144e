"""The delta method: from the covariance of a mode's parameters to the errors of the results."""

from dataclasses import dataclass

import numpy as np

from divrate.common.arrays import Array
from divrate.likelihood.averaging import Average
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.laplace import Mode
from divrate.likelihood.quantities import EVENTS, NUMBERS, Quantities
from divrate.model.priors import NORMAL_QUANTILES

Results = dict[str, Array]  # under the names of `Quantities`, and of what a fit had to assume


@dataclass(frozen=True, eq=False)
class Gaussian:
    """The results under one prior."""

    shifts: Results  # from the reported values
    variances: Results
    # Of the spline's coefficients and then the named scalars, which leaves out the two densities.
    names: tuple[str, ...]
    mean: Array
    covariance: Array


def propagate(
    model: ForwardModel, average: Average, median: Array, centre: Results, relative_se: float
) -> list[Gaussian]:
    """One Gaussian for each mode, about the results `centre` of the parameters `median`.

    Whatever the fit had to assume counts as a result too, in SDs of its prior: each nuisance
    parameter, each error that the sizes cannot reveal, and whether large objects are filaments.
    """
    quantities, gaussians = Quantities(model.biology), []
    outside = _outside_errors(model, centre, relative_se)
    names = (*NUMBERS, *model.experiment.priors, *outside, "filaments")
    filaments = np.array(average.explanations) == "filaments"

    def joint(results: Results) -> Array:
        return np.concatenate([results[name] for name in ("rate", *names)])

    for mode, choice in zip(average.modes, filaments - average.weights @ filaments, strict=True):
        values = quantities.values(mode.state.population)
        shifts = {name: values[name] - centre[name] for name in values}
        shifts |= dict.fromkeys(outside, np.zeros(1)) | {"filaments": np.array([choice / 0.5])}
        gradients = {name: np.zeros((shift.size, median.size)) for name, shift in shifts.items()}
        gradients |= quantities.gradients(model, mode)
        for name, prior in model.experiment.priors.items():
            block = model.blocks[name]
            slope = prior.slope(median[block].item())
            shifts[name] = slope * (mode.state.theta - median)[block]
            gradients[name] = slope * np.eye(median.size)[block]

        parameters = _corrected_covariance(model, mode)
        variances = {name: np.sum(g @ parameters * g, axis=1) for name, g in gradients.items()}
        covariance = joint(gradients) @ parameters @ joint(gradients).T
        for name, known in outside.items():
            effects = {key: 0 * shift for key, shift in shifts.items()} | known | {name: np.ones(1)}
            variances = {key: variances[key] + effects[key] ** 2 for key in effects}
            covariance += np.outer(joint(effects), joint(effects))
        gaussians.append(Gaussian(shifts, variances, names, joint(shifts), covariance))
    return gaussians


def _corrected_covariance(model: ForwardModel, mode: Mode) -> Array:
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


def _outside_errors(model: ForwardModel, centre: Results, relative_se: float) -> dict[str, Results]:
    """The errors that the sizes cannot reveal, each as its effects on the results at one SD."""
    clock = {name: np.full_like(centre[name], relative_se) for name in ("rate", "kappa")}
    found = {"growth_rate": clock}
    if discrepancy := model.experiment.discrepancy:
        found["size_error"] = _moved(model, centre, shift=discrepancy.size, stretch=0)
        found["width_error"] = _moved(model, centre, shift=0, stretch=discrepancy.width)
    return found


def _moved(model: ForwardModel, centre: Results, shift: float, stretch: float) -> Results:
    """The effects of shifting the log sizes at division and birth, or stretching them."""
    u, effects = np.log(model.biology.scheme.centres / model.biology.median), {}
    changes = {}
    for event, key in EVENTS.items():
        # Moving each u by m(u) changes the log of their density f by -m f' / f - m'.
        move = shift + stretch * (u - u @ centre[key])
        changes[key] = -move * np.gradient(np.log(np.maximum(centre[key], 1e-30)), u) - stretch
        effects[key] = changes[key] * centre[key]
        effects[f"{event}_size_mean"], effects[f"{event}_size_cv"] = np.array([[shift], [stretch]])
    # B is the density at division over that of all cells, which the data fix.
    return effects | {"rate": np.interp(model.biology.greville, u, changes["divisions"])}
