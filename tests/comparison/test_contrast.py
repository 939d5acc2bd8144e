import numpy as np
import pytest
from scipy import stats

import divrate

MEAN, CV = "division_size_mean", "division_size_cv"


def logs(fits):
    return np.log([fit.division_size_mean for fit in fits])


@pytest.mark.parametrize(
    ("reference", "other", "equal_var"),
    [
        ([0.9, 1, 1.1], [1.1, 1.15, 1.3], False),
        ([0.8, 1.2], [1.2, 1.22, 1.25, 1.3, 1.27], False),
        ([1, 1.02], [1, 1.1, 1.2, 1.3, 1.4], True),  # two that agree by luck fool Welch's test
        ([0.9, 1, 1.1], [1.3], True),
    ],
)
def test_scattered_replicates_get_the_more_cautious_t_test(flasks, reference, other, equal_var):
    reference, other = flasks(reference, other)
    result = divrate.compare(reference, other)
    test = stats.ttest_ind(logs(other), logs(reference), equal_var=equal_var)
    assert result.p_value(MEAN) == pytest.approx(test.pvalue, rel=1e-6)
    assert result.interval(MEAN, 0.9) == pytest.approx(np.exp(test.confidence_interval(0.9)))
    assert np.log(result.ratio(MEAN)) == pytest.approx(logs(other).mean() - logs(reference).mean())


def test_pairing_removes_the_days(flasks):
    days = np.array([0.8, 1, 1.1, 1.3])
    reference, other = flasks(days, days * [1.06, 1.1, 1.14, 1.08])
    result = divrate.compare(reference, other, paired=True)
    assert result.p_value(MEAN) == pytest.approx(stats.ttest_rel(logs(other), logs(reference))[1])
    assert result.p_value(MEAN) < 0.05 < divrate.compare(reference, other).p_value(MEAN)


def test_cultures_of_one_day_make_one_pair(flasks):
    reference, other = flasks([1, 1.1, 1.3, 0.9], [1.2, 1.4, 1.1])
    result = divrate.compare(reference, other, paired=("aabc", "abc"))
    daily = [logs(reference[:2]).mean(), *logs(reference[2:])]
    assert result.p_value(MEAN) == pytest.approx(stats.ttest_rel(logs(other), daily)[1])


def test_one_culture_a_side_adds_the_two_errors(pool):
    result = divrate.compare(pool[0], pool[1])
    widths = [np.ptp(np.log(each.interval(CV))) for each in (result, *pool[:2])]
    assert widths[0] == pytest.approx(np.hypot(*widths[1:]))
    assert divrate.compare(pool[0], pool[0]).p_value(MEAN) == 1


def test_replicates_that_agree_by_luck_are_no_better_than_their_cells(pool):
    twice = divrate.compare([pool[0]] * 2, [pool[1]] * 2)
    once = divrate.compare(pool[0], pool[1])
    widths = [np.ptp(np.log(each.interval(MEAN))) for each in (twice, once)]
    assert widths[0] == pytest.approx(widths[1] / 2**0.5)


@pytest.mark.parametrize(("k", "m", "paired"), [(2, 2, False), (2, 6, False), (3, 3, True)])
def test_false_alarms_are_rare(flasks, k, m, paired):
    rng = np.random.default_rng(1)
    results = [
        divrate.compare(
            *flasks(*np.split(rng.lognormal(0, 0.06, k + m), [k]), rng=rng), paired=paired
        )
        for _ in range(150)
    ]
    alarms = np.mean([[r.p_value(name) < 0.05 for name in (MEAN, CV, "shape")] for r in results], 0)
    assert alarms.max() <= 0.08
    assert alarms[0] > 0


def test_many_conditions_widen_intervals_and_p_values_alike(flasks):
    sides = flasks([0.95, 1, 1.05], [1.15, 1.2, 1.3])
    alone, among = divrate.compare(*sides), divrate.compare(*sides, among=4)
    assert among.p_value(MEAN) == pytest.approx(1 - (1 - alone.p_value(MEAN)) ** 4)
    assert among.interval(MEAN, 1 - among.p_value(MEAN))[0] == pytest.approx(1)
    assert among.ratio(MEAN) == alone.ratio(MEAN)


def test_a_shared_instrument_cancels_and_two_instruments_do_not(steady):
    def fit(noise_cv, seed):
        sizes = steady("ecoli", noise_cv=noise_cv).sample(200_000, rng=seed)
        return divrate.estimate(sizes, doubling_time=30, noise_cv=(0.02, 0.08))

    first, second, elsewhere = fit(0.07, 0), fit(0.07, 1), fit(0.03, 2)
    shared, apart = divrate.compare(first, second), divrate.compare(first, second, shared=())
    assert np.ptp(shared.interval(CV)) < 0.7 * np.ptp(apart.interval(CV))
    assert shared.p_value(CV) > 0.05
    assert divrate.compare(first, elsewhere).p_value(CV) < 0.05
    assert divrate.compare(first, elsewhere, shared=()).p_value(CV) > 0.05


