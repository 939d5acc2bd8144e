"""A paragraph for the methods section of a paper, filled in with one fit's settings."""

from divrate.common.text import p_text
from divrate.fit.words import Summary
from divrate.model.nuisance import NUISANCE, OPTIONS

PAPER = "Doumic, Hoffmann, Reynaud-Bouret and Rivoirard (2012)"


def methods_paragraph(summary: Summary) -> str:
    settings = summary["settings"]
    sentences = [
        f"The division rate was estimated from {summary['n']:,} measured sizes with divrate "
        f"{summary['version']}, by inverting the steady growth-fragmentation equation for "
        f"{'single lineages' if settings.get('sampling') == 'lineage' else 'a growing population'}"
        f" with {_clock(summary)}."
    ]
    if summary["method"] == "gl":
        sentences.append(
            f"We used the kernel estimator of {PAPER} with the {settings['protocol']} protocol, "
            f"assuming exact halves and {_growth(settings['growth'])}."
        )
        return " ".join(sentences)

    prior = "a catalogue of smooth shapes"
    if settings.get("organism"):
        prior = f"single-peaked laws of the size at division (organism: {settings['organism']})"
    sentences.append(
        f"The logarithm of the rate was a cubic spline, with Gaussian priors around {prior}. It "
        "was fitted to the binned sizes by their multinomial likelihood, and 95% intervals come "
        "from approximate Bayesian model averaging with Laplace's method."
    )
    sentences += _experiment(summary)
    if gate := settings["gate"]:
        ends = [
            f"{side} {end:g}" for side, end in zip(("below", "above"), gate, strict=True) if end
        ]
        if ends:
            sentences.append(
                f"Sizes {' or '.join(ends)} were left out, which the likelihood allowed for."
            )
    p = p_text(summary["p_value"])
    outcome = {
        "fits": "The model was not rejected",
        "approximate": "The model showed a small misfit",
        "rejected": "The model was rejected",
    }
    sentences.append(f"{outcome[summary['verdict']]} (Pearson's test, {p}).")
    return " ".join(sentences)


def _clock(summary: Summary) -> str:
    settings, unit = summary["settings"], summary["time_unit"]
    if settings["doubling_time"] is None:
        text = f"a growth rate of {settings['growth_rate']:.4g}{f' per {unit}' * bool(unit)}"
    else:
        name = "mean cycle time" if settings.get("sampling") == "lineage" else "doubling time"
        text = f"a {name} of {settings['doubling_time']:.4g} {unit}".rstrip()
    error = settings.get("growth_rate_se")
    return f"{text} (standard error of the growth rate, {error:.2g})" if error else text


def _growth(law: str | float) -> str:
    return f"{law} growth" if isinstance(law, str) else f"growth at a speed of size^{law:g}"


def _experiment(summary: Summary) -> list[str]:
    settings = summary["settings"]
    known, absent, ranges = [], [], []
    for name in OPTIONS:
        quantity = NUISANCE[name]
        value = settings.get(name, 0)
        if isinstance(value, list):
            ranges.append(f"{quantity.label} {value[0]:.3g} to {value[1]:.3g}")
        elif name == "growth":
            known.append(_growth(value))
        elif value:
            known.append(f"{quantity.label} {value:.3g}")
        else:
            absent.append("uneven division" if name == "split_sd" else quantity.label)
    if settings["split_mean"] != 0.5:
        known.append(f"a daughter's mean share of {settings['split_mean']:.3g}")
    if absent:
        known.append(f"no {', '.join(absent[:-1])}{' or ' * (len(absent) > 1)}{absent[-1]}")
    sentences = [f"We assumed {'; '.join(known)}."] if known else []
    if ranges:
        sentences.append(f"Results were averaged over these ranges: {'; '.join(ranges)}.")
    return sentences
