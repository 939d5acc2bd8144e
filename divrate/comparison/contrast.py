"""The difference between two conditions in any logged quantity, and its uncertainty."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from divrate.common.arrays import Array
from divrate.comparison.design import LASTING, Design
from divrate.fit.likelihood import LikelihoodFit

# For one fit: some values, and their derivatives (rows) along the axes of its joint covariance.
Measure = Callable[[LikelihoodFit], tuple[Array, Array]]
LEAST_P = 1e-16


@dataclass(frozen=True, eq=False)
class Contrast:
    """The other condition's mean less the reference's, for each of several quantities."""

    difference: Array
    # Standard errors with their degrees of freedom. The one that gives the widest margin counts.
    errors: list[tuple[Array, Array | float]]
    systematic: Array  # the standard error that no number of replicates would remove
    among: int  # the number of comparisons, for Sidak's correction

    def margin(self, level: float) -> Array:
        """Half the width of intervals that hold together, `among` of them, at this level."""
        return self._margin(-np.expm1(np.log(level) / self.among))

    def p_values(self) -> Array:
        """One less the level at which each interval just reaches zero."""

        def excess(log_p: float, i: int) -> float:
            return float(self._margin(np.exp(log_p))[i] - abs(self.difference[i]))

        least = np.log(LEAST_P)
        logs = [
            least if excess(least, i) <= 0 else optimize.brentq(excess, least, 0, args=(i,))
            for i in range(self.difference.size)
        ]
        return np.asarray(-special.expm1(self.among * special.log1p(-np.exp(logs))))

    def _margin(self, alpha: float) -> Array:
        if alpha >= 1:
            return np.zeros(self.difference.size)
        margins = [-special.stdtrit(freedom, alpha / 2) * error for error, freedom in self.errors]
        lasting = special.ndtri(alpha / 2) * self.systematic
        return np.asarray(np.hypot(np.max(margins, axis=0), lasting))


def contrast(design: Design, measure: Measure) -> Contrast:
    """Compare the cultures' values, each culture of a side (or of a day) with the same weight.

    A fit's error has a part that is its own, and a part from each option that is not known. The
    second is the same in every replicate, so their scatter does not show it; and if both sides
    share the option, only the difference between its effects on them remains.
    """
    values, variances, effects = map(
        np.array, zip(*(_parts(each.fit, measure) for each in design.cultures), strict=True)
    )
    own = np.maximum(variances - np.sum(effects**2, axis=1), 0)
    weights, sides = design.differences.mean(axis=0), design.sides

    # An organism's range for the offset follows the cells' size, and the instrument does not.
    widths = np.array([_widths(each.fit) for each in design.cultures])
    typical = widths.sum(axis=0) / np.maximum((widths > 0).sum(axis=0), 1)
    shared = np.isin(LASTING, design.shared)
    effects *= np.where(shared, typical / np.where(widths > 0, widths, 1), 1)[:, :, None]
    first, second = (np.tensordot(weights * (sides == side), effects, 1) for side in (0, 1))
    systematic = np.where(shared[:, None], (first + second) ** 2, first**2 + second**2).sum(axis=0)

    # A few cultures can agree by luck, but no mean is known better than its cells allow.
    counting = np.sqrt(weights**2 @ own), np.inf
    errors = [counting, *_scatter(design, values)]
    return Contrast(weights @ values, errors, np.sqrt(systematic), design.among)


def _parts(fit: LikelihoodFit, measure: Measure) -> tuple[Array, Array, Array]:
    """The values, their variances, and their errors when an option is off by one prior SD.

    An estimate's error is independent of the data. So its covariance with an option, over all
    that the prior allows, is their posterior covariance. Results are linear in the option's
    position Phi(z), whose prior is uniform, with a variance of 1/12.
    """
    values, gradient = measure(fit)
    joint, places = fit._posterior.joint_covariance, fit._posterior.places
    cross = gradient @ joint
    slopes = np.exp(-(places**2) / 2) / np.sqrt(2 * np.pi)
    columns = cross[:, len(joint) - places.size :] * slopes * np.sqrt(12)
    found = {unknown.name: column for unknown, column in zip(fit.unknowns, columns.T, strict=True)}
    effects = np.array([found.get(name, np.zeros(values.size)) for name in LASTING])
    return values, np.sum(cross * gradient, axis=1), effects


def _widths(fit: LikelihoodFit) -> list[float]:
    found = {unknown.name: unknown.range[1] - unknown.range[0] for unknown in fit.unknowns}
    return [found.get(name, 0.0) for name in LASTING]


def _scatter(design: Design, values: Array) -> list[tuple[Array, Array | float]]:
    """The errors of the paired t-test, or of Student's and Welch's.

    Student's fails if the side with fewer cultures scatters more. Welch's fails if that side has
    two or three, which happen to agree. With two a side Student's is safe, and Welch's could fall
    to one degree of freedom and see nothing.
    """
    if design.paired:
        daily = design.differences @ values
        return [(daily.std(axis=0, ddof=1) / np.sqrt(len(daily)), len(daily) - 1)]
    groups = [values[design.sides == side] for side in (0, 1)]
    k = np.array([[len(group)] for group in groups])
    squares = np.array([np.sum((group - group.mean(axis=0)) ** 2, axis=0) for group in groups])
    errors: list[tuple[Array, Array | float]] = []
    if freedom := len(values) - 2:
        errors.append((np.sqrt(squares.sum(axis=0) / freedom * np.sum(1 / k)), freedom))
    if k.min() > 1 and k.max() > 2:
        parts = np.maximum(squares / (k * (k - 1)), 1e-100)
        total = parts.sum(axis=0)
        errors.append((np.sqrt(total), total**2 / np.sum(parts**2 / (k - 1), axis=0)))
    return errors
