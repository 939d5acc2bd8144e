"""Draw one aspect of a fit on one set of axes."""

import numpy as np
from matplotlib.axes import Axes

from divrate.common.style import COLOURS, GREY, shade
from divrate.fit.base import Fit
from divrate.fit.likelihood import LikelihoodFit


def draw_sample(fit: Fit, ax: Axes) -> None:
    """The histogram, with the fitted density over it, and its parts if it has several."""
    edges, counts = fit.histogram.edges, fit.histogram.counts
    heights = counts / (fit.n * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=GREY, label="measured")
    x = np.linspace(edges[0], edges[-1], 600)
    density = fit.measured_density if isinstance(fit, LikelihoodFit) else fit.density
    ax.plot(x, density(x), color=COLOURS[0], label="fitted")
    if isinstance(fit, LikelihoodFit) and (
        fit.settings.get("debris") or fit.settings.get("clumps")
    ):
        cells = fit.measured_density(x, "cells")
        ax.plot(x, cells, "--", color="black", linewidth=1, label="cells")
        for part, colour in [("debris", COLOURS[2]), ("clumps", COLOURS[3])]:
            if fit.settings[part]:
                ax.fill_between(
                    x, fit.measured_density(x, part), color=colour, alpha=0.6, label=part
                )
        # A spike of debris may run off the top, so that the cells stay in view.
        ax.set_ylim(0, 1.08 * min(max(heights.max(), cells.max()), 2.5 * cells.max() or np.inf))
    ax.set(xlabel="size", ylabel="density")
    ax.legend(frameon=False)


def draw_residuals(fit: LikelihoodFit, ax: Axes) -> None:
    """The residuals of the test's bins, against the range that chance explains."""
    ax.axhspan(-2, 2, color=GREY, alpha=0.5, linewidth=0)
    ax.stairs(fit.goodness.residuals, fit.goodness.edges, fill=True, color=COLOURS[0])
    ax.set(xlabel="size", ylabel="measured − fitted, in SDs")
    ax.set_xlim(fit.histogram.edges[0], fit.histogram.edges[-1])


def draw_division_sizes(fit: Fit, ax: Axes) -> None:
    """The distribution of size at division and, where the fit has it, at birth."""
    low, high = fit.reliable_range
    if isinstance(fit, LikelihoodFit):
        x = np.linspace(0.7 * low, 1.25 * high, 400)
        for label, colour, density, band in [
            ("at birth", COLOURS[2], fit.birth_size_density, fit.birth_size_band),
            ("at division", COLOURS[1], fit.division_size_density, fit.division_size_band),
        ]:
            ax.plot(x, density(x), color=colour, label=label)
            if fit.verdict != "rejected":
                shade(ax, x, band(x), colour)
        ax.set(xlabel="size", ylabel="density")
    else:
        x = np.linspace(low, high, 400)
        ax.plot(x, fit.flux(x), color=COLOURS[1], label="at division")
        ax.set(xlabel="size", ylabel="flux of divisions H")
    ax.legend(frameon=False)
