"""The forward model: from named blocks of parameters to the likelihood of binned sizes.

rate      the spline coefficients of log B; with an organism, what they add to the law's
law       with an organism, the shape of the law of the size at division
unknowns  for each uncertain option, a z whose normal probability is its position in its range
clumps    the shares of clumps of 2, 3, ... cells
debris    the shape of the debris

All blocks but the first have a standard normal prior. In an ideal experiment they are empty.

If the parameters give bin i the probability p[i], and it holds c[i] of the n objects, then

    log-likelihood = sum c[i] log p[i]
    score          = sum c[i] dp[i] / p[i]
    information    = sum n dp[i] dp[i]' / p[i]

No cost here grows with n. The derivatives reuse the factors of the steady state, except that each
uncertain option of the biology needs another solve.
"""

import copy
from dataclasses import dataclass

import numpy as np
from scipy import special

from divrate.common.arrays import Array
from divrate.likelihood import hazard
from divrate.likelihood.biology import Biology, Population, Sensitivity
from divrate.likelihood.blocks import Blocks
from divrate.likelihood.debris import DUST, Debris
from divrate.likelihood.instrument import CELLS_IN_CLUMPS, Instrument, Measurement
from divrate.model.experiment import Experiment
from divrate.model.organisms import ORGANISMS
from divrate.sample.sample import Sample

ALIEN_CELLS = 0.1  # expected objects that are not cells; bounds the pull of one odd size
# Of a standard normal parameter, for finite differences. Their relative error is about this, and
# the solver's own error, about 1e-10, stays far below the change.
STEP = 1e-4
BIOLOGICAL = ("growth", "split_sd", "pause", "offset")  # these change the steady state


@dataclass(frozen=True, eq=False)
class State:
    """The model at one vector of parameters."""

    theta: Array
    population: Population
    measurement: Measurement
    probabilities: Array
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Derivatives:
    """First derivatives with respect to the parameters, at one state."""

    coefficients: Array  # of the spline, to which both the rate and the law contribute
    sensitivity: Sensitivity  # of the population, to the coefficients
    perturbed: list[Population]  # for each unknown, the population after a `STEP`
    mu: Array
    probabilities: Array
    score: Array
    information: Array


