"""Stage 1: the density N."""

import numpy as np
from numpy.typing import ArrayLike

from divrate.gl.selection import KernelEstimate, select
from divrate.sample.sample import Sample, Sizes, as_sample


def estimate_density(
    sizes: Sizes | Sample,
    *,
    protocol: str = "calibrated",
    kernel_order: int = 2,
    bandwidth: ArrayLike | None = None,
    chi: float | None = None,
) -> KernelEstimate:
    """Estimate the density of sizes, with a bandwidth chosen by Goldenshluger and Lepski's rule.

    Parameters
    ----------
    sizes
        The sizes, a `Histogram` or a `Reading`.
    protocol
        "calibrated" or "paper", as in `divrate.estimate_gl`.
    kernel_order
        The order of the `Kernel`.
    bandwidth
        One bandwidth to impose, or a family to choose from in place of the protocol's.
    chi
        The penalty's constant, in place of the protocol's.

    Examples
    --------
    >>> import divrate
    >>> sizes = divrate.solve("flat").sample(1000, rng=0)
    >>> estimate_density(sizes, protocol="paper").bandwidth
    0.25
    """
    sample = as_sample(sizes)
    return select(
        sample,
        weights=np.ones_like(sample.counts),
        weight_bound=1.0,
        derivative=0,
        protocol=protocol,
        kernel_order=kernel_order,
        bandwidth=bandwidth,
        chi=chi,
    )
