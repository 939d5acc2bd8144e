from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.posterior import mixture_quantile
from divrate.likelihood.priors import Catalogue
from divrate.likelihood.quantities import Quantities
from divrate.model.experiment import Experiment
from divrate.sample.sample import as_sample


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"growth": "linear", "split_sd": 0.05},
        {"noise_cv": 0.1, "sampling": "lineage"},
        {"organism": "fission-yeast", "clumps": 0.1, "debris": (0.05, 0.3)},
        {"organism": "bacteria"},
        {"pause": 0.2, "offset": (-0.2, 0.5), "clumps": (0, 0.4), "sampling": "lineage"},
    ],
    ids=str,
)
def test_derivatives_match_finite_differences(sizes, options):
    model = ForwardModel(as_sample(sizes, gate=(0.3, 5)), Experiment.describe(**options).scaled(3))
    rate = 0 * model.biology.greville if "organism" in options else 5 * model.biology.greville - 0.5
    theta, quantities = model.blocks.join(rate=rate), Quantities(model.biology)
    state = model.evaluate(theta, model.evaluate(theta).population)
    derivatives = model.differentiate(state)
    gradients = quantities.gradients(model, SimpleNamespace(state=state, derivatives=derivatives))
    for block in (
        "rate",
        "hazard",
        "filaments",
        *model.experiment.priors,
        "clump_sizes",
        "debris_shape",
    ):
        random = np.random.default_rng(0).normal(size=len(model.blocks.indices(block)))
        direction = model.blocks.join(**{block: random})
        ahead, behind = (model.evaluate(theta + step * direction) for step in (1e-3, -1e-3))
        slope = (ahead.log_likelihood - behind.log_likelihood) / 2e-3
        assert derivatives.score @ direction == pytest.approx(slope, rel=1e-3, abs=1e-6)
        after, before = quantities.values(ahead.population), quantities.values(behind.population)
        for name, gradient in gradients.items():
            change = (after[name] - before[name]) / 2e-3
            assert gradient @ direction == pytest.approx(change, abs=2e-4, rel=1e-3)


def test_evidence_of_all_priors_matches_one_gaussian_integral_each(sizes):
    model = ForwardModel(as_sample(sizes), Experiment())
    catalogue, rng, size = Catalogue(model), np.random.default_rng(0), model.blocks.size
    root = rng.normal(size=(size, 2 * size))
    theta, score, information = rng.normal(size=size), rng.normal(size=size), root @ root.T
    noise = np.linalg.inv(information)
    picks = rng.choice(catalogue.log_weights.size, 40)
    slow = [
        stats.multivariate_normal(prior.mean, prior.covariance + noise).logpdf(
            theta + noise @ score
        )
        for prior in map(catalogue.__getitem__, picks)
    ]
    fast = catalogue.log_evidence(theta, score, information)[picks]
    assert fast - fast[0] == pytest.approx(slow - slow[0], abs=1e-4)


def test_the_priors_are_laid_on_the_spline_as_they_are_written(sizes):
    """A line's values at the greville are its coefficients, and the weights are probabilities."""
    model = ForwardModel(as_sample(sizes), Experiment())
    biology = model.biology
    line = np.log(biology.scheme.centres / biology.median)
    assert biology.basis @ biology.greville == pytest.approx(line)
    assert np.exp(Catalogue(model).log_weights).sum() == pytest.approx(1)


def test_mixture_quantile():
    weights, means, sds = np.array([0.3, 0.7]), np.array([[0.0], [3.0]]), np.array([[2.0], [0.5]])
    (quantile,) = mixture_quantile(weights, means, sds, -1.96)
    assert weights @ stats.norm.cdf(quantile, means, sds) == pytest.approx(0.025, abs=1e-5)
