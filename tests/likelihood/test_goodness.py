from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import divrate
from divrate.likelihood.averaging import pilot
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.goodness import Goodness, dispersion, pearson_test, verdict_of
from divrate.model.experiment import Experiment
from divrate.sample.sample import as_sample
from divrate.study import repeat


def test_with_nothing_fitted_it_is_pearsons_test(sizes):
    model = ForwardModel(as_sample(sizes), Experiment())
    mode = pilot(model)
    found = pearson_test(model, replace(mode, covariance=0 * mode.covariance))
    pearson, bins = stats.chisquare(found.observed, found.expected), found.expected.size
    assert found.p_value == pytest.approx(pearson.pvalue, rel=1e-3)
    assert dispersion(replace(found, observed=3 * found.observed - 2 * found.expected)) == (
        pytest.approx(9 * pearson.statistic / (bins - 1), rel=1e-3)
    )
    assert found.expected.min() >= 6
    assert found.observed == pytest.approx(np.histogram(sizes, found.edges)[0], abs=2)
    assert found.misfit == pytest.approx(
        np.maximum(found.observed - found.expected, 0).sum() / 5000
    )
    draws = np.random.default_rng(0).multinomial(5000, found.expected / 5000, 2000)
    moved = np.maximum(draws - found.expected, 0).sum(axis=1) / 5000
    assert found.misfit_by_chance == pytest.approx(moved.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("p", "misfit", "chance", "if_ideal", "otherwise"),
    [
        (0.011, 0.2, 0.1, "fits", "fits"),
        (0.009, 0.2, 0.1, "rejected", "approximate"),
        (0.0009, 0.2, 0.1, "rejected", "rejected"),
        (0, 0.029, 0.02, "approximate", "approximate"),
        (0, 0.031, 0.022, "rejected", "approximate"),
        (0, 0.021, 0.01, "rejected", "approximate"),
        (0, 0.031, 0.01, "rejected", "rejected"),
    ],
)
def test_verdicts(p, misfit, chance, if_ideal, otherwise):
    bins = dict.fromkeys(["edges", "observed", "expected"])
    goodness = Goodness(p_value=p, misfit=misfit, misfit_by_chance=chance, **bins)
    assert verdict_of(goodness, Experiment()) == if_ideal
    assert verdict_of(goodness, Experiment.describe("animal")) == otherwise


@pytest.mark.parametrize("pixel", [1e-9, 0.065])
def test_fires_at_about_its_level_on_true_samples(steady, pixel):
    def p_value(rng):
        sizes = steady("ecoli").sample(int(10 ** rng.uniform(2.5, 5)), rng=rng)
        return divrate.estimate(np.round(sizes / pixel), growth_rate=1).goodness.p_value

    p = repeat(p_value, 80)
    assert 0.08 <= (p < 0.2).mean() <= 0.32
    assert (p < 0.05).mean() <= 0.12


@pytest.mark.slow
def test_the_soft_test_fires_at_about_its_level(steady):
    def p_value(rng):
        sizes = steady("ecoli", split_sd=0.03, noise_cv=0.04).sample(3000, rng=rng)
        return divrate.estimate(sizes, growth_rate=1, organism="animal").goodness.p_value

    assert 0.08 <= (repeat(p_value, 80) < 0.2).mean() <= 0.32


@pytest.mark.parametrize(("period", "verdict"), [(0.05, "fits"), (0.35, "rejected")])
def test_sizes_that_bunch_at_pixels_are_no_misfit_and_broad_bunches_are(steady, period, verdict):
    sizes = steady("ecoli", split_sd=0.03, noise_cv=0.04).sample(20_000, rng=0)
    turn = 2 * np.pi / (period * np.median(sizes))
    bunched = sizes - 0.7 * np.sin(turn * sizes) / turn
    assert divrate.estimate(bunched, growth_rate=1, organism="animal").verdict == verdict


def test_a_rounding_step_that_jumps_raises_no_alarm(steady):
    sizes = [float(f"{3 * x:.2g}") for x in steady("ecoli").sample(50_000, rng=0)]
    assert not divrate.estimate(sizes, growth_rate=1).warnings


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x, rng: np.append(x[:2500], 2 * x[2500:]), "one population"),
        (lambda x, rng: np.append(x, rng.lognormal(-0.7, 0.3, 300)), "one population"),
        (lambda x, rng: np.append(x, rng.normal(0.8, 0.05, 300)), "does not fit"),
        (lambda x, rng: rng.normal(4, 0.4, 2000), "does not fit"),
        (lambda x, rng: x[x < 3.3], "does not fit"),
    ],
    ids=["two strains", "broad debris", "sharp debris", "dividing cells", "undeclared gate"],
)
def test_warns_of_samples_from_no_single_population(sizes, spoil, message):
    fit = divrate.estimate(spoil(sizes, np.random.default_rng(0)), growth_rate=1)
    assert any(message in text for text in fit.warnings)
    assert fit.verdict == "rejected"
    assert fit.goodness.observed.sum() == pytest.approx(fit.n)
