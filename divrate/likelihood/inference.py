"""From a sample and an experiment to a posterior, its verdict and its warnings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from divrate.common.arrays import Array
from divrate.common.errors import Caution
from divrate.likelihood import diagnosis, doubts
from divrate.likelihood.averaging import average, pilot, warm_start
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.goodness import Goodness, dispersion, pearson_test
from divrate.likelihood.laplace import Mode
from divrate.likelihood.posterior import Posterior, summarise
from divrate.likelihood.verdict import approximate, judge
from divrate.model.experiment import Experiment
from divrate.sample.sample import Sample, without_strays

SMALL_SAMPLES = (1000, 100)
UNCONVERGED = Caution(
    "convergence",
    "The fit did not converge, so neither the rate nor its band can be trusted. This mostly "
    "happens when the model does not suit the sample.",
)


@dataclass(frozen=True, eq=False)
class Inference:
    sample: Sample  # without its strays
    experiment: Experiment  # with its offset in the unit of size
    posterior: Posterior
    numbers: dict[str, Any]
    goodness: Goodness
    reliable_range: tuple[float, float]
    converged: bool
    verdict: str
    warnings: tuple[Caution, ...]


def infer(
    everything: Sample, experiment: Experiment, frequency: float, relative_se: float
) -> Inference:
    """Fit, test and judge. The last two arguments are as in `summarise`."""
    centre = everything.typical if experiment.has("debris") else everything.median
    sample, experiment = without_strays(everything, centre), experiment.scaled(centre)
    model = ForwardModel(sample, experiment)
    modes, weights = average(model, pilot(model))
    goodness = pearson_test(model, modes[0])
    verdict = judge(goodness, experiment)
    if not _converged(modes, weights):
        # In a gross misfit a search at full weight crawls. A small sample of the same shape has a
        # flatter likelihood, and still shows the misfit.
        whole = model
        for n in (n for n in SMALL_SAMPLES if n < whole.n):
            model = whole.thinned(n)
            modes, weights = average(model, pilot(model))
            if _converged(modes, weights):
                break
        goodness = pearson_test(whole, modes[0])
        verdict = judge(goodness, experiment)
    elif verdict == "approximate" and not experiment.ideal:
        # Quasi-likelihood: residuals of phi times the variance of counting noise carry the
        # information of n / phi cells.
        model = model.thinned(sample.n / dispersion(goodness))
        modes, weights = average(model, warm_start(model, modes[0]))
    posterior, numbers = summarise(model, modes, weights, frequency, relative_se)
    reliable = _reliable_range(model, posterior)
    converged = _converged(modes, weights)

    # A rejection has one message, for its likeliest cause. Other doubts are only its symptoms.
    rejection = diagnosis.hidden_cells(everything, experiment)
    notes = everything.warnings if rejection else sample.warnings  # the strays were the cells
    misfit = verdict == "rejected" or diagnosis.span(sample, experiment) < diagnosis.HOPELESS
    if misfit and not rejection:
        rejection = diagnosis.explain(sample, experiment, goodness)
        if not converged and rejection.kind == "misfit":
            rejection = Caution("misfit", f"{rejection} The search did not converge either.")
    rejection = rejection or doubts.mixture(posterior, *reliable, experiment)
    rejection = rejection or (None if converged else UNCONVERGED)
    if rejection:
        verdict, warnings = "rejected", [rejection]
    else:
        warnings = []
        if verdict == "approximate":
            warnings += [
                approximate(goodness, sample.n, model.n),
                *diagnosis.undeclared_gate(sample),
            ]
        warnings += doubts.gate(posterior, sample.window)
        warnings += doubts.spread(posterior, numbers["division_size_cv"], experiment)
        warnings += doubts.options(numbers["unknowns"], centre)
    return Inference(
        sample, experiment, posterior, numbers, goodness, reliable, converged, verdict,
        (*notes, *warnings),
    )  # fmt: skip


def _converged(modes: list[Mode], weights: Array) -> bool:
    return bool(weights @ [mode.converged for mode in modes] > 0.5)


def _reliable_range(model: ForwardModel, posterior: Posterior) -> tuple[float, float]:
    """The sizes that leave 8 cells, or one in 200, outside at each end."""
    sample, cells = model.sample, posterior.measured_density
    pure = not (model.experiment.has("debris") or model.experiment.has("clumps"))
    x = np.geomspace(max(sample.lower[0], cells.x[0]), min(sample.upper[-1], cells.x[-1]), 500)
    below = np.maximum.accumulate(cells.integral(x) - cells.integral(x[0]))
    tail = float(np.clip(8 / (sample.n * (1 if pure else max(below[-1], 1e-9))), 0.005, 0.2))
    levels = np.array([tail, 1 - tail])
    low, high = sample.quantile(levels) if pure else np.interp(levels * below[-1], below, x)
    return float(low), float(high)
