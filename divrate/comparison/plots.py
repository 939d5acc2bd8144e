"""Draw comparisons of conditions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from divrate.common.style import COLOURS, GREY, shade, with_unit
from divrate.fit.words import NUMBER_LABELS

if TYPE_CHECKING:
    from divrate.comparison.result import Comparison


def draw_cultures(comparisons: Sequence["Comparison"], ax: Axes, name: str) -> None:
    """One point for each culture, with the reference first. Pairs are joined, if there is room.

    Beside each other condition stands the ratio's 95% interval, times the reference's value. So
    it misses the reference's dashed line just when the difference is significant.
    """
    summaries = [comparison.summary() for comparison in comparisons]
    columns: list[dict[str, float]] = [{}]  # the comparisons may use different references' cultures
    for i, (comparison, summary) in enumerate(zip(comparisons, summaries, strict=True), 1):
        cultures, found = comparison._design.cultures, summary["quantities"][name]
        columns[0] |= {c.name: getattr(c.fit, name) for c in cultures if c.side == 0}
        columns.append({c.name: getattr(c.fit, name) for c in cultures if c.side == 1})
        ends = found["reference"] * np.array([found["lower"], found["upper"]])
        ax.plot([i + 0.27] * 2, ends, color="black", linewidth=1.2)
        ax.plot(i + 0.27, found["other"], "s", color="black", markersize=3.5)
        ax.plot([i - 1.3 if i == 1 else i - 0.5, i + 0.5], [found["reference"]] * 2, "--",
                color=COLOURS[-1], linewidth=0.8, zorder=1)  # fmt: skip
    places = [
        dict(zip(column, i + np.linspace(-0.16, 0.16, len(column) + 2)[1:-1], strict=True))
        for i, column in enumerate(columns)
    ]
    if len(comparisons) == 1 and comparisons[0]._design.paired:
        cultures = comparisons[0]._design.cultures
        for pair in ((a, b) for a in cultures for b in cultures if a.side < b.side):
            if pair[0].day == pair[1].day:
                x = [places[c.side][c.name] for c in pair]
                ax.plot(x, [getattr(c.fit, name) for c in pair], color=GREY, linewidth=1, zorder=1)
    for i, (column, place) in enumerate(zip(columns, places, strict=True)):
        colour = COLOURS[i % (len(COLOURS) - 1)]
        ax.plot(list(place.values()), list(column.values()), "o", color=colour, markersize=5)

    labels = [summaries[0]["names"][0], *(summary["names"][1] for summary in summaries)]
    crowded = len(labels) * max(map(len, labels)) > 36
    slant: dict[str, Any] = (
        {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    )
    ax.set_xticks(
        range(len(labels)), [_short(label) for label in labels], parse_math=False, **slant
    )
    unit = summaries[0]["size_unit"] if name.endswith("mean") else ""
    label = with_unit(NUMBER_LABELS[name].replace("Mean", "mean"), unit)
    ax.set_ylabel(label, parse_math=False)
    ax.set_xlim(-0.5, len(labels) - 0.5)
    # The interval from two cultures can be so long that it would crush the points together.
    values, (low, high) = [v for column in columns for v in column.values()], ax.get_ylim()
    ax.set_ylim(max(low, min(values) / 1.6), min(high, max(values) * 1.6))


def draw_rate_ratio(comparison: "Comparison", ax: Axes, *, scaled: bool) -> None:
    """The ratio of the rates with its 95% band, at the sizes at which the cultures divide."""
    unit = max(each.fit.size_unit for each in comparison._design.cultures)
    label = "size / mean size at division" if scaled else with_unit("size", unit)
    ax.set_xlabel(label, parse_math=False)
    ax.set_ylabel("ratio of rates" + ", after scaling" * scaled)
    span = comparison.reliable_range(scaled=scaled)
    if span is None:
        ax.text(0.5, 0.5, "No sizes in common", ha="center", transform=ax.transAxes)
        return
    # Newborn cells hardly divide, and the ratio of two such rates would fill the picture.
    fits = [each.fit for each in comparison._design.cultures]
    start = min(
        f.division_size_mean ** (not scaled) * np.exp(-2 * f.division_size_cv) for f in fits
    )
    x = np.linspace(start if span[0] < start < span[1] else span[0], span[1], 120)
    ax.axhline(1, color=COLOURS[-1], linestyle="--", linewidth=0.8)
    ax.plot(x, comparison.rate_ratio(x, scaled=scaled), color=COLOURS[1])
    band = comparison.rate_band(x, scaled=scaled)
    shade(ax, x, band, COLOURS[1])
    ax.set_yscale("log")
    low, high = np.clip(ax.get_ylim(), [1e-4, 2], [0.5, 1e4])
    ax.set_ylim(low, high)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def _short(label: str) -> str:
    return label if len(label) <= 28 else f"{label[:13]}…{label[-14:]}"
