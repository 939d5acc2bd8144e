"""Tell rows of statistics, which spreadsheets and Fiji add, from cells that bear such a label."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from math import isclose
from typing import Any

import numpy as np

from divrate.common.arrays import Array
from divrate.files.rows import Mask

# These are seldom anything else, whereas SD is also a growth medium and "min" a unit.
_SURE = r"mean|average|avg|median|st(andard|d)?\.? ?dev(iation|\.)?|variance|mittelwert|moyenne"
_OTHER = (
    r"s\.?d\.?|std|s\.?e\.?m?\.?|standard error|c\.?v\.?|var|min(imum)?|max(imum)?|range|mode"
    r"|sum(me)?|(grand |sub)?totals?|count|n|(25|50|75)%"
)
# "Mean length", "SD (um)", "n = 40", and "wt Average" as Excel's subtotals have it.
LABEL = re.compile(
    rf"(({_SURE})( [^\W\d]+)?|{_OTHER}|\S+ (average|mean|total))( ?\(.*\))? ?[:=]?"
    r"([ :=,;]+[\d.,]+)?",
    re.I,
)
_FORMULAS: dict[str, Callable[[Array], Any]] = {
    r"mean|average|avg|mittelwert|moyenne": np.mean,
    r"median": np.median,
    r"dev|^s\.?t?d": partial(np.std, ddof=1),
    r"^min": np.min,
    r"^max": np.max,
    r"^sum|total": np.sum,
}
STEMS = b"mean averag avg median dev varian mittelw moyen total sum".split()  # of any summary


def summary_rows(
    found: Mapping[int, tuple[int, str]], numeric: Mapping[int, bool], sizes: Array, apart: Mask
) -> tuple[set[int], list[str]]:
    """Pick the summaries among rows `found` with a label, and list the doubtful labels kept.

    `numeric` has the columns that can label a size, and tells whether they hold numbers.
    """
    labels = {row: text for row, (_, text) in found.items()}
    times, foot = Counter(labels.values()), sizes.size
    while foot - 1 in labels:
        foot -= 1
    computed = _computed(labels, sizes)

    def looks_it(row: int) -> bool:
        n, beside = times[labels[row]], {labels.get(row - 1), labels.get(row + 1)} - {labels[row]}
        if row >= foot and (n <= 3 or apart[foot]):  # and so not the last of sorted groups
            return True
        return found[row][0] in numeric and (
            bool(numeric[found[row][0]] or np.isnan(sizes[row]) or apart[row])  # 1 / 2 / Mean
            or any(times[other] == n for other in beside if other)  # one SD for each Mean
        )

    # A label is judged by most of its rows, so that no "average" cell is lost by chance. One that
    # more than a fifth of the rows bear names a group, unless its values prove otherwise.
    rare = {s for s in times if re.match(_SURE, s, re.I) and times[s] <= max(1, sizes.size / 5)}
    votes = Counter(s for r, s in labels.items() if r in computed or (s in rare and looks_it(r)))
    last = {labels[sizes.size - 1]} if times[labels.get(sizes.size - 1, "")] == 1 else ()
    anchors = sorted(r for r, s in labels.items() if 2 * votes[s] > times[s] or s in last)
    rows = set(anchors)
    for anchor, step in product(anchors, (1, -1)):  # SD and Min go with the Mean beside them
        row, met, column = anchor + step, {labels[anchor]}, found[anchor][0]
        while row in labels and found[row][0] == column and not (row in rows or labels[row] in met):
            common = times[labels[row]] > times[labels[anchor]] and row not in computed
            if common and (step < 0 or labels.get(row + 1) == labels[row]):  # the medium SD
                break
            rows.add(row)
            met.add(labels[row])
            row += step
    doubtful = {s for s in rare if times[s] <= max(1, sizes.size / 50)}  # more is plainly a class
    return rows, [s for row, s in labels.items() if s in doubtful and row not in rows]


def _computed(labels: Mapping[int, str], sizes: Array) -> set[int]:
    """Find the rows whose size is the statistic named, of the cells back or on to the next such."""
    found, texts, cells = set[int](), set(labels.values()), sizes.copy() if labels else sizes
    cells[list(labels)] = np.nan
    for name, formula in _FORMULAS.items():
        named = {text for text in texts if re.search(name, text, re.I)}
        rows = sorted(row for row, text in labels.items() if text in named)
        bounds = [0, *rows, sizes.size]
        for k, row in enumerate(rows):
            if k == 100 and len(found.intersection(rows)) < 50:
                break  # this names a group, and may stand a million times
            for part in (cells[bounds[k] : row], cells[row : bounds[k + 2]]):
                part = part[np.isfinite(part)]
                if part.size > 1 and _rounds_to(float(formula(part)), float(sizes[row])):
                    found.add(row)
    return found


def _rounds_to(exact: float, shown: float) -> bool:
    """Accept 2.8 and 2.843 for 2.8426, but not 3, which is too coarse to tell."""
    rounded = any(isclose(round(exact, digits), shown) for digits in range(7))
    return isclose(exact, shown, rel_tol=0.02 if rounded else 0.001)
