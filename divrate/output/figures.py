"""Whole figures, as PNG bytes. Names from users' files are drawn as plain text, never as math."""

import io
import warnings
from collections.abc import Sequence

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from divrate.common.style import COLOURS, with_unit
from divrate.comparison.plots import draw_cultures, draw_rate_ratio
from divrate.comparison.result import Comparison, rate_ratio_curve
from divrate.fit.base import Fit
from divrate.fit.likelihood import LikelihoodFit
from divrate.output import plots


# The user's matplotlibrc is for their own plots, and may ask for LaTeX or fonts that are absent.
@style.context("default")
def fit_figure(fit: Fit, column: str) -> bytes:
    """The sample, the rate, the residuals if there are any, and the sizes at division."""
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    axes = figure.subplot_mosaic("sr;ed" if isinstance(fit, LikelihoodFit) else "sr;sd")
    sample, rate, division = axes["s"], axes["r"], axes["d"]
    plots.draw_sample(fit, sample)
    fit.plot(rate, color=COLOURS[0])
    plots.draw_division_sizes(fit, division)
    sample.set_title("Cell sizes")
    division.set_title("Sizes at which cells divide")
    if isinstance(fit, LikelihoodFit):
        trusted = fit.verdict != "rejected"
        rate.set_title(
            "Division rate, with its 95% band" if trusted else "Division rate (rejected)"
        )
        axes["e"].set_title("Residuals (grey: within chance)")
        plots.draw_residuals(fit, axes["e"])
    else:
        rate.set_title("Division rate")
    _label(figure, rate, fit, column)
    return _png(figure)


@style.context("default")
def comparison_figure(fits: Sequence[tuple[str, Fit]], column: str) -> bytes:
    """Every sample's rate, and its mean size at division; the rows on the right are the legend."""
    figure = Figure(figsize=(10, min(max(4, 1 + 0.22 * len(fits)), 90)), layout="constrained")
    rates, sizes = figure.subplots(1, 2, width_ratios=[3, 2])
    names = []
    for row, (name, fit) in enumerate(fits):
        rejected = isinstance(fit, LikelihoodFit) and fit.verdict == "rejected"
        names.append(_short(name) + " (rejected)" * rejected)
        lap, place = divmod(row, len(COLOURS))
        colour, line, marker = COLOURS[place], ("-", "--", ":")[lap % 3], "os^"[lap % 3]
        fit.plot(rates, color=colour, linestyle=line)
        sizes.plot(fit.division_size_mean, row, marker, color=colour)
        if isinstance(fit, LikelihoodFit) and not rejected:
            sizes.plot(fit.interval("division_size_mean"), [row, row], line, color=colour)
    sizes.set_yticks(range(len(fits)), names, parse_math=False)
    sizes.set(title="Mean size at division", ylim=(len(fits) - 0.5, -0.5))
    rates.set_title("Division rate")
    _label(figure, rates, fits[0][1], column)
    return _png(figure)


@style.context("default")
def conditions_figure(comparisons: Sequence[Comparison]) -> bytes:
    """The mean and the CV at division, with one point for each culture."""
    few = len(comparisons) < 4
    size = (9, 3.8) if few else (min(max(9, 0.5 * len(comparisons)), 60), 7.5)
    figure = Figure(figsize=size, layout="constrained")
    means, cvs = figure.subplots(*((1, 2) if few else (2, 1)))
    draw_cultures(means, [each.summary() for each in comparisons], "division_size_mean")
    draw_cultures(cvs, [each.summary() for each in comparisons], "division_size_cv")
    return _png(figure)


@style.context("default")
def rate_ratio_figure(comparison: Comparison) -> bytes:
    """The ratio of two conditions' rates, as it is and after scaling."""
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for ax, scaled in zip(figure.subplots(1, 2), (False, True), strict=True):
        draw_rate_ratio(ax, rate_ratio_curve(comparison, scaled=scaled))
    return _png(figure)


def _label(figure: Figure, rate: Axes, fit: Fit, column: str) -> None:
    rate.set_ylabel(
        f"divisions per cell and {_short(fit.time_unit) or 'unit of time'}", parse_math=False
    )
    for ax in figure.axes:
        ax.set_xlabel(_short(with_unit(column, fit.size_unit)), parse_math=False)


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= 48 else f"{text[:22]}…{text[-25:]}"


def _png(figure: Figure) -> bytes:
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks still stands whole in the report and the tables.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(buffer, format="png", dpi=140, metadata={"Software": None})
    return buffer.getvalue()
