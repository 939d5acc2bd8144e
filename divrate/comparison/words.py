"""A comparison's summary in words, for the terminal, a notebook and the report."""

from divrate.common.text import p_text, plural
from divrate.fit.likelihood import LikelihoodFit
from divrate.fit.words import NUMBER_LABELS, Summary
from divrate.model.nuisance import NUISANCE

LEVEL = 0.05


def describe(summary: Summary) -> list[tuple[str, str]]:
    """Pairs of a label and a text."""
    sides = zip(summary["cultures"], summary["names"], summary["cells"], strict=True)
    cultures = " and ".join(f"{k} of {name} ({plural(n, 'cell')})" for k, name, n in sides)
    rows = [("Cultures", cultures + _design(summary))]
    for name in ("division_size_mean", "division_size_cv"):
        found = summary["quantities"][name]
        rows.append((NUMBER_LABELS[name], f"{found['ratio']:.3f} times ({_evidence(found, 3)})"))
    p = summary["shape_p_value"]
    verdict = (
        "differs, beyond a change of scale"
        if p < LEVEL
        else "no sign of more than a change of scale"
    )
    shape = f"{verdict} ({p_in_words(p)})"
    return [*rows, ("Shape of the rate", shape), ("Assumptions", summary["assumes"])]


def assumption(fits: list[LikelihoodFit], shared: tuple[str, ...]) -> str:
    """One line on what the intervals take for granted."""
    if not all(fit.unknowns for fit in fits):
        return (
            "The fits assume an ideal experiment, and real noise and clumps pull the ratio of "
            "the CVs towards 1. For real cells, name the organism (--organism)."
        )
    uncertain = {unknown.name for fit in fits for unknown in fit.unknowns}
    labels = [NUISANCE[name].label for name in shared if name in uncertain]
    return f"Taken to be the same in both conditions: {', '.join(labels) or 'no uncertain option'}."


def sentence(summary: Summary) -> str:
    """The result as a paper could state it, with whatever a reader would need to judge it."""
    (reference, other), (k, m) = summary["names"], summary["cultures"]
    mean, cv = (summary["quantities"][f"division_size_{name}"] for name in ("mean", "cv"))
    p = summary["shape_p_value"]
    shape = "differed" if p < LEVEL else "did not differ detectably"
    text = (
        f"The mean size at division of {other} was {mean['ratio']:.2f} times that of {reference} "
        f"({_evidence(mean, 2)}), and its CV {cv['ratio']:.2f} times ({_evidence(cv, 2)}); apart "
        f"from their scale, the division rates {shape} ({p_in_words(p)}; {plural(m, 'culture')} "
        f"against {k}{_design(summary)}"
    )
    if summary["left_out"]:
        text += f"; {len(summary['left_out'])} more left out"
    if any(warning.startswith("Used although rejected") for warning in summary["warnings"]):
        text += "; including fits that failed the test of the model"
    if k == m == 1:
        text += ", so a difference may be that of the flasks and not of the conditions"
    return f"{text})."


def p_in_words(p: float) -> str:
    # A p-value just under the level must not be printed as the level itself.
    digits = 3 if f"{p:.2g}" == f"{LEVEL}" else 2
    return p_text(p, digits)


def _evidence(found: Summary, digits: int) -> str:
    ends = f"{found['lower']:.{digits}f} to {found['upper']:.{digits}f}"
    return f"95% interval {ends}, {p_in_words(found['p_value'])}"


def _design(summary: Summary) -> str:
    days, among = int(summary["paired_days"]), int(summary["among"])
    return f", in {days} pairs" * bool(days) + f", adjusted for {among} comparisons" * (among > 1)
