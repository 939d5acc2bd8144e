"""A fit's summary as text, for the terminal, a notebook and the report."""

from functools import partial
from typing import Any

from divrate.common.text import Rows, estimate_text, p_text
from divrate.model.nuisance import NUISANCE

Summary = dict[str, Any]
VERDICTS = {
    "fits": "fits",
    "approximate": "approximate: a small misfit",
    "rejected": "rejected: do not use these numbers",
}
NUMBER_LABELS = {
    "division_size_mean": "Mean size at division",
    "division_size_cv": "CV of size at division",
    "birth_size_mean": "Mean size at birth",
    "birth_size_cv": "CV of size at birth",
    "kappa": "Growth constant kappa",
}
WORTH_MEASURING = 0.15  # the share of a variance below which an unknown is not named


def assumption(settings: dict[str, Any], uncertain: bool, trusted: bool) -> str:
    """One line on what the intervals take for granted."""
    if not trusted:
        return "The fit is rejected, so its intervals do not hold."
    if organism := settings.get("organism"):
        also = ", and use your calibration" if "calibration" in settings else ""
        return f"The intervals allow for the usual faults of an experiment ({organism}){also}."
    what = "that the options without a range are exact" if uncertain else "an ideal experiment"
    return f"The intervals assume {what}. For real cells, name the organism (--organism)."


def describe(summary: Summary) -> Rows:
    """Pairs of a label and a text. A rejected fit shows no intervals, since they do not hold."""
    trusted, unit = summary.get("verdict") != "rejected", f" {summary['size_unit']}".rstrip()
    rows = [("Verdict", VERDICTS[summary["verdict"]])] if "verdict" in summary else []
    counted = "Objects" if summary["settings"].get("debris") else "Cells"
    gated = summary.get("n_outside_gate")
    rows.append(
        (counted, f"{summary['n']:,}" + (f", and {gated:,} outside the gate" if gated else ""))
    )
    shown = [name for name in NUMBER_LABELS if name in summary]
    if not trusted:
        shown = [name for name in shown if name.startswith("division")]
    elif summary.get("unknowns"):  # with an uncertain growth power, kappa has no fixed unit
        shown.remove("kappa")
    for name in shown:
        show = partial(estimate_text, name=name)
        text = show(summary[name]) + (unit if name.endswith("mean") else "")
        low, high = summary.get("intervals", {}).get(name, (0, 0))
        if trusted and low < high:
            text += f" (95% interval {show(low)} to {show(high)})"
        rows.append((NUMBER_LABELS[name], text))
    if trusted:
        rows.append(
            (
                "Reliable for sizes",
                " to ".join(map(estimate_text, summary["reliable_range"])) + unit,
            )
        )
    if "bandwidths" in summary:
        rows.append(
            (
                "Bandwidths of N and D",
                " and ".join(map(estimate_text, summary["bandwidths"])) + unit,
            )
        )
    if "p_value" in summary:
        p = p_text(summary["p_value"])
        misfit = f"{summary['misfit']:.1%} of cells misplaced, {summary['misfit_by_chance']:.1%}"
        rows.append(("Goodness of fit", f"{p}; {misfit} by chance"))
    if trusted and summary.get("unknowns"):
        rows.append(("The data say", _estimates(summary["unknowns"], summary["size_unit"])))
        rows.append(("To narrow the answer", _next_step(summary["unknowns"])))
    if trusted and "assumes" in summary:
        rows.append(("Assumptions", summary["assumes"]))
    return rows


def _estimates(unknowns: list[Summary], unit: str) -> str:
    found, undetermined = [], []
    for each in unknowns:
        row, (low, high), (least, most) = NUISANCE[each["name"]], each["interval"], each["range"]
        lower, value, upper = (row.amount(x, unit) for x in (low, each["value"], high))
        if not each["determined"]:
            undetermined.append(row.label)
        elif least == 0 and (low < 0.1 * high or high < 0.001 * most):
            found.append(f"{row.label} under {upper}")
        elif low < 0 < high:
            found.append(f"{row.label} between {lower} and {upper}")
        elif low > most - 0.25 * (most - least):
            found.append(f"{row.label} about {value}, near the top of its range")
        else:
            found.append(f"{row.label} about {value}")
    if undetermined:
        found.append(f"not determined: {', '.join(undetermined)}")
    return "; ".join(found)


def _next_step(unknowns: list[Summary]) -> str:
    """For the mean and the CV, the unknown whose measurement would remove the most variance."""
    steps = []
    for key, what in [("share_of_mean", "mean"), ("share_of_cv", "CV")]:
        most = max(unknowns, key=lambda each: each[key])
        if most[key] >= WORTH_MEASURING:
            row = NUISANCE[most["name"]]
            how = " by a calibration" if row.change and most["source"] == "organism" else ""
            share = f"{most[key]:.0%} of its variance"
            steps.append(f"for the {what}, measure the {row.label}{how} ({share})")
        else:
            steps.append(f"for the {what}, measure more cells")
    return "; ".join(steps)
