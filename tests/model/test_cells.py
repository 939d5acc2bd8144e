import numpy as np
import pytest
from scipy import stats

import divrate


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("flat", {}),
        ("ramp", {"kappa": 1.7}),
        ("quadratic", {}),
        ("quadratic", {"growth": np.sqrt, "split_sd": 0.1}),
        ("quadratic", {"split_mean": 0.35}),
        ("quadratic", {"noise_cv": 0.2}),
        ("quadratic", {"sampling": "lineage", "split_mean": 0.44, "split_sd": 0.05}),
    ],
)
def test_simulator_and_solver_agree(case, options):
    state = divrate.solve(case, **options)
    culture = divrate.simulate(case, 30_000, rng=1, **options)
    assert stats.ks_2samp(culture.sizes, state.sample(300_000, rng=2)).statistic < 0.02

    half = culture.times[10]
    late = culture.division_sizes[culture.division_times > half]
    assert late.mean() == pytest.approx(state.division_size_mean, rel=0.01)
    assert late.std() / late.mean() == pytest.approx(state.division_size_cv, rel=0.02)
    if options.get("sampling") == "lineage":
        assert 30_000 * half / late.size == pytest.approx(state.doubling_time, rel=0.01)
    else:
        rate = divrate.estimate_growth_rate(culture.times[10:], culture.counts[10:])
        assert rate.value == pytest.approx(state.growth_rate, rel=0.01)


def test_one_starting_size_stays_on_a_lattice():
    culture = divrate.simulate("quadratic", 500, start=np.ones(500), duration=5, rng=0)
    assert np.std(np.log2(culture.sizes) % 1) < 1e-3


def test_adder_adds_its_size_whatever_the_birth_size():
    rule = divrate.Adder(mean=2, cv=0.2)
    culture = divrate.simulate(rule, 5000, start=1.5, sampling="lineage", duration=30, rng=0)
    added = culture.division_sizes - culture.mother_birth_sizes
    assert (added.mean(), added.std()) == pytest.approx((2, 0.4), rel=0.01)
    assert abs(np.corrcoef(added, culture.mother_birth_sizes)[0, 1]) < 0.02


@pytest.mark.parametrize(("start", "message"), [([1, 2], "start"), (1e9, "far too large")])
def test_bad_start(start, message):
    with pytest.raises(divrate.InputError, match=message):
        divrate.simulate("quadratic", 10, start=start)
