import numpy as np
import pytest

from divrate.model.experiment import Experiment
from divrate.model.scheme import Scheme, birth_band


@pytest.mark.parametrize("pin", [None, 0, 100, 287])
@pytest.mark.parametrize("mu", [None, 1e-6, 0.3, 1e4])
def test_any_guess_leads_to_the_eigenvalue(mu, pin):
    """With g = 1 and a constant B, lambda is B and the mean size is 1 / B."""
    scheme = Scheme(Experiment("linear"), 2**-8, 288, 24)
    solution = scheme.solve(2 * scheme.centres, mu, pin)
    mean = np.average(scheme.edges, weights=scheme.mass_weights * solution.flow)
    assert (solution.mu, mean) == pytest.approx((2, 0.5), rel=1e-3)


@pytest.mark.parametrize("sampling", ["population", "lineage"])
def test_no_cell_is_lost_at_the_ends_of_a_short_grid(sampling):
    scheme = Scheme(Experiment(split_sd=0.15, sampling=sampling), 1, 120, 80)
    solution = scheme.solve(scheme.centres / 2)
    assert solution.flow[-1] > 0.1 * solution.flow.max()
    assert scheme.births.sum(axis=0) == pytest.approx(scheme.experiment.daughters)
    if sampling == "population":
        frequency = solution.divisions.sum() / (scheme.mass_weights @ solution.flow)
        assert frequency == pytest.approx(solution.mu, rel=1e-3)


@pytest.mark.parametrize("offset", [0, 1e-9, 2, -0.5])
@pytest.mark.parametrize("sampling", ["population", "lineage"])
@pytest.mark.parametrize(("mean", "sd"), [(0.5, 0.06), (0.4, 0), (0.4, 0.05)])
def test_daughters_have_the_moments_of_the_split(mean, sd, sampling, offset):
    step = np.log(2) / 100
    centres = 10 * np.exp(step * np.arange(-500, 1))
    experiment = Experiment(split_mean=mean, split_sd=sd, sampling=sampling, offset=offset)
    born = birth_band(experiment, centres, step)[:, -1]
    share = (centres[::-1][: born.size] - offset) / (10 - offset)
    first, second = mean, mean**2 + sd**2
    if sampling == "population":  # add the sister's 1 - r and its square
        first, second = 1, 1 - 2 * mean + 2 * second
    assert (born @ share, born @ share**2) == pytest.approx((first, second), rel=1e-4)
