"""Does the fitted model account for the sample?"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import special

from divrate.arrays import Array, frozen
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.mode import Mode

LEVEL = 0.01  # a fit warns below this p-value
LEAST_EXPECTED = 6.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Goodness:
    """Pearson's test of the fitted distribution of measured sizes.

    Attributes
    ----------
    p_value
        The chance of a mismatch this large if the model holds. The fit warns below 0.01.
    misfit
        The share of cells that would have to change bins for the counts to match the fit.
    misfit_by_chance
        About what `misfit` would be from counting noise alone.
    edges, observed, expected
        The test's bins and their counts. The outer bins also hold the cells beyond them.
    """

    p_value: float
    misfit: float
    misfit_by_chance: float
    edges: Array = field(repr=False)
    observed: Array = field(repr=False)
    expected: Array = field(repr=False)

    @property
    def residuals(self) -> Array:
        """(observed - expected) / sqrt(expected): mostly within 2 of zero if the model holds."""
        return (self.observed - self.expected) / np.sqrt(self.expected)


def assess(model: ForwardModel, mode: Mode) -> Goodness:
    """Pool the bins and compare Pearson's statistic with its law after fitting.

    Fitting shrinks the residuals' covariance from I to I - X C X', with X their Jacobian and C the
    posterior covariance. A scaled chi-square law is matched to its first two traces.
    """
    starts = _pool(model.n * mode.state.probabilities)
    observed = np.add.reduceat(model.counts, starts)
    expected = model.n * np.add.reduceat(mode.state.probabilities, starts)
    root = np.sqrt(expected)
    jacobian = model.n * np.add.reduceat(mode.slopes.probabilities, starts) / root[:, None]
    absorbed = jacobian @ mode.covariance @ jacobian.T + np.outer(root, root) / model.n
    left = np.clip(1 - np.linalg.eigvalsh(absorbed), 1e-3, 1)
    scale = np.sum(left**2) / left.sum()
    statistic = np.sum((observed - expected) ** 2 / expected)
    edges = np.append(model.cuts[starts], model.cuts[-1])
    edges[[0, -1]] = model.sample.lower[0], model.sample.upper[-1]
    return Goodness(
        p_value=float(special.chdtrc(left.sum() / scale, statistic / scale)),
        misfit=float(np.abs(observed - expected).sum() / (2 * model.n)),
        misfit_by_chance=float(root.sum() * np.sqrt(2 / np.pi * left.mean()) / (2 * model.n)),
        edges=frozen(edges),
        observed=frozen(observed),
        expected=frozen(expected),
    )


def complaints(goodness: Goodness, n: float) -> list[str]:
    """Say in plain words that the test failed, where, and what to try."""
    if goodness.p_value >= LEVEL:
        return []
    worst = int(np.argmax(np.abs(goodness.residuals)))
    p = f"p = {goodness.p_value:.1g}" if goodness.p_value >= 0.001 else "p < 0.001"
    facts = (
        f"({p}): it misplaces {goodness.misfit:.1%} of the cells, where chance explains "
        f"{goodness.misfit_by_chance:.1%}, and there are too "
        f"{'many' if goodness.residuals[worst] > 0 else 'few'} of sizes "
        f"{goodness.edges[worst]:.3g} to {goodness.edges[worst + 1]:.3g}."
    )
    if goodness.misfit - goodness.misfit_by_chance < 0.01 and goodness.misfit < 0.03:
        return [
            f"The model does not fit exactly {facts} The misfit is small, as {round(n):,} cells "
            "can show, but the bands may be too narrow."
        ]
    return [
        f"The model does not fit this sample {facts} Do not rely on the rate. Look for debris or "
        "clumps (set a gate), a mixture of strains, cells selected by stage, uneven division, "
        "measurement noise, or a culture that is not in steady growth."
    ]


def _pool(expected: Array) -> NDArray[np.intp]:
    """The first bin of each pool. Pools hold fewer cells in the tails, where misfit shows first."""
    pools = np.clip(2 * expected.sum() ** (1 / 3), 8, 40)
    root, total = np.cumsum(np.sqrt(expected)), np.cumsum(expected)
    starts, root_done, done = [0], 0.0, 0.0
    for i in range(expected.size - 1):
        enough = min(total[i] - done, total[-1] - total[i]) >= LEAST_EXPECTED
        if enough and root[i] - root_done >= root[-1] / pools:
            starts.append(i + 1)
            root_done, done = root[i], total[i]
    return np.array(starts)
