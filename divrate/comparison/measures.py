"""What is compared: logged quantities of one fit, with their gradients (see `Measure`)."""

import math

import numpy as np

from divrate.common.arrays import Array
from divrate.fit.likelihood import LikelihoodFit
from divrate.likelihood.quantities import NUMBERS

MEAN = "division_size_mean"
# Steepness is read between sizes this many CVs from the mean size at division. Further out there
# are few divisions, and the fit's prior would decide.
LANDMARKS = np.array([-1.0, 0.0, 1.0])


def log_number(fit: LikelihoodFit, name: str) -> tuple[Array, Array]:
    gradient = np.zeros((1, len(fit._posterior.joint_covariance)))
    gradient[0, fit._posterior.log_rate.coefficients.size + NUMBERS.index(name)] = 1
    return np.log([max(getattr(fit, name), 1e-300)]), gradient


def log_rate(fit: LikelihoodFit, x: Array) -> tuple[Array, Array]:
    rate = fit._posterior.log_rate
    gradient = np.zeros((x.size, len(fit._posterior.joint_covariance)))
    gradient[:, : rate.coefficients.size] = rate._basis(x)
    return rate(x), gradient


def scaled_log_rate(fit: LikelihoodFit, x: Array) -> tuple[Array, Array]:
    """log B for each doubling, at sizes in units of the culture's own mean size at division."""
    sizes, rate = x * fit.division_size_mean, fit._posterior.log_rate
    values, gradient = log_rate(fit, sizes)
    slope = (rate(sizes * math.exp(1e-4)) - rate(sizes * math.exp(-1e-4))) / 2e-4
    doubling_time = fit.settings["doubling_time"] or math.log(2) / fit.settings["growth_rate"]
    return values + math.log(doubling_time), gradient + slope[:, None] * log_number(fit, MEAN)[1]


def shape(fit: LikelihoodFit, typical_cv: float) -> tuple[Array, Array]:
    """What no change of the units of size and time can alter.

    That is the CV at division, and the rise of log B up to the mean size at division and beyond.
    """
    cv, cv_gradient = log_number(fit, "division_size_cv")
    values, gradient = scaled_log_rate(fit, np.exp(typical_cv * LANDMARKS))
    return np.append(cv, np.diff(values)), np.vstack([cv_gradient, np.diff(gradient, axis=0)])
