"""The result of the likelihood estimator."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from divrate.common.arrays import Array, bounded_exp
from divrate.common.errors import choice
from divrate.common.spline import Spline
from divrate.fit.base import Fit
from divrate.fit.text import assumption
from divrate.likelihood.goodness import Goodness
from divrate.likelihood.posterior import NuisanceEstimate, Posterior
from divrate.likelihood.quantities import NUMBERS
from divrate.model.priors import normal_factor


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LikelihoodFit(Fit):
    """The result of `estimate`: a `Fit` with bands, intervals and a test of the model.

    Attributes
    ----------
    verdict
        "fits"; "approximate" for a small misfit, as any large sample shows; or "rejected", when
        the results must not be used and a warning says why. Its intervals and bands then do not
        hold, which `summary()` marks under "intervals_hold".
    unknowns
        For each uncertain nuisance parameter, what the data said of it: its `name`, its prior's
        `range` and `source`, its `value` and 95% `interval`, whether it was `determined`, and
        `share_of_mean` and `share_of_cv`, the shares of the variances of the size at division that
        knowing it would remove.
    n_outside_gate
        The number of sizes that the gate left out.
    birth_size_mean, birth_size_cv
        The mean and coefficient of variation of the size of newborn cells.
    goodness
        The test of the model: `p_value`, `misfit`, `misfit_by_chance`, and for its bins `edges`,
        `observed`, `expected` and `residuals`.
    converged
        False if the search for the best rate stopped short; a warning then says so too.
    """

    method: ClassVar[str] = "likelihood"
    verdict: str
    unknowns: tuple[NuisanceEstimate, ...]
    n_outside_gate: int
    birth_size_mean: float
    birth_size_cv: float
    goodness: Goodness
    converged: bool
    _posterior: Posterior

    def division_rate(self, x: ArrayLike) -> Array:
        """The division rate B, always positive. Far beyond the data it is held constant."""
        return bounded_exp(self._posterior.log_rate(x))

    def density(self, x: ArrayLike) -> Array:
        """The density N of the cells that B produces, without noise, gated or not."""
        return self._posterior.density.positive(x)

    def measured_density(self, x: ArrayLike, part: str = "all") -> Array:
        """The density to lay over the histogram: noise added, and scaled to 1 within the gate.

        It is the sum of three parts, "cells", "clumps" and "debris", which `part` picks from.
        """
        post = self._posterior
        parts = {
            "cells": post.measured_density,
            "clumps": post.measured_clumps,
            "debris": post.measured_debris,
        }
        if choice("part", part, ["all", *parts]) != "all":
            return parts[part].positive(x)
        return np.asarray(sum(curve.positive(x) for curve in parts.values()))[()]

    def flux(self, x: ArrayLike) -> Array:
        """The flux of divisions H = BN."""
        return self.division_rate(x) * self.density(x)

    def band(
        self, x: ArrayLike, level: float = 0.95, *, simultaneous: bool = False
    ) -> tuple[Array, Array]:
        """The lower and upper edges of a band for B.

        By default it aims to hold B at each size with probability `level`. A `simultaneous` band
        aims to hold the whole curve over the reliable range, and is wider. Both fall short at
        corners of B, and at features too small for the sample to reveal.
        """
        rate, factor = self._posterior.log_rate, normal_factor(level)
        if simultaneous:
            factor = max(factor, rate.simultaneous_factor(*self.reliable_range, level))
        return bounded_exp(rate.quantile(x, -factor)), bounded_exp(rate.quantile(x, factor))

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """An interval for "kappa", or for the mean or CV of a size, such as "division_size_cv"."""
        name, z = choice("name", name, NUMBERS), normal_factor(level)
        below, above = (self._posterior.log_quantile(name, end) for end in (-z, z))
        low, high = getattr(self, name) * bounded_exp(np.array([min(below, 0), max(above, 0)]))
        return float(low), float(high)

    def division_size_density(self, x: ArrayLike) -> Array:
        """The density of the size of dividing cells: H, scaled to integrate to 1."""
        return self._posterior.division_density.positive(x)

    def division_size_band(self, x: ArrayLike, level: float = 0.95) -> tuple[Array, Array]:
        """A pointwise band for `division_size_density`."""
        post = self._posterior
        return _density_band(post.division_density, post.division_density_sd, x, level)

    def birth_size_density(self, x: ArrayLike) -> Array:
        """The density of the size of newborn cells."""
        return self._posterior.birth_density.positive(x)

    def birth_size_band(self, x: ArrayLike, level: float = 0.95) -> tuple[Array, Array]:
        """A pointwise band for `birth_size_density`."""
        post = self._posterior
        return _density_band(post.birth_density, post.birth_density_sd, x, level)

    @property
    def _trusted(self) -> bool:
        return self.verdict != "rejected"

    def _band_columns(self, x: Array) -> dict[str, Array]:
        edges = self.band(x) if self._trusted else np.full((2, x.size), np.nan)
        return dict(zip(("lower", "upper"), edges, strict=True))

    def _details(self) -> dict[str, Any]:
        unknowns = [
            asdict(each) | {"range": list(each.range), "interval": list(each.interval)}
            for each in self.unknowns
        ]
        return {
            "verdict": self.verdict,
            "assumes": assumption(self.settings, bool(unknowns), self._trusted),
            "unknowns": unknowns,
            "large_objects": {
                each.name: each.weight for each in self._posterior.explanations if each.name
            },
            "model_error": "size_error" in self._posterior.joint_covariance.names,
            "n_outside_gate": self.n_outside_gate,
            "birth_size_mean": self.birth_size_mean,
            "birth_size_cv": self.birth_size_cv,
            "intervals": {name: list(self.interval(name)) for name in NUMBERS},
            "intervals_hold": self._trusted,
            "p_value": self.goodness.p_value,
            "misfit": self.goodness.misfit,
            "misfit_by_chance": self.goodness.misfit_by_chance,
            "converged": self.converged,
        }


def _density_band(density: Spline, sd: Spline, x: ArrayLike, level: float) -> tuple[Array, Array]:
    value, margin = density.positive(x), normal_factor(level) * sd.positive(x)
    return np.maximum(value - margin, 0), value + margin
