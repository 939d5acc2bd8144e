"""Stage 2: the derivative D = (gN)'."""

import math

import numpy as np
from numpy.typing import ArrayLike

from divrate.common.errors import positive
from divrate.gl.selection import KernelEstimate, default_support, select
from divrate.model.experiment import Experiment, Growth
from divrate.sample.sample import Sample, Sizes, as_sample


def estimate_derivative(
    sizes: Sizes | Sample,
    *,
    growth: Growth = "exponential",
    protocol: str = "calibrated",
    support: float | None = None,
    kernel_order: int = 2,
    bandwidth: ArrayLike | None = None,
    chi: float | None = None,
) -> KernelEstimate:
    """Estimate (gN)', with its own Goldenshluger-Lepski bandwidth.

    The paper bounds the noise with the largest g on [0, `support`]. The calibrated protocol uses
    the root mean square of g over the cells, which is what the variance holds. The other
    arguments are those of `estimate_density`.

    Notes
    -----
    The estimate is D_h(x) = mean(g(X) K_h'(x - X)). The rule and its cost are those of the density,
    with G for that bound on g and the penalty::

        V(h) = chi G |K'| / sqrt(n h^3)

    References
    ----------
    Doumic, Hoffmann, Reynaud-Bouret and Rivoirard (2012), doi:10.1137/110828344, section 2.2 of
    the preprint.

    Examples
    --------
    >>> import divrate
    >>> sizes = divrate.solve("quadratic").sample(10_000, rng=0)
    >>> divrate.gl.estimate_derivative(sizes, protocol="paper", support=4).bandwidth
    0.25
    """
    sample, experiment = as_sample(sizes), Experiment(growth)
    weights = experiment.g(sample.centres)
    if protocol == "paper":
        end = default_support(sample) if support is None else positive("support", support)
        bound = float(experiment.g(np.linspace(0, end, 1001)[1:]).max())
    else:
        bound = math.sqrt(sample.mean(weights**2))
    return select(
        sample,
        weights=weights,
        weight_bound=bound,
        derivative=1,
        protocol=protocol,
        kernel_order=kernel_order,
        bandwidth=bandwidth,
        chi=chi,
    )
