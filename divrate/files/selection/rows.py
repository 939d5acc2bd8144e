"""Give each row that is not data its reason. In the examples, a slash ends a line."""

import re
from enum import IntEnum
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from divrate.common.arrays import Array
from divrate.common.text import plural
from divrate.files.layout import Layout
from divrate.files.layout.delimiter import Row
from divrate.files.selection.columns import Columns
from divrate.files.selection.scan import FOOT, Scan
from divrate.files.selection.summaries import summary_rows
from divrate.files.values import bare, counts_up, is_word, listing, number, quoted

Reasons = NDArray[np.uint8]
Doubts = list[str]


class Reason(IntEnum):
    """Why a row is not used. The first three are rows of the sample, and the others are not."""

    USED, MISSING, DUPLICATE, UNMATCHED, REMARK, SUMMARY, HEADING, OTHER_TABLE = range(8)


def sort_rows(table: Layout, columns: Columns, found: Scan, named: bool) -> tuple[Reasons, Doubts]:
    """Return each row's reason. Only bins, or a column that is `named`, end at another header."""
    size, sizes, lines, warnings = columns.size, found.numbers[0], found.rows["line"], list[str]()
    end = _end_of_table(table, size, found) if named or columns.side else sizes.size
    for row in np.flatnonzero(found.rows["long"][:end]).tolist():
        raise table.long_row(lines[row], found.cells[row])
    # A bare "Mean" among sizes may have its value in the next row, so it stays an error.
    for row in () if columns.side else found.strays[0].keys() & found.statistics.keys():
        if found.statistics[row][0] == size and not re.search(r"[\d.,]$", found.strays[0][row]):
            del found.statistics[row]
    remarks = _start_of_remarks(found, end)
    headings, starts = _headings(table, size, found, remarks)
    labels = {r: pair for r, pair in found.statistics.items() if r < remarks and r not in headings}
    # Statistics may stand in a table of their own, right of the sizes or beyond an empty column.
    left = max((i for i in range(size) if not any(table.sample[i])), default=0)
    own = {i: table.is_numeric(i) for i in {i for i, _ in labels.values()} if left <= i <= size}
    summaries, doubtful = summary_rows(labels, own, sizes[:remarks], found.rows["apart"])
    reasons = np.zeros(sizes.size, np.uint8)
    reasons[min(remarks, _start_of_unnumbered(table, size, found)) :] = Reason.REMARK
    reasons[sorted(summaries)] = Reason.SUMMARY
    reasons[sorted(headings)] = Reason.HEADING
    reasons[end:] = Reason.OTHER_TABLE

    if starts:
        again = [row for row in headings if row in found.strays[0]]
        what = "The header stands again" if again else "A title seems to stand"
        n = "two" if len(starts) == 1 else len(starts) + 1
        blocks = f"{what} in {table.place(lines[min(again or starts)])}, so there are {n} blocks"
        warnings.append(f"{blocks} of rows. Split the file, lest different samples be pooled.")
    if doubtful:
        warnings.append(
            f"Kept {plural(len(doubtful), 'row')} with a label such as {quoted(doubtful[0])}, but "
            "not the value of that statistic. Delete any that is a summary."
        )
    if not (columns.side or starts) and (found.rows["apart"].any() or np.isnan(sizes[-1])):
        warnings += _doubts_of_gaps(np.where(reasons, np.nan, sizes), found)
    return reasons, warnings


