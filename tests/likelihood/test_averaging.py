"""The priors, the mode under one of them, and the average, each against a slower way."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import divrate
from divrate.likelihood import averaging, hazard, priors
from divrate.likelihood.averaging import average_priors, pilot
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.laplace import find_mode, newton_target
from divrate.likelihood.posterior import LogRate
from divrate.likelihood.priors import Catalogue, Prior, _matern
from divrate.model.experiment import Experiment
from divrate.sample.sample import as_sample


def test_roughness_is_the_matern_covariance_of_order_five_halves():
    u = np.linspace(0, 2, 30)
    r = np.sqrt(5) * u[1:] / 0.7
    bessel = 3**2 * 2**-1.5 / special.gamma(2.5) * r**2.5 * special.kv(2.5, r)
    assert _matern(u, 0.7, 3)[0, 1:] == pytest.approx(bessel)


@pytest.mark.parametrize(
    ("logistic", "gumbel", "shape"),
    [
        (-20, -20, stats.norm()),
        (20, -20, stats.logistic(scale=1 / 1.7)),
        (-20, 20, stats.gumbel_l(np.euler_gamma * 6**0.5 / np.pi, 6**0.5 / np.pi)),
    ],
)
def test_an_organisms_rate_is_the_hazard_of_its_distribution(logistic, gumbel, shape):
    z = np.linspace(-4, 4, 30)
    exact = shape.pdf(z) / shape.sf(z) / 0.1
    parameters = np.array([[0, 0, logistic, 0, gumbel]])
    (found,) = hazard.log_hazard(0.38 + 0.1 * z, parameters, 0.1, np.zeros((1, 0)))
    assert np.exp(found) == pytest.approx(exact, rel=1e-6)


def test_laplaces_approximation_matches_quadrature(sizes):
    """The prior leaves one direction free, so the posterior can be integrated along it."""
    model = ForwardModel(as_sample(sizes), Experiment())
    mean, direction = pilot(model).state.theta + 0.1, np.full(model.blocks.size, 0.05)
    prior = Prior(mean, np.outer(direction, direction))
    mode = find_mode(model, prior, 0 * mean, None, 20, -np.inf)

    t = np.linspace(-4, 1, 41)
    logs = [model.evaluate(mean + each * direction).log_likelihood for each in t]
    logs = logs + stats.norm.logpdf(t)
    weights = special.softmax(logs)
    sd = np.sqrt(weights @ (t - weights @ t) ** 2)
    assert mode.log_evidence == pytest.approx(special.logsumexp(logs, b=t[1] - t[0]), abs=0.06)
    assert (mode.state.theta - mean) / direction == pytest.approx(weights @ t, abs=0.3 * sd)
    assert np.sqrt(np.diag(mode.covariance)) == pytest.approx(sd * direction, rel=0.03)


def test_the_average_weighs_priors_by_their_evidence(sizes, monkeypatch):
    """With so few priors, all can be fitted."""
    every = priors.shape_families
    monkeypatch.setattr(priors, "shape_families", lambda *a: {"one": every(*a)["power law"]})
    monkeypatch.setattr(averaging, "DRAWS", 2000)
    model = ForwardModel(as_sample(sizes[:500]), Experiment())
    start, catalogue = pilot(model), Catalogue(model)
    evidence = catalogue.log_weights.copy()
    for i in range(evidence.size):
        dual, _ = newton_target(catalogue[i], start.state, start.derivatives)
        evidence[i] += find_mode(model, catalogue[i], dual, start, 20, -np.inf).log_evidence
    exact = np.sort(special.softmax(evidence))[::-1]
    assert average_priors(model, start).weights[:4] == pytest.approx(exact[:4], abs=0.02)


def test_filaments_are_a_share_of_cycles_with_a_low_hazard():
    """The chance of passing a size is that of a usual cycle or of a filament."""
    u, shape = np.linspace(-0.5, 1.5, 4000), np.zeros((1, 5))
    usual, mixed = (np.exp(hazard.log_hazard(u, shape, 0.1, np.zeros((1, k)))[0]) for k in (0, 2))
    share, low = special.expit(hazard.FILAMENT_LOGIT), 1 / (1 / usual + 1 / 3)
    first, second, both = (
        np.exp(-integrate.cumulative_trapezoid(h, u)) for h in (usual, low, mixed)
    )
    assert both == pytest.approx((1 - share) * first + share * second, rel=1e-3)


def test_a_parameter_that_the_data_cannot_see_keeps_its_prior(sizes):
    fit = divrate.estimate(sizes, growth_rate=1, noise_cv=(0.001, 0.002))
    (noise,) = fit.unknowns
    assert (noise.value, *noise.interval) == pytest.approx((0.0015, 0.001025, 0.001975), rel=2e-3)
    assert not noise.determined
    assert fit._posterior.joint_covariance.among("noise_cv") == pytest.approx(1, rel=0.03)


def test_a_simultaneous_band_for_a_line_matches_its_closed_form():
    """For a + b u with independent normal a and b, the direction of (a, b) is uniform."""
    knots = np.repeat([-1.0, 1.0], 4)
    greville, unused = np.linspace(-1, 1, 4), np.ones((1, 2))
    rate = LogRate(
        1, knots, 0 * greville, 1 + np.outer(greville, greville), np.ones(1), unused, unused
    )
    # On [-1, 1] the standardised curve is R cos(angle), within 45 degrees either way.
    cosine = np.cos(np.maximum(np.linspace(0, np.pi / 2, 2000) - np.pi / 4, 0))
    exact = optimize.brentq(lambda c: stats.rayleigh.cdf(c / cosine).mean() - 0.95, 1, 4)
    assert rate.simultaneous_factor(1 / np.e, np.e, 0.95) == pytest.approx(exact, rel=0.02)
