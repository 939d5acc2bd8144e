"""Noise, clumps and debris, against random draws and quadrature."""

import numpy as np
import pytest
from scipy import stats

from divrate.likelihood.instrument import Debris, Instrument, Noise
from divrate.model.experiment import Experiment
from divrate.model.scheme import Scheme


@pytest.mark.parametrize("cv", [0, 0.02, 0.3])
def test_noise_is_a_lognormal_factor_of_mean_1(cv):
    edges, cuts = np.exp(0.05 * np.arange(-60, 61)), np.array([0, 0.7, 0.96, 0.99, 1.03, 1.4, 99])
    noise = Noise(Experiment(noise_cv=cv).noise_log_sd)
    true = np.exp(stats.triang(0.5, -0.05, 0.1).ppf((np.arange(20_000) + 0.5) / 20_000))
    factor = stats.lognorm(max(noise.sd, 1e-9), scale=(1 + cv**2) ** -0.5)
    assert (factor.mean(), factor.std()) == pytest.approx((1, cv), abs=1e-6)
    expected = np.diff(factor.cdf(cuts[:, None] / true).mean(axis=1))
    assert noise.into_bins(edges, cuts)[:, 60] == pytest.approx(expected, abs=1e-4)

    before = stats.norm.pdf(np.log(edges), 0, 0.2)
    after = stats.norm.pdf(
        np.log(edges), factor.expect(np.log) if cv else 0, np.hypot(0.2, noise.sd)
    )
    assert noise.blur(edges, before) == pytest.approx(after, abs=0.006)


def test_clumps_are_sums_of_cells_with_one_offset():
    experiment, rng = Experiment(clumps=0.4, offset=0.3, noise_cv=0.05), np.random.default_rng(0)
    scheme, cuts = Scheme(experiment, 0.6, 240, 48), np.geomspace(1, 8, 15)
    cells = stats.norm.pdf(np.log(scheme.edges), 0.3, 0.15)
    cells /= cells.sum()
    measurement = Instrument(scheme, cuts, None).observe(
        cells, experiment, np.zeros(5), np.zeros(0)
    )

    n, kinds = 300_000, 3.0 ** -np.arange(5)
    joined = rng.choice(6, n, p=[0.6, *(0.4 * kinds / kinds.sum())])
    true = (rng.lognormal(0.3, 0.15, (n, 6)) - 0.3) * (np.arange(6) <= joined[:, None])
    counts = np.histogram(experiment.measure(true.sum(axis=1) + 0.3, rng), cuts)[0]
    assert measurement.shares == pytest.approx(counts / counts.sum(), rel=0.05, abs=2e-4)


@pytest.mark.parametrize("threshold", [0, 0.6])
def test_no_debris_can_pass_for_cells(threshold):
    cuts = np.append(threshold, np.linspace(1, 6, 51))
    debris = Debris(cuts, median=2)
    for shape in 3 * np.random.default_rng(0).normal(size=(50, debris.size)):
        shares = debris.shares(shape)
        assert shares.sum() == pytest.approx(1)
        assert shares[0] > 0.3
        assert (np.diff(shares[1:]) <= 1e-15).all()
