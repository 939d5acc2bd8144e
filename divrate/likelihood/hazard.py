"""A parametric division rate: the hazard of a single-peaked distribution of size at division.

Under exponential growth B / kappa is the hazard of the log size at division. With
z = (u - place) / width, its log is a blend of the log hazards of three laws: the normal law's keeps
rising, the logistic law's levels off, and Gumbel's is a straight line, which makes B a power of
size. Beyond the peak it may tilt further, as for filaments.

The five parameters move, in turn, the place, the width, the logistic part, the tilt and Gumbel's
part. Their scales are a judgement. Two standard deviations are a factor of 1.6 in the place and of
2.7 in the width, and give either of those parts over 80% of the blend.
"""

import math

import numpy as np
from scipy import special

from divrate.common.arrays import Array

SIZE = 5
LOGISTIC = 1.7  # the logistic law of this scale is the closest to the standard normal one
GUMBEL = math.pi / math.sqrt(6)  # with this slope, Gumbel's law has a variance of 1
FLOOR = -25.0  # a rate this low is as good as none, and a spline follows a level curve better


def log_hazard(u: Array, shape: Array, cv: float) -> Array:
    """Evaluate at u = log(x / median), for standard normal `shape` and a first guess of the CV."""
    # The mean size at division is the mean size over log 2, about 1.5 medians.
    place, log_width = 0.38 + 0.25 * shape[0], math.log(cv) + 0.5 * shape[1]
    z = (u - place) * math.exp(-log_width)
    normal = -(z**2) / 2 - math.log(2 * math.pi) / 2 - special.log_ndtr(-z)
    logistic = math.log(LOGISTIC) + special.log_expit(LOGISTIC * z)
    gumbel = GUMBEL * z - np.euler_gamma + math.log(GUMBEL)
    blend = special.softmax([0, 1.5 * shape[2] - 1, 2 * shape[4] - 1.5]) @ [
        normal,
        logistic,
        gumbel,
    ]
    tilt = 0.2 * shape[3] * np.logaddexp(0, 2 * (z - 0.5)) / 2
    return np.asarray(np.logaddexp(blend + tilt - log_width, FLOOR))
