"""What is compared: logged quantities of one fit, with their gradients."""

import math
from collections.abc import Callable

import numpy as np

from divrate.common.arrays import Array
from divrate.fit.likelihood import LikelihoodFit

# Some values, and their derivatives (rows) with respect to the named parts of a joint covariance.
Linearised = tuple[Array, dict[str, Array]]
Measure = Callable[[LikelihoodFit], Linearised]

# Steepness is read between sizes this many CVs from the mean size at division. Further out there
# are few divisions, and the fit's prior would decide.
LANDMARKS = np.array([-1.0, 0.0, 1.0])
STEP = 1e-4  # in log size, for the slope of log B


def growth_rate_of(fit: LikelihoodFit) -> tuple[float, float]:
    """The growth rate that a fit was given, and its standard error."""
    settings = fit.settings
    rate = settings["growth_rate"] or math.log(2) / settings["doubling_time"]
    return rate, settings["growth_rate_se"]


def log_number(fit: LikelihoodFit, name: str) -> Linearised:
    return np.log([max(getattr(fit, name), 1e-300)]), {name: np.ones((1, 1))}


def log_rate(fit: LikelihoodFit, x: Array) -> Linearised:
    rate = fit._posterior.log_rate
    return rate(x), {"rate": rate.basis(x)}


def scaled_log_rate(fit: LikelihoodFit, x: Array) -> Linearised:
    """log B for each doubling, at sizes in units of the culture's own mean size at division."""
    sizes, rate = x * fit.division_size_mean, fit._posterior.log_rate
    values, gradients = log_rate(fit, sizes)
    slope = (rate(sizes * math.exp(STEP)) - rate(sizes * math.exp(-STEP))) / (2 * STEP)
    gradients["division_size_mean"] = slope[:, None]
    # B is proportional to the growth rate, so B for each doubling is free of that rate's error.
    growth_rate, error = growth_rate_of(fit)
    gradients["growth_rate"] = np.full((x.size, 1), -error / growth_rate)
    return values + math.log(math.log(2) / growth_rate), gradients


def shape(fit: LikelihoodFit, typical_cv: float) -> Linearised:
    """What no change of the units of size and time can alter.

    That is the CV at division, and the rise of log B up to the mean size at division and beyond.
    """
    cv, _ = log_number(fit, "division_size_cv")
    values, of_rate = scaled_log_rate(fit, np.exp(typical_cv * LANDMARKS))
    gradients = {
        name: np.pad(np.diff(rows, axis=0), [(1, 0), (0, 0)]) for name, rows in of_rate.items()
    }
    gradients["division_size_cv"] = np.eye(LANDMARKS.size, 1)
    return np.append(cv, np.diff(values)), gradients
