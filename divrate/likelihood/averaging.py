"""The average over the catalogue of priors, by importance sampling without random numbers.

Prior k has the weight w[k] and the evidence Z[k], so its posterior weight is proportional to
w[k] Z[k]. Each Z costs a search for a mode, and there are thousands. So priors are drawn from a
cheap approximation q of those weights, and one that is drawn m times counts m w[k] Z[k] / q[k].
The cost is two rankings of the catalogue, and at most DRAWS + 1 searches that start near their end.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.laplace import Mode, find_mode, newton_target
from divrate.likelihood.priors import Catalogue, Prior, loose_prior
from divrate.model.scheme import NoSolutionError

DRAWS = 28  # ten times as many shift the fit by 0.05, and take over four times as long
# Flattens the ranking, so that priors it underrates are still tried. A 1 shifts the fit by 0.07.
TEMPER = 0.8
# A prior this far below the leader in log evidence, a factor of 400, is dropped. With 30, the fit
# shifts by less than 0.01.
HOPELESS = 6.0
# The most steps of a search, from a nearby mode and from a guess. They only bound a failure's cost.
NEAR_STEPS, FAR_STEPS = 20, 40


@dataclass(frozen=True, eq=False)
class Average:
    """The modes under the priors that matter, the weightiest first, with their weights."""

    modes: list[Mode]
    weights: Array

    @property
    def converged(self) -> bool:
        return bool(self.weights @ [mode.converged for mode in self.modes] > 0.5)


def average_priors(model: ForwardModel, start: Mode) -> Average:
    """Average over the catalogue, from a first fit.

    With the likelihood made quadratic, the evidence of thousands of priors costs one pass of
    linear algebra. That ranking is only approximate, so it serves to pick a few priors, which
    are then fitted exactly and reweighted.
    """
    catalogue = Catalogue(model)

    def rank(near: Mode) -> Array:
        derivatives = near.derivatives
        evidence = catalogue.log_evidence(
            near.state.theta, derivatives.score, derivatives.information
        )
        return np.asarray(special.softmax(TEMPER * evidence + catalogue.log_weights))

    def refit(index: int, near: Mode) -> Mode | None:
        prior = catalogue[index]
        dual, _ = newton_target(prior, near.state, near.derivatives)
        return find_mode(model, prior, dual, near, NEAR_STEPS, near.log_evidence - HOPELESS)

    first = rank(start)
    leader = refit(int(first.argmax()), start) or start
    # A ranking is right near the mode at which it was made, so the leader's counts most. The first
    # keeps in play the shapes that are unlike the leader's, and bounds their weights.
    proposal = 0.25 * first + 0.75 * rank(leader)
    # Evenly spaced quantiles stand in for random draws.
    drawn = np.searchsorted(np.cumsum(proposal), (np.arange(DRAWS) + 0.5) / DRAWS)
    fitted = {index: mode for index in np.unique(drawn) if (mode := refit(index, leader))}
    if not fitted:
        return Average([leader], np.ones(1))
    chosen, modes = list(fitted), list(fitted.values())
    repeats = np.bincount(drawn)[chosen]
    evidence = catalogue.log_weights[chosen] + [mode.log_evidence for mode in modes]
    weights = special.softmax(evidence + np.log(repeats / proposal[chosen]))
    # No draw may count more than sqrt(DRAWS) times the mean. That keeps one lucky draw from taking
    # all the weight, with a bias that would vanish as DRAWS grew.
    weights = np.minimum(weights, repeats / np.sqrt(DRAWS))
    order = [i for i in np.argsort(-weights, kind="stable") if weights[i] > 1e-3 * weights.max()]
    return Average([modes[i] for i in order], weights[order] / weights[order].sum())


def pilot(model: ForwardModel) -> Mode:
    """Fit under a prior that commits to no shape, from the best of a few rising curves."""
    prior, starts, u = loose_prior(model), [], model.biology.greville
    if model.experiment.organism:
        guesses = [prior.mean]
    else:  # from gentle to steep, each levelling off near the usual size at division, 1.4 medians
        guesses = [
            model.blocks.join(rate=1 - slope * np.logaddexp(0, 8 * (0.35 - u)) / 8)
            for slope in (0.5, 3.0, 10.0)
        ]
    for theta in guesses:
        with suppress(NoSolutionError):
            starts.append(model.evaluate(theta))
    pilots = []
    for start in sorted(starts, key=lambda state: -state.log_likelihood):
        nugget = 1e-3 * np.eye(start.theta.size)  # the covariance alone is nearly singular
        dual = np.linalg.solve(prior.covariance + nugget, start.theta - prior.mean)
        if mode := _approach(model, prior, np.asarray(dual, dtype=float)):
            pilots.append(mode)
            if mode.converged:
                break
    if not pilots:
        raise NoSolutionError
    return max(pilots, key=lambda mode: mode.log_evidence)


def warm_start(model: ForwardModel, near: Mode) -> Mode:
    """The same as `pilot`, from the mode of a model that differs only in its counts."""
    prior, solution = loose_prior(model), near.state.population.solution
    state = model.evaluate(near.state.theta, solution.mu, solution.pin)
    dual, _ = newton_target(prior, state, model.differentiate(state))
    return find_mode(model, prior, dual, near, NEAR_STEPS, -np.inf) or pilot(model)


def _approach(model: ForwardModel, prior: Prior, dual: Array) -> Mode | None:
    """Search as if the sample were small, then larger: a sharp peak is hard to find from afar."""
    mode = None
    # From about 3,000 cells in tenfold steps, of which the last is at least fivefold.
    for n in [*10.0 ** np.arange(3.5, np.log10(model.n) - 0.7), model.n]:
        mode = find_mode(model.thinned(n), prior, dual, mode, FAR_STEPS, -np.inf)
        if mode is None:
            break
        dual = mode.dual
    return mode