def _doubts_of_gaps(sizes: Array, found: Scan) -> Doubts:
    """Warn of a few values below the only gap, and of blocks whose means are four errors apart."""
    empty = np.flatnonzero(found.rows["apart"][1:]) + 1  # or else, a gap in a column that is short
    gaps = empty if empty.size else np.flatnonzero(np.isnan(sizes[:-1]) > np.isnan(sizes[1:])) + 1
    parts = [x[np.isfinite(x)] for x in np.split(sizes, gaps if gaps.size < 20 else [])]
    if len(parts) == 2 and parts[0].size > 10 and 0 < parts[1].size <= 4:  # 2.5 / / 2.8 / 0.6
        shown = listing(f"{x:g}" for x in parts[1])
        return [f"The last values stand apart: {shown}. Delete any that are summary statistics."]
    means = [(x.mean(), x.var() / x.size) for x in parts if x.size >= 20 and empty.size]
    unlike = not found.labels and any(
        (a - b) ** 2 > 4**2 * (u + v) for (a, u), (b, v) in pairwise(means)
    )
    return ["Empty rows divide blocks of unlike sizes, which were pooled. Split the file."] * unlike


def _end_of_table(table: Layout, size: int, found: Scan) -> int:
    """Find other names above the numbers: Diameter,Count / ... / / Per image / Image,Count."""
    heading, sizes, apart = table.headings[size], found.numbers[0], found.rows["apart"]
    for row in sorted(found.strays[0].keys() & found.cells.keys()):
        top, header = row - (not apart[row]), Row(found.cells[row], 0, 0)
        names = [i for i in header.worded if i >= len(table.headings) or table.is_numeric(i)]
        same = any(heading.answers_to(s) or bare(s) == bare(heading.name) for s in header.cells)
        if top > 0 and np.isnan(sizes[top]) and len(names) > 1 and not header.numeric and not same:
            return top if apart[top] and np.isfinite(sizes[row:]).any() else len(sizes)
    return len(sizes)


def _headings(table: Layout, size: int, found: Scan, end: int) -> tuple[set[int], list[int]]:
    """Return the rows that repeat the header or are titles, and where each later block starts.

    A title is "Panel B," after an empty row or below an index, but not "c17,NA", nor "wt," if wt
    labels other rows. One among the sizes is left to raise an error: it may be a faulty size.
    """
    strays, heading = found.strays[0], table.headings[size]
    repeats = set(filter(heading.answers_to, set(strays.values())))
    again, titles = {row for row, text in strays.items() if text in repeats and row < end}, set()
    unlabelled = 2 * sum(map(is_word, table.sample[0])) < len(table.sample[0])
    for row, cells in found.cells.items():
        marked = found.rows["apart"][row] or (size and cells[0] and unlabelled)
        if marked and row < end and row not in found.statistics:
            filled = [(i, cell) for i, cell in enumerate(cells[: len(table.sample)]) if cell]
            if all(is_word(s) and (i == size or table.sample[i].count(s) < 2) for i, s in filled):
                titles.add(row)
    sized = np.flatnonzero(~np.isnan(found.numbers[0][:end])) if again or titles else np.empty(0)
    starts = {int(np.searchsorted(sized, row)): row for row in sorted(again | titles)[::-1]}
    return again | (titles - strays.keys()), [r for n, r in starts.items() if 0 < n < sized.size]


def _start_of_remarks(found: Scan, end: int) -> int:
    """Find the last rows with no size that are short or set apart, as "Exported on Monday" is."""
    least = max(1, end - FOOT)
    gap = least + np.flatnonzero(found.rows["apart"][least:end]).min(initial=end)
    while end > least and np.isnan(found.numbers[0][end - 1]) and end - 1 not in found.statistics:
        if not found.rows["short"][end - 1] and end <= gap:
            break
        end -= 1
    return end


def _start_of_unnumbered(table: Layout, size: int, found: Scan) -> int:
    """Find the last rows that lack the index: 98,2.5 / 99,3.1 / ,2.8 / Stabw,0.6."""
    end = found.rows.size
    firsts = {row: found.cells[row][0] for row in range(max(0, end - FOOT), end)}
    start = max((row + 1 for row, cell in firsts.items() if number(cell) is not None), default=end)
    # More than five that lack a label too are cells to which the index was not extended.
    cells = np.isfinite(found.numbers[0][[row for row in range(start, end) if not firsts[row]]])
    return start if size and counts_up(table.numbers(0)) and cells.sum() <= 5 else end
