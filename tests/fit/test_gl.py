import numpy as np
import pytest

import divrate
from divrate.study import relative_error, repeat

X = np.linspace(0, 4, 801)


@pytest.mark.parametrize(
    ("n", "bandwidths", "printed"),
    [
        (1000, (0.1, 0.5), (0.68, 0.42)),
        (5000, (0.07, 0.3), (0.45, 0.28)),
        (10_000, (0.08, 0.3), (0.46, 0.29)),
        (50_000, (0.04, 0.2), (0.31, 0.19)),
    ],
)
def test_second_table_of_the_preprint(steady, n, bandwidths, printed):
    state = steady("quadratic")

    def errors(rng):
        sizes = state.sample(n, rng=rng)
        fit = divrate.estimate_gl(
            sizes, growth_rate=1, protocol="paper", support=4, bandwidths=bandwidths
        )
        assert fit.bandwidths == bandwidths
        return [
            relative_error(fit.derivative(X), state.derivative(X)),
            relative_error(fit.flux(X), state.flux(X)),
        ]

    assert repeat(errors, 20).mean(axis=0) == pytest.approx(printed, rel=0.1)


@pytest.mark.parametrize(("protocol", "bound"), [("paper", 50), ("calibrated", 150)])
def test_clipping(steady, protocol, bound):
    sizes = steady("quadratic").sample(2500, rng=0)
    fit = divrate.estimate_gl(sizes, growth_rate=3, protocol=protocol, support=9)
    assert np.abs(fit.division_rate(np.linspace(0, 9, 500))).max() == bound
    assert fit.division_rate(9.1) == 0


def test_reliable_range_ends_at_a_twentieth_of_the_peak(sizes):
    fit = divrate.estimate_gl(sizes, growth_rate=1)
    peak = fit.density(np.linspace(1, 6, 500)).max()
    assert fit.density(fit.reliable_range) / peak == pytest.approx([0.05, 0.05], abs=0.012)


def test_a_sample_too_narrow_for_a_cv_says_so():
    fit = divrate.estimate_gl(np.random.default_rng(0).normal(4, 0.3, 2000), growth_rate=1)
    assert any("CV" in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda x: divrate.Histogram(*np.histogram(x, 60, (0, 4.3))[::-1]), {}, "cut off"),
        (lambda x: divrate.Histogram(*np.histogram(x / 1e3, 60, density=True)[::-1]), {}, "whole"),
        (lambda x: np.append(x[:300], 10.5), {}, "single largest"),
        (lambda x: x, {"support": 1}, "support"),
        (lambda x: x, {"support": 1e6}, "support"),
    ],
)
def test_doubtful_input_warns(sizes, spoil, options, message):
    assert not divrate.estimate_gl(sizes, growth_rate=1).warnings
    fit = divrate.estimate_gl(spoil(sizes), growth_rate=1, **options)
    assert any(message in text for text in fit.warnings)


def test_reliable_range_stops_at_a_gap(sizes):
    fit = divrate.estimate_gl(np.append(sizes, np.linspace(7.9, 8.1, 300)), growth_rate=1)
    assert fit.density(8) > 0.05 * fit.density(2.4)
    assert fit.reliable_range[1] < 6
