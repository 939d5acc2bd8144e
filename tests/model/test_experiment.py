import numpy as np
import pytest
from scipy import stats

import divrate
from divrate.model.experiment import Experiment
from divrate.model.priors import Student


def test_given_options_override_the_organism():
    experiment = Experiment.describe("bacteria", noise_cv=0.03, offset=(0.2, 0.4)).scaled(10)
    assert (experiment.noise_cv, experiment.range("offset")) == (0.03, (0.2, 0.4))
    assert "noise_cv" not in experiment.priors
    assert "split_sd" in experiment.priors


def test_an_organisms_split_gives_way_to_a_lopsided_mean():
    assert Experiment.describe("bacteria", split_mean=0.15).range("split_sd") == (0.01, 0.06)


def test_the_settings_describe_the_same_experiment():
    experiment = Experiment.describe("fission-yeast", debris=0.1).scaled(7)
    assert Experiment.describe(**experiment.settings).settings == experiment.settings


@pytest.mark.parametrize(
    ("typed", "organism"),
    [
        ("E. coli", "bacteria"),
        ("Bacteria", "bacteria"),
        ("escherichia_coli K-12", "bacteria"),
        ("S. pombe", "fission-yeast"),
        ("fission yeast", "fission-yeast"),
        ("HeLa", "animal"),
    ],
)
def test_a_species_stands_for_its_organism(typed, organism):
    assert Experiment.describe(typed) == Experiment.describe(organism)


def test_a_given_growth_law_does_not_bend():
    x = np.geomspace(0.5, 20, 9)
    given = Experiment.describe("bacteria", growth=(1.2, 1.6)).scaled(3)
    assert given.speed(x) == pytest.approx((x - given.offset) ** 1.4)


def test_a_measured_growth_law_is_a_power_within_the_cycle_and_exponential_beyond():
    experiment = Experiment(growth=1.8, bend=1e-9, typical=3)
    for u, power in [(np.linspace(-0.4, 0.45), 1.8), (np.linspace(1, 2), 1)]:
        slope = np.polyfit(u, np.log(experiment.speed(3 * np.exp(u))), 1)[0]
        assert slope == pytest.approx(power, abs=0.03)


def test_students_prior_against_scipy():
    prior, z = Student(1.3, 0.4, 0.5, 2.7), np.linspace(-3, 3, 7)
    t = stats.t(5, 1.3, 0.4)
    assert (t.cdf(prior.value(z)) - t.cdf(0.5)) / np.ptp(t.cdf([0.5, 2.7])) == pytest.approx(
        stats.norm.cdf(z)
    )


def test_a_range_without_width_is_a_number():
    assert Experiment.describe(noise_cv=(0.1, 0.1), growth=np.array([1, 1])) == Experiment(
        noise_cv=0.1
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"organism": "budding-yeast"}, "Budding yeast is not covered"),
        ({"organism": "Chlamydomonas"}, "'bacteria'"),
        ({"organism": "S. cerevisiae"}, "Budding yeast is not covered"),
        ({"organism": "Mycobacterium smegmatis"}, "with a calibration"),
        ({"calibration": {"growth": 1}}, "divrate.calibrate"),
        ({"noise_cv": (0.06, 0.02)}, "lower end"),
        ({"noise_cv": (0, 0.1, 0.2)}, "pair"),
        ({"debris": (0, 5)}, "percentage"),
        ({"clumps": (0, np.nan)}, "finite"),
        ({"pause": 20}, "share of the doubling time"),
        ({"growth": ("linear", "exponential")}, "power"),
        ({"split_sd": (0, 0.15), "split_mean": 0.2}, "split_mean of 0.2"),
        ({"offset": (0, 30)}, "unit of the sizes"),
        ({"size_unit": 1}, "names for labels"),
    ],
)
def test_bad_options(sizes, options, message):
    with pytest.raises(divrate.InputError, match=message):
        divrate.estimate(sizes, growth_rate=1, **options)
