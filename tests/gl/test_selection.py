import numpy as np
import pytest
from scipy import integrate

import divrate
from divrate import gl
from divrate.study import relative_error
from tests import literal

X = np.linspace(0, 4, 301)


@pytest.mark.parametrize("derivative", [0, 1])
@pytest.mark.parametrize(("case", "seed"), [("flat", 0), ("ramp", 1), ("quadratic", 2)])
def test_selects_what_the_literal_sums_select(steady, case, seed, derivative):
    state = steady(case)
    sizes = state.sample(400, rng=seed)
    weights, bound = np.ones(400), 1
    if derivative:
        fast = gl.estimate_derivative(sizes, growth=state.growth, protocol="paper", support=4)
        family = 1 / np.r_[1:11, 20]
        if case == "quadratic":
            weights, bound = sizes, 4
    else:
        fast = gl.estimate_density(sizes, protocol="paper")
        family = 1 / np.r_[1:10, 10:100:10, 100:500:100]
    criterion = literal.gaussian_criterion(sizes, weights, bound, family, derivative)
    assert fast.family == pytest.approx(family)
    assert fast.criterion == pytest.approx(criterion, rel=1e-3)
    assert fast.bandwidth == family[criterion.argmin()]


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("h", [0.05, 0.4])
def test_curves_match_the_literal_sums(steady, order, h):
    sizes, kernel = steady("quadratic").sample(1000, rng=0), gl.Kernel(order)
    density = gl.estimate_density(sizes, kernel_order=order, bandwidth=h)
    derivative = gl.estimate_derivative(sizes, kernel_order=order, bandwidth=h)
    assert relative_error(density(X), literal.estimate(X, sizes, sizes**0, kernel, h, 0)) < 1e-3
    assert relative_error(derivative(X), literal.estimate(X, sizes, sizes, kernel, h, 1)) < 1e-3


def test_higher_order_selection_matches_direct_convolution(steady):
    sizes, kernel = steady("flat").sample(2000, rng=0), gl.Kernel(4)
    family, x = np.array([0.8, 0.4, 0.2, 0.1]), np.linspace(-12, 18, 3001)
    single = [literal.estimate(x, sizes, sizes**0, kernel, h, 0) for h in family]
    smoothers = [kernel(np.linspace(-7, 7, 1401) / h) * 0.01 / h for h in family]
    distances = np.array(
        [[0.1 * np.linalg.norm(np.convolve(f, k, "same") - f) for f in single] for k in smoothers]
    )
    l1 = integrate.quad(lambda t: abs(kernel(t)), -9, 9, points=[-(3**0.5), 3**0.5])[0]
    penalty = 1.01 * (1 + l1) * np.sqrt(27 / (32 * np.sqrt(np.pi)) / (2000 * family))
    fast = gl.estimate_density(sizes, protocol="paper", kernel_order=4, bandwidth=family)
    assert fast.penalty == pytest.approx(penalty, rel=1e-5)
    assert fast.bias_proxy == pytest.approx(
        np.maximum(distances - penalty, 0).max(axis=1), abs=1e-4
    )


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_kernel_moments_vanish_up_to_its_order(order):
    x = np.linspace(-14, 14, 5001)
    moments = [np.trapezoid(x**p * gl.Kernel(order)(x), x) for p in range(order + 1)]
    assert moments[:-1] == pytest.approx([1] + [0] * (order - 1), abs=1e-9)
    assert abs(moments[-1]) > 0.9


@pytest.mark.parametrize(("family", "end"), [([2, 3], "smallest"), ([0.002, 0.003], "largest")])
def test_warns_at_an_end_of_the_family(sizes, family, end):
    assert end in gl.estimate_density(sizes, bandwidth=family).warnings[0]
    assert not gl.estimate_density(sizes).warnings


def test_the_papers_family_cannot_serve_any_unit(sizes):
    with pytest.raises(divrate.InputError, match="Rescale"):
        gl.estimate_density(1e7 * sizes, protocol="paper")
