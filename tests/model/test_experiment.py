import numpy as np
import pytest

import divrate
from divrate.model.experiment import Experiment


def test_given_options_override_the_organism():
    experiment = Experiment.describe("bacteria", noise_cv=0.03, offset=(0.2, 0.4)).scaled(10)
    assert (experiment.noise_cv, experiment.range("offset")) == (0.03, (0.2, 0.4))
    assert "noise_cv" not in experiment.priors
    assert "split_sd" in experiment.priors


def test_an_organisms_split_gives_way_to_a_lopsided_mean():
    assert Experiment.describe("bacteria", split_mean=0.15).range("split_sd") == (0.015, 0.06)


def test_the_settings_describe_the_same_experiment():
    experiment = Experiment.describe("fission-yeast", debris=0.1).scaled(7)
    assert Experiment.describe(**experiment.settings).settings == experiment.settings


def test_a_range_without_width_is_a_number():
    assert Experiment.describe(noise_cv=(0.1, 0.1), growth=np.array([1, 1])) == Experiment(
        noise_cv=0.1
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"organism": "budding-yeast"}, "Budding yeast is not covered"),
        ({"organism": "E. coli"}, "'bacteria'"),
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
