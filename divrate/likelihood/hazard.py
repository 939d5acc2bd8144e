"""A parametric division rate: the hazard of a single-peaked distribution of log size at division.

With z = (u - place) / width, the log hazard is a blend of those of three distributions. The
normal's keeps rising, the logistic's levels off, and Gumbel's is a straight line. Beyond the peak
it may tilt further.

The five shape parameters are standard normal. Their scales are a judgement: two standard
deviations are a factor of 1.6 in the place and of 2.7 in the width, and give the logistic or
Gumbel's part over 75% of the blend.
"""

import math

import numpy as np
from scipy import integrate, special

from divrate.common.arrays import Array

SHAPE_SIZE, FILAMENT_SIZE = 5, 2  # the numbers of parameters
PLACE, PLACE_SD = 0.38, 0.25  # the mean size at division is the mean over log 2: 1.5 medians
LOG_WIDTH_SD = 0.5
LOGISTIC = 1.7  # the logistic distribution of this scale is the closest to the standard normal
GUMBEL = math.pi / math.sqrt(6)  # with this slope, Gumbel's distribution has a variance of 1
FLOOR = -25.0  # a rate this low is as good as none, and a spline follows a level curve better
# The logit of the share of cycles that miss their division, and the log of their hazard after it.
FILAMENT_LOGIT, FILAMENT_LOGIT_SD = -4.2, 1.6
FILAMENT_LOG_HAZARD, FILAMENT_LOG_HAZARD_SD = math.log(3), 0.35


def log_hazard(u: Array, shape: Array, cv: float, filaments: Array) -> Array:
    """The log hazard at the increasing u = log(x / median), for a first guess `cv` of the width.

    Each row of `shape` and `filaments` gives one curve. For an organism that has no filaments,
    the latter has no columns.
    """
    place, width, logistic_part, tilt, gumbel_part = shape.T[:, :, None]
    log_width = math.log(cv) + LOG_WIDTH_SD * width
    z = (u - PLACE - PLACE_SD * place) * np.exp(-log_width)
    normal = -(z**2) / 2 - math.log(2 * math.pi) / 2 - special.log_ndtr(-z)
    logistic = math.log(LOGISTIC) + special.log_expit(LOGISTIC * z)
    gumbel = GUMBEL * z - np.euler_gamma + math.log(GUMBEL)
    # The odds of these two parts against the normal one.
    first, second = np.exp(1.5 * logistic_part), np.exp(2 * gumbel_part - 2)
    found = (normal + first * logistic + second * gumbel) / (1 + first + second) - log_width
    found += 0.2 * tilt * np.logaddexp(0, 2 * z - 1)
    if filaments.size:
        found = _with_filaments(u, found, *filaments.T[:, :, None])
    return np.asarray(np.logaddexp(found, FLOOR))


def _with_filaments(u: Array, usual: Array, share: float, level: float) -> Array:
    """The log hazard of a mixture of usual cycles and cycles whose hazard stays low.

    It is the two hazards' mean among the cells that are left, of which ever more are filaments.
    """
    low = -np.logaddexp(-usual, -FILAMENT_LOG_HAZARD - FILAMENT_LOG_HAZARD_SD * level)
    excess = np.exp(np.minimum(usual, 10)) - np.exp(low)
    logit = integrate.cumulative_trapezoid(excess, u, initial=0)
    logit += FILAMENT_LOGIT + FILAMENT_LOGIT_SD * share
    return np.asarray(
        np.logaddexp(special.log_expit(-logit) + usual, special.log_expit(logit) + low)
    )
