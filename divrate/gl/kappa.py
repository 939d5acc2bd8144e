"""Stage 3: the growth constant kappa, and the other quantities that moments alone give."""

import math

import numpy as np

from divrate.common.errors import number, positive
from divrate.model.experiment import Experiment, Growth
from divrate.sample.sample import Sample, Sizes, as_sample


def estimate_rho(sizes: Sizes | Sample, *, growth: Growth = "exponential", c: float = 0.0) -> float:
    """Estimate rho = kappa / lambda as sum(X) / (sum(g(X)) + c).

    The paper's proofs need c > 0 to keep the denominator from zero. It has the unit of g, so only
    the default, 0, leaves the result free of the unit of size.

    Notes
    -----
    Division conserves size, so the total size grows only as the cells do. Integrating the equation
    against x says just that: lambda E[X] = kappa E[g(X)].

    References
    ----------
    Doumic, Hoffmann, Reynaud-Bouret and Rivoirard (2012), doi:10.1137/110828344, section 2.3 of
    the preprint.

    Examples
    --------
    >>> import divrate
    >>> import numpy as np
    >>> round(divrate.gl.estimate_rho(np.linspace(1, 3, 100), growth="linear"), 3)
    2.0
    """
    sample = as_sample(sizes)
    speed = sample.mean(Experiment(growth).g(sample.centres))
    return sample.mean(sample.centres) / (speed + number("c", c, 0) / sample.n)


def estimate_kappa(
    sizes: Sizes | Sample, *, growth_rate: float, growth: Growth = "exponential", c: float = 0.0
) -> float:
    """Estimate kappa as lambda times `estimate_rho`.

    Examples
    --------
    >>> import divrate
    >>> import numpy as np
    >>> divrate.gl.estimate_kappa(np.linspace(1, 3, 100), growth_rate=0.5)
    0.5
    """
    return positive("growth_rate", growth_rate) * estimate_rho(sizes, growth=growth, c=c)


def division_moments(sample: Sample, growth: Growth) -> tuple[float, float]:
    """The mean and the squared CV of the size at division, for exact halves.

    Integrating the equation against x log x and x^2 gives the first two moments of the size at
    division Y, whose density is H / lambda, with no bandwidth. With v = rho g(X),

        E[Y] log 2 = E[X] + E[(v - X) log X],    E[Y^2] = 2 E[2 X v - X^2].

    The second result is negative for a sample narrower than any steady state.
    """
    unit = sample.mean(sample.centres)
    x, speed = sample.centres / unit, Experiment(growth).g(sample.centres)
    speed = speed / sample.mean(speed)
    mean = (1 + sample.mean((speed - x) * np.log(x))) / math.log(2)
    second = 2 * sample.mean(2 * x * speed - x**2)
    return unit * mean, second / mean**2 - 1