@pytest.fixture(scope="module")
def band_width(steady):
    """The half-width of the band for the log ratio, with the given growth rates on each side."""
    samples = [steady("ecoli").sample(3000, rng=seed) for seed in range(8)]

    def width(rates, se, scaled=False):
        fits = [
            divrate.estimate(sizes, growth_rate=rate, growth_rate_se=se * rate)
            for sizes, rate in zip(samples, rates, strict=True)
        ]
        result = divrate.compare(fits[:4], fits[4:])
        band = result.rate_band(1 if scaled else 4, scaled=scaled)
        return np.ptp(np.log(band)) / 2, [warning.kind for warning in result.warnings]

    return width


def test_the_error_of_the_growth_rate_counts_as_often_as_it_was_measured(band_width):
    one, two, eight = [1] * 8, [1] * 4 + [1.01] * 4, 1 + 1e-6 * np.arange(8)
    exact, _ = band_width(one, 0)
    assert band_width(one, 0.2) == (pytest.approx(exact), ["growth-rate"])
    assert band_width(two, 0.2) == (pytest.approx(np.hypot(exact, 1.96 * 0.2 * 2**0.5), 1e-3), [])
    assert band_width(eight, 0.2)[0] == pytest.approx(
        np.hypot(exact, 1.96 * 0.2 * 2**0.5 / 2), rel=0.05
    )


def test_the_rate_for_each_doubling_is_free_of_that_error(band_width):
    two = [1] * 4 + [1.5] * 4
    assert band_width(two, 0.2, scaled=True)[0] == pytest.approx(band_width(two, 0, True)[0])


def fits_of(rate, seeds, unit=1.0, doubling_time=30):
    state = divrate.solve(rate, growth="exponential")
    samples = (unit * state.sample(10_000, rng=seed) for seed in seeds)
    return [divrate.estimate(sizes, doubling_time=doubling_time) for sizes in samples]


def test_scale_is_told_from_shape_and_the_band_holds_the_ratio_of_rates():
    reference = fits_of(lambda x: x**6, range(3))
    larger = divrate.compare(reference, fits_of(lambda x: x**6, range(3, 6), 1.2, 60))
    sharper = divrate.compare(reference, fits_of(lambda x: x**8, range(6, 9)))
    assert larger.p_value(MEAN) < 0.001
    assert sharper.p_value("shape") < 0.01 < 0.05 < larger.p_value("shape")
    x, scaled = np.linspace(1.1, 1.4, 5), np.linspace(0.85, 1.15, 5)
    for (low, high), truth in [
        (larger.rate_band(x, 0.99), 1.2**-6 / 2),
        (larger.rate_band(scaled, 0.99, scaled=True), 1),
        (sharper.rate_band(x, 0.99), x**2),
    ]:
        assert ((low < truth) & (truth < high) & (high < 2 * low)).all()


def test_cultures_with_faults():
    def fits(mean, seeds, debris):
        faults = {"split_sd": 0.04, "noise_cv": 0.05, "offset": 0.3, "growth_cv": 0.1}
        rule, options = divrate.Adder(mean, 0.2), {"start": mean, "duration": 5, "debris": debris}
        cells = [
            divrate.simulate(rule, 3000, clumps=0.01, rng=s, **options, **faults) for s in seeds
        ]
        truth = np.mean([each.division_sizes[-3000:].mean() + 0.3 for each in cells])
        return [divrate.estimate(c.sizes, growth_rate=1, organism="bacteria") for c in cells], truth

    (reference, small), (other, large) = fits(2, range(3), 0.01), fits(2.3, range(3, 6), 0.06)
    result = divrate.compare(reference, other)
    low, high = result.interval(MEAN)
    assert 1.05 < low < large / small < high < 1.25
    assert result.p_value("shape") > 0.05
    assert not result.warnings


def test_random_splits_of_real_replicates(outside):
    import pandas as pd

    table = pd.read_csv(outside("DIVRATE_DATA") / "chure2019/lengths.csv")
    runs = table[table.condition == "glycerol_37C"].groupby("run")
    samples = [np.repeat(run.length_um, run["count"]) for _, run in runs]
    fits = [divrate.estimate(sizes, doubling_time=1, organism="bacteria") for sizes in samples]
    rng = np.random.default_rng(0)
    splits = (rng.choice(fits, (2, 3), replace=False) for _ in range(150))
    results = [divrate.compare(*split) for split in splits]
    alarms = np.mean([[r.p_value(name) < 0.05 for name in (MEAN, CV, "shape")] for r in results], 0)
    assert alarms.max() <= 0.09
