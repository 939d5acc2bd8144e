import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import divrate
from divrate.study import relative_error

SAVED = Path(__file__).parent / "saved"


def assert_recovers(added, law, margin=0.03):
    assert added.mean == pytest.approx(law.mean(), rel=margin)
    assert added.cv == pytest.approx(law.std() / law.mean(), abs=margin)
    for name, truth in [("mean", law.mean()), ("cv", law.std() / law.mean())]:
        low, high = added.interval(name, 0.999)
        assert low < truth < high
    x = np.linspace(*law.ppf([0.05, 0.9]), 50)
    assert relative_error(added.density(x), law.pdf(x)) < 0.15
    assert relative_error(added.division_rate(x), law.pdf(x) / law.sf(x)) < 0.2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sampling": "lineage", "split_mean": 0.46},
        {"pause": 0.25, "growth": 0.6},
        {"growth": "linear", "split_sd": 0.08},
        {"offset": 0.6, "split_mean": 0.42, "noise_cv": 0.04},
    ],
    ids=str,
)
def test_simulated_adders(options):
    """At this CV a population's own added sizes are 3% too small, so the weights matter."""
    options = {"split_sd": 0.04} | options
    cells = divrate.simulate(divrate.Adder(2, 0.25), 20_000, start=2, rng=1, **options)
    added = divrate.added_size(divrate.estimate(cells.sizes, doubling_time=30, **options))
    assert_recovers(added, stats.gamma(16, scale=2 / 16), margin=0.015)


def mixed_rule(slope, law, n, rng):
    """A mother machine's snapshot, under exponential growth and with 5% of noise."""
    division = np.full(4 * n, law.mean() / (1 - slope / 2))
    for _ in range(15):
        birth = division * rng.normal(0.5, 0.04, division.size)
        division = slope * birth + law.rvs(division.size, random_state=rng)
    cycle = np.maximum(np.log(division / birth), 0)
    seen = rng.choice(cycle.size, n, p=cycle / cycle.sum())
    return birth[seen] * np.exp(cycle[seen] * rng.random(n) + rng.normal(0, 0.05, n))


@pytest.mark.parametrize("slope", [0, 0.5, 1.2])
def test_mixed_rules_with_an_organism_in_any_unit(slope):
    law = stats.gamma(30, scale=1e-3 / 30)
    sizes = mixed_rule(slope, law, 20_000, np.random.default_rng(2))
    fit = divrate.estimate(sizes, doubling_time=1, sampling="lineage", organism="bacteria")
    assert_recovers(divrate.added_size(fit, slope), law, margin=0.04)


def test_an_uncertain_power_leaves_the_unit_out_of_it(sizes):
    small, large = (
        divrate.added_size(divrate.estimate(unit * sizes, doubling_time=30, organism="bacteria"))
        for unit in (1e-6, 1e6)
    )
    assert large.interval("mean") == pytest.approx(
        1e12 * np.array(small.interval("mean")), rel=1e-3
    )
    assert large.cv == pytest.approx(small.cv, rel=1e-3)


def test_a_slope_that_no_law_has():
    uneven = divrate.simulate(divrate.Adder(2, 0.05), 5000, start=2, split_sd=0.15, rng=0).sizes
    with pytest.raises(divrate.InputError, match=r"slope must be below 1\.0"):
        divrate.added_size(divrate.estimate(uneven, doubling_time=1, split_sd=0.15), 1.3)
    # No cell divides below one size, whatever its size at birth: only a sizer has such an edge.
    edge = divrate.solve(lambda x: 3.0 * (x > 2), growth="exponential", split_sd=0.1)
    fit = divrate.estimate(edge.sample(500_000, rng=0), doubling_time=1, split_sd=0.1)
    assert divrate.added_size(fit, 0).mean > 2
    with pytest.raises(divrate.InputError, match="misplaces"):
        divrate.added_size(fit)


def test_fits_that_it_cannot_serve(sizes):
    fit = divrate.estimate(sizes, doubling_time=30)
    for unfit, slope, message in [
        (fit, -0.1, "slope"),
        (replace(fit, verdict="rejected"), 1, "rejected"),
        (divrate.estimate_gl(sizes, doubling_time=30), 1, "from estimate"),
        (divrate.estimate(sizes, doubling_time=30, growth=lambda x: x), 1, "growth law"),
    ]:
        with pytest.raises(divrate.InputError, match=message):
            divrate.added_size(unfit, slope)


def test_a_fit_of_format_1_gets_the_intervals_of_a_fresh_one(sizes, tmp_path):
    fit = divrate.estimate(sizes, doubling_time=30, split_sd=0.03)
    fit.save(path := tmp_path / "fit.json")
    stored = json.loads(path.read_text()) | {"format_version": 1, "warnings": []}
    stored["posterior"]["log_errors"] = stored["posterior"]["explanations"][0]["errors"]
    path.write_text(json.dumps(stored))
    old, fresh = divrate.added_size(divrate.load(path)), divrate.added_size(fit)
    for name in ("mean", "cv"):
        assert np.ptp(old.interval(name)) == pytest.approx(np.ptp(fresh.interval(name)), rel=0.25)
    assert "cannot test" in repr(divrate.added_size(divrate.load(SAVED / "v1_likelihood.json")))


@pytest.mark.parametrize("medium", ["glycerol", "glucose", "glucose_12aa", "TSB"])
def test_added_sizes_observed_in_a_mother_machine(outside, medium):
    import pandas as pd

    table = pd.read_csv(outside("DIVRATE_DATA") / f"taheri2015/{medium}.txt", sep="\t")
    observed = table.s_d_um_ss - table.s_b_um_ss
    sizes = divrate.datasets.mother_machine(medium, n=20_000, rng=1).sizes
    fit = divrate.estimate(sizes, doubling_time=1, sampling="lineage", organism="bacteria")
    added = divrate.added_size(fit)
    assert added.mean == pytest.approx(observed.mean(), rel=0.03)
    assert added.cv == pytest.approx(observed.std() / observed.mean(), abs=0.03)


@pytest.mark.slow
def test_the_interval_allows_that_the_largest_objects_are_clumps():
    faults = {"split_sd": 0.04, "noise_cv": 0.04, "offset": 0.3, "clumps": 0.01}
    rule = divrate.Adder(2, 0.2)
    sizes = divrate.simulate(rule, 5000, start=2, duration=6, rng=0, **faults).sizes
    fit = divrate.estimate(sizes, doubling_time=30, organism="bacteria")
    low, high = divrate.added_size(fit).interval("cv")
    assert "filaments" in fit.summary()["warning_kinds"]
    assert low < rule.cv < high
