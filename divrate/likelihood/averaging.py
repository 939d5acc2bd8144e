"""The average over the catalogue of priors, by importance sampling without random numbers."""

from contextlib import suppress

import numpy as np
from scipy import special

from divrate.arrays import Array
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.mode import Mode, climb, predict
from divrate.likelihood.priors import Catalogue, Prior, loose_prior
from divrate.model.scheme import NoSolutionError

DRAWS = 28
TEMPER = 0.8  # flattens the ranking, so that priors it underrates are still tried
HOPELESS = 6.0  # a prior this far below the leader in log evidence is dropped


def average(model: ForwardModel) -> tuple[list[Mode], Array]:
    """Return modes under the priors that matter, the weightiest first, and their weights.

    With the likelihood made quadratic, the evidence of thousands of priors costs one pass of
    linear algebra. That ranking is only approximate, so it serves to pick a few priors, which
    are then fitted exactly and reweighted.
    """
    catalogue = Catalogue(model)

    def rank(near: Mode) -> Array:
        slopes = near.slopes
        evidence = catalogue.log_evidence(near.state.theta, slopes.score, slopes.information)
        return np.asarray(special.softmax(TEMPER * evidence + catalogue.log_weights))

    def refit(index: int, near: Mode) -> Mode | None:
        prior = catalogue[index]
        dual, _ = predict(prior, near.state, near.slopes)
        return climb(model, prior, dual, near, 20, near.log_evidence - HOPELESS)

    pilot = _pilot(model)
    first = rank(pilot)
    leader = refit(int(first.argmax()), pilot) or pilot
    proposal = 0.25 * first + 0.75 * rank(leader)
    drawn = np.searchsorted(np.cumsum(proposal), (np.arange(DRAWS) + 0.5) / DRAWS)
    fitted = {index: mode for index in np.unique(drawn) if (mode := refit(index, leader))}
    if not fitted:
        return [leader], np.ones(1)
    chosen, modes = list(fitted), list(fitted.values())
    repeats = np.bincount(drawn)[chosen]
    evidence = catalogue.log_weights[chosen] + [mode.log_evidence for mode in modes]
    weights = special.softmax(evidence + np.log(repeats / proposal[chosen]))
    # Truncation keeps one lucky draw from taking all the weight.
    weights = np.minimum(weights, repeats / np.sqrt(DRAWS))
    order = [i for i in np.argsort(-weights, kind="stable") if weights[i] > 1e-3 * weights.max()]
    return [modes[i] for i in order], weights[order] / weights[order].sum()


def _pilot(model: ForwardModel) -> Mode:
    """Fit under a prior that commits to no shape, from the best of a few rising curves."""
    prior, starts = loose_prior(model.sites), []
    for slope in (0.5, 3.0, 10.0):
        with suppress(NoSolutionError):
            starts.append(model.evaluate(1 - slope * np.logaddexp(0, 8 * (0.35 - model.sites)) / 8))
    pilots = []
    for start in sorted(starts, key=lambda state: -state.log_likelihood):
        nugget = 1e-3 * np.eye(start.theta.size)
        dual = np.linalg.solve(prior.covariance + nugget, start.theta - prior.mean)
        if pilot := _approach(model, prior, np.asarray(dual, dtype=float)):
            pilots.append(pilot)
            if pilot.converged:
                break
    if not pilots:
        raise NoSolutionError
    return max(pilots, key=lambda mode: mode.log_evidence)


def _approach(model: ForwardModel, prior: Prior, dual: Array) -> Mode | None:
    """Climb as if the sample were small, then larger: a sharp peak is hard to find from afar."""
    mode = None
    for n in [*10.0 ** np.arange(3.5, np.log10(model.n) - 0.7), model.n]:
        mode = climb(model.thinned(n), prior, dual, mode, 40, -np.inf)
        if mode is None:
            break
        dual = mode.dual
    return mode