class ForwardModel:
    """The biology, the instrument and the counts in its bins, for one sample."""

    def __init__(self, sample: Sample, experiment: Experiment) -> None:
        self.sample, self.n, self.experiment = sample, sample.n, experiment
        dusty = experiment.has("debris")
        self.cells = sample.only(sample.upper > 0.4 * sample.typical) if dusty else sample
        median = self.cells.median
        # The outermost objects count only as lying beyond these two sizes, however far.
        tail = max(2.5, 1e-5 * sample.n) / sample.n
        low, high = map(float, sample.quantile([tail, 1 - tail]))
        low = max(low, DUST * median if dusty else median / 64)
        high = min(high, median * (5 if experiment.organism or experiment.has("clumps") else 32))
        self.biology = Biology(self.cells, low, high, experiment)

        self.cuts = _cuts(sample, self.biology.scheme.edges, low, high, experiment)
        self.counts = np.maximum(np.diff(sample.below(self.cuts)), 0)
        debris = Debris(self.cuts, median) if dusty else None
        self.instrument = Instrument(self.biology.scheme, self.cuts, debris)
        self.blocks = Blocks(
            rate=self.biology.greville.size,
            hazard=hazard.SIZE if experiment.organism else 0,
            unknowns=len(experiment.ranges),
            clumps=CELLS_IN_CLUMPS.size if experiment.has("clumps") else 0,
            debris=debris.size if debris else 0,
        )

    def thinned(self, n: float) -> "ForwardModel":
        """The same model, with the counts scaled to `n` cells."""
        other = copy.copy(self)
        other.n, other.counts = n, self.counts * (n / self.n)
        return other

    def experiment_at(self, theta: Array) -> Experiment:
        return self.experiment.at(special.ndtr(theta[self.blocks["unknowns"]]))

    def observe(self, population: Population, experiment: Experiment, theta: Array) -> Measurement:
        shapes = theta[self.blocks["clumps"]], theta[self.blocks["debris"]]
        return self.instrument.observe(population.cells, experiment, *shapes)

    def evaluate(self, theta: Array, mu: float | None = None, pin: int | None = None) -> State:
        experiment = self.experiment_at(theta)
        coefficients = theta[self.blocks["rate"]] + self._hazard(theta[self.blocks["hazard"]])
        population = self.biology.solve(coefficients, experiment, mu, pin)
        measurement = self.observe(population, experiment, theta)
        mass = measurement.shares + ALIEN_CELLS / (self.n * measurement.shares.size)
        probabilities = mass / mass.sum()
        log_likelihood = float(self.counts @ np.log(probabilities))
        return State(theta, population, measurement, probabilities, log_likelihood)

    def differentiate(self, state: State) -> Derivatives:
        """Exactly for the coefficients and the debris, and by finite differences for the rest."""
        blocks, theta, measurement = self.blocks, state.theta, state.measurement
        shape = theta[blocks["hazard"]]
        coefficients = blocks.join(rate=np.eye(state.population.coefficients.size))
        for column, step in zip(blocks.indices("hazard"), STEP * np.eye(shape.size), strict=True):
            coefficients[:, column] = self._hazard(shape + step) - self._hazard(shape - step)
            coefficients[:, column] /= 2 * STEP
        sensitivity = self.biology.differentiate(state.population)
        change = self.instrument.by_cells(measurement, sensitivity.cells) @ coefficients
        change[:, blocks["clumps"]] = self.instrument.by_clumps(measurement)
        mu = sensitivity.mu @ coefficients
        if debris := self.instrument.debris:
            shape = debris.differentiate(theta[blocks["debris"]])
            change[:, blocks["debris"]] = measurement.experiment.debris * shape

        perturbed, solution = [], state.population.solution
        for column, name in zip(blocks.indices("unknowns"), self.experiment.ranges, strict=True):
            experiment = self.experiment_at(theta + STEP * (np.arange(theta.size) == column))
            population = state.population
            if name in BIOLOGICAL:
                guesses = solution.mu, solution.pin
                population = self.biology.solve(population.coefficients, experiment, *guesses)
            perturbed.append(population)
            other = self.observe(population, experiment, theta)
            change[:, column] = (other.shares - measurement.shares) / STEP
            mu[column] = (population.solution.mu - solution.mu) / STEP

        change /= 1 + ALIEN_CELLS / self.n
        relative = change / state.probabilities[:, None]
        # Fisher's weights, except in bins far fuller than expected: there they give wild steps.
        expected = self.n * state.probabilities
        weight = np.maximum(expected, self.counts - 2 * np.sqrt(expected))
        score, information = self.counts @ relative, (relative.T * weight) @ relative
        unknowns = blocks.indices("unknowns")
        information[unknowns, unknowns] += self._stiffness(theta[unknowns], score[unknowns])
        return Derivatives(coefficients, sensitivity, perturbed, mu, change, score, information)

    def _hazard(self, shape: Array) -> Array:
        organism, greville = self.experiment.organism, self.biology.greville
        if organism is None:
            return np.zeros(greville.size)
        return hazard.log_hazard(greville, shape, ORGANISMS[organism].division_cv)

    def _stiffness(self, z: Array, score: Array) -> Array:
        """The curvature that Fisher's weights miss where the data push against a range's end.

        An option is v(z), so the log-likelihood's second derivative in z has the further term
        score v''(z) / v'(z). Without it the search overshoots, again and again.
        """
        bends = np.zeros(z.size)
        for i, name in enumerate(self.experiment.ranges):
            near = special.ndtr(np.clip(z[i], -4, 4) + np.array([-0.01, 0, 0.01]))
            first, second = np.diff(self.experiment.value(name, near))
            # v'' / v' by central differences: 200 is 2 over their step.
            bends[i] = 200 * (second - first) / (second + first or 1)
        return np.asarray(np.maximum(-score * bends, 0))


def _cuts(sample: Sample, edges: Array, low: float, high: float, experiment: Experiment) -> Array:
    """The bins' edges: those of the grid, as far as the sample's own bins allow."""
    first, last = sample.window
    if not experiment.ideal and sample.lower[0] < 0.38 * sample.typical:
        first = max(first, sample.lower[0])  # it may be a threshold, and costs little if not
    cuts = sample.snap(edges[(edges > low) & (edges < high)], paired=not experiment.ideal)
    cuts = cuts[(cuts > first * 1.000001) & (cuts < last / 1.000001)]
    return np.concatenate([[first], cuts, [last]])
