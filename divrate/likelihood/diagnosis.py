"""Why a fit is rejected: one message, naming the causes that would explain it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from divrate.common.errors import Caution, InputError
from divrate.likelihood.averaging import pilot
from divrate.likelihood.forward import ForwardModel
from divrate.likelihood.goodness import Goodness, pearson_test
from divrate.likelihood.quantities import Quantities
from divrate.likelihood.verdict import judge, misfit_in_words
from divrate.model.experiment import Experiment
from divrate.model.organisms import ORGANISMS
from divrate.model.scheme import NoSolutionError
from divrate.sample.sample import Sample

# Even if every cell divides at the same size, half of a colony spans a factor of 4/3. These are
# multiples of that span in log size: below the first no count of 30 cells falls by chance, and
# below the second it is the likeliest reason for a misfit.
HOPELESS, NARROW = 0.35, 1.15
USUAL_CV = 0.27  # almost any sample fits once it is stretched enough, but with a CV beyond this


def hidden_cells(everything: Sample, experiment: Experiment) -> Caution | None:
    """If debris outnumbers the cells and is not modelled, it is the debris that gets fitted."""
    typical = everything.typical
    if experiment.has("debris") or typical < 6 * everything.median:
        return None
    cuts = np.geomspace(everything.median, typical, 40)
    held = everything.below(1.2 * cuts) - everything.below(cuts / 1.2)
    # A broad single population thins out steadily, with no valley before its largest cells.
    if held.min() > 0.2 * held[-1]:
        return None
    gate = float(f"{np.median(cuts[held <= held.min() + 0.02 * held[-1]]):.2g}")
    larger = everything.n - everything.below(gate)
    return Caution(
        "debris",
        f"Most objects are far smaller than a group of {larger:,.0f} with a median size of "
        f"{typical:.3g}, and the fit describes the small ones. Do not rely on the rate. If they "
        f"are debris, pass --gate {gate:g} inf, or name the --organism.",
    )


def span(sample: Sample, experiment: Experiment) -> float:
    """The narrowest half of the sample, against the least that cells which divide can give."""
    if _cliffs(sample, declared=True) != (0, math.inf):
        return math.inf  # a gate that cuts through the cells can leave any span
    share = experiment.split_mean if experiment.sampling == "lineage" else 0.5
    offset = experiment.ranges.get("offset", (experiment.offset,))[0] / sample.typical
    return _half_width(sample) / (math.log(4 / 3) * -math.log2(share) * (1 - offset))


def undeclared_gate(sample: Sample) -> Iterator[Caution]:
    low, high = _cliffs(sample, declared=False)
    if (low, high) != (0, math.inf):
        yield Caution(
            "gate",
            f"The histogram stops abruptly. If it was cut off, pass --gate {low:.4g} {high:.4g}.",
        )


def explain(sample: Sample, experiment: Experiment, goodness: Goodness) -> Caution:
    """The message for a sample that the test rejected, or that is hopelessly narrow."""
    width = span(sample, experiment)
    causes = " ".join(_causes(sample, experiment, width))
    if width < NARROW:
        return Caution(
            "narrow",
            "The model does not fit: the sizes span too little for cells that halve. Half of them "
            f"lie within a factor of {math.exp(_half_width(sample)):.2f}, too narrow for a growing "
            f"culture. Do not rely on the rate. {causes}{' ' * bool(causes)}A narrow peak "
            f"{'also ' * bool(causes)}comes from measuring only dividing cells, from a culture "
            "that is synchronised, freshly fed or no longer growing, and from beads. No option "
            "mends those.",
        )
    causes = causes or (
        "None of the causes that were tried explains it. Look for a culture that is not in steady "
        "growth, a mixture of strains, cells selected by stage, or a second peak of other objects "
        "(--gate leaves it out)."
    )
    facts = misfit_in_words(goodness)
    return Caution(
        "misfit", f"The model does not fit this sample {facts} Do not rely on the rate. {causes}"
    )


def _causes(sample: Sample, experiment: Experiment, width: float) -> Iterator[str]:
    """Refit under each candidate, and give a sentence for each that is not rejected."""
    kept: dict[str, Any] = {"sampling": experiment.sampling, "split_mean": experiment.split_mean}
    organism = experiment.organism
    if HOPELESS / 3 < width < 1.4 and not sample.volumes:
        for power, what in [(3, "diameters"), (1.5, "areas")]:
            if _trial(sample.raised(power), organism or "animal", offset=0, **kept):
                yield f"It fits if the sizes are {what} of round cells: if so, pass --{what}."
    if width < 0.6:  # beyond the reach of any offset
        return
    # Options that the user fixed may be what is wrong, so these trials free them all.
    for name in [organism] if organism else ORGANISMS:
        if found := _trial(sample, name, **kept):
            yield _faults(found, sample.typical, named=bool(organism))
            return
    low, high = _cliffs(sample, declared=False)
    if (low, high) != (0, math.inf):
        window = max(low, sample.window[0]), min(high, sample.window[1])
        if _trial(replace(sample, window=window), organism or "bacteria", **kept):
            yield f"It fits if the sizes were cut off: pass --gate {window[0]:.4g} {window[1]:.4g}."
            return
    most = 0.5 * sample.typical
    if not sample.volumes and (
        found := _trial(sample, organism or "bacteria", offset=(0, most), **kept)
    ):
        yield (
            f"It fits if every size holds a constant part of about {found.offset:.2g}, as the "
            f"length of a stubby rod does: measure volumes, or pass --offset 0..{most:.2g}."
        )


def _faults(found: Experiment, typical: float, named: bool) -> str:
    """Name what a fit with an organism's ranges found that the user's options left out."""
    offset = f"an offset of {found.offset:.2g}, as in a rod's length"
    faults = [
        (text, f"--{name} 0..{min(3 * getattr(found, name), most):.2g}")
        for name, least, most, text in [
            ("debris", 0.005, 0.99, f"{found.debris:.1%} debris"),
            ("clumps", 0.003, 0.5, f"{found.clumps:.1%} clumps"),
            ("offset", 0.06 * typical, typical / 2, offset),
            ("pause", 0.01, 0.6, "a pause before division"),
        ]
        if getattr(found, name) > least
    ]
    what = " and ".join(text for text, _ in faults) or "another split, noise or growth law"
    if named:
        return f"It fits with {what}: leave out the options that override the organism's ranges."
    flags = " ".join(flag for _, flag in faults)
    return f"It fits with {what}: name the --organism{f', or pass {flags}' * bool(flags)}."


def _trial(sample: Sample, organism: str, **options: Any) -> Experiment | None:
    """A quick fit under one prior: the options that it finds, if it is a plausible culture."""
    try:
        model = ForwardModel(
            sample, Experiment.describe(organism, **options).scaled(sample.typical)
        )
        mode = pilot(model)
    except (NoSolutionError, InputError):
        return None
    cv = Quantities(model.biology).numbers(mode.state.population)["division_size_cv"]
    rejected = judge(pearson_test(model, mode), model.experiment) == "rejected"
    return None if rejected or cv > USUAL_CV else mode.state.measurement.experiment


def _half_width(sample: Sample) -> float:
    """The least span of log size that holds half of the objects near the cells."""
    first = float(sample.below(sample.typical / 3)) / sample.n
    levels = first + (1 - first) * np.linspace(0.005, 0.495, 50)
    return float(np.log(sample.quantile(levels + (1 - first) / 2) / sample.quantile(levels)).min())


def _cliffs(sample: Sample, declared: bool) -> tuple[float, float]:
    """The ends at which the histogram stops at over 40% of its height, with a gate there or not."""
    ends, inner = [sample.lower[0], sample.upper[-1]], sample.quantile([0.05, 0.95])
    with np.errstate(divide="ignore"):
        steep = np.abs(np.log(inner / ends)) < 0.25 * _half_width(sample)
    low, high = steep & (np.isclose(ends, sample.window, rtol=0.02, atol=0) == declared)
    return float(ends[0]) if low else 0.0, float(ends[1]) if high else math.inf
