"""Stage 3: give every row of a table a sample, or a reason why it is not used.

In the examples, a slash ends a line.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from divrate.common.arrays import Array
from divrate.common.errors import InputError
from divrate.common.text import plural
from divrate.files.columns import Columns, Field, choose_columns, fields_of
from divrate.files.independence import agreement, copies, screened
from divrate.files.layout import Layout
from divrate.files.options import Options
from divrate.files.rows import CHUNK, ROW, Mask, Row, Rows
from divrate.files.summaries import LABEL, STEMS, summary_rows
from divrate.files.values import (
    bare,
    clean,
    counts_up,
    doubts_of_match,
    is_missing,
    is_word,
    listing,
    number,
    quoted,
)

FOOT = 20  # the number of last rows among which remarks are sought

Reasons = NDArray[np.uint8]
Doubts = list[str]


class Scan:
    """The rows that are not empty, numbered from 0, and the count of those `skipped`."""

    rows: NDArray[Any]  # of type ROW
    numbers: list[Array]  # for each field, with NaN where a value is missing or is text
    labels: dict[int, "pd.Categorical[Any]"]  # the columns by which rows are grouped or selected

    def __init__(self, fields: int) -> None:
        self.strays: list[dict[int, str]] = [{} for _ in range(fields)]  # that text, by row
        self.statistics: dict[int, tuple[int, str]] = {}  # the column and text of each "Mean"
        self.cells: dict[int, list[str]] = {}  # all of the last rows, and of possible headings
        self.hashes: list[NDArray[np.int64]] = []  # for each chunk, some rows and their hashes
        self.skipped = 0


def scan(table: Layout, fields: Sequence[Field], by: Collection[int], share: float) -> Scan:
    """Read the `fields`, sizes first, and the columns `by`; hash a `share` of the rows."""
    size, texts = fields[0].column, {*by, *(field.column for field in fields[1:])}
    rows, numbers, labels = bytearray(), [bytearray() for _ in fields], []  # these grow in place
    found = Scan(len(fields))
    for chunk in table.chunks(table.panel(size).start):
        found.skipped += chunk.skipped
        if not (n := chunk.rows.size):
            continue
        start, ends = len(rows) // ROW.itemsize, np.r_[0, max(0, n - FOOT) : n]
        # Parsing every column takes twice as long, and is needed only to find summaries.
        search = not start or any(
            LABEL.fullmatch(cell) for row in chunk.cells(ends) for cell in row
        )
        wanted = range(len(table.headings)) if search or chunk.may_mention(STEMS) else [size]
        frame = chunk.read(wanted, texts, fields[0].notation.decimal)
        frame.index += start
        values = [_numbers(frame[field.column], field) for field in fields]
        for k, field in enumerate(fields):
            numbers[k] += values[k].tobytes()
            blank = frame[field.column][np.isnan(values[k])]
            found.strays[k] |= _texts(blank, lambda text: not is_missing(text))
        for i in reversed(wanted):
            found.statistics |= {r: (i, s) for r, s in _texts(frame[i], LABEL.fullmatch).items()}
        gaps, unsized = (
            chunk.rows["after_gap"] | np.roll(chunk.rows["after_gap"], 1),
            np.isnan(values[0]),
        )
        masks = unsized, unsized & gaps, chunk.rows["long"]
        odd = np.concatenate([ends, *(np.flatnonzero(mask)[:500] for mask in masks)])
        found.cells.update(zip((start + odd).tolist(), chunk.cells(odd), strict=True))
        picked = screened(values[0], share, np.frombuffer(numbers[0][:8])[0])
        found.hashes.append(np.array([start + picked, chunk.hashes(picked)], np.int64))
        labels.append({i: _categories(frame[i]) for i in by})
        rows += chunk.rows.tobytes()
        if chunk.rows["long"].any():
            break  # either another table has begun, or the file will be refused
    if not rows:
        raise InputError(f"{table.name} has no rows of data. Check --header, or export it again.")
    found.rows, found.numbers = np.frombuffer(rows, ROW), [np.frombuffer(x) for x in numbers]
    if 2 * np.count_nonzero(found.rows["after_gap"]) > max(10, found.rows.size):
        found.rows["after_gap"][: -1 if np.isnan(values[0][-1]) else None] = False  # double spacing
    found.labels = {i: pd.api.types.union_categoricals([part[i] for part in labels]) for i in by}
    return found


def _categories(column: "pd.Series[Any]") -> "pd.Categorical[Any]":
    codes, texts = pd.factorize(column.fillna(""))
    return pd.Categorical([clean(str(text)) for text in texts.tolist()])[codes]


def _numbers(column: "pd.Series[Any]", field: Field) -> Array:
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)
    cells = _categories(column)
    values = [field.notation.number(field.part(text)) for text in cells.categories.tolist()]
    return np.array(values, float).take(cells.codes)


def _texts(column: "pd.Series[Any]", test: Callable[[str], object]) -> dict[int, str]:
    """Return the cells that pass a test, by row. Each distinct text is tested once."""
    if column.dtype.kind in "iuf":
        return {}
    found = {text: clean(str(text)) for text in column.dropna().unique() if test(clean(str(text)))}
    return dict(column[column.isin(found)].map(found).items()) if found else {}  # type: ignore[arg-type]


MAX_GROUPS = 10_000


@dataclass(frozen=True)
class Selection:
    columns: Columns
    fields: list[Field]  # the sizes or bins, any upper edges, any counts, and then the constants
    scan: Scan
    reasons: Reasons
    where: dict[str, str]
    groups: list[tuple[dict[str, str], Rows | slice]]  # each sample's labels and rows
    warnings: list[str]


def select(table: Layout, options: Options, thorough: bool = False) -> Selection:
    """Unless `thorough`, screen a large file for copied rows, and read it again if it has any."""
    by = [table.find(name, "--group-by") for name in options.group_by]
    where = {table.find(name, "--where"): clean(str(v)) for name, v in options.where.items()}
    if len(where) < len(options.where):
        raise InputError("--where names one column twice. For two of its values, use --group-by.")
    fixed = [table.find(name, "the value of each sample") for name in options.constants]
    columns = choose_columns(table, options, {*by, *where, *fixed})
    own = fields_of(table, columns, options.decimal)
    fields = own + [Field(i, table.notation(i, options.decimal)) for i in fixed]
    share = 1 if thorough or options.drop_duplicates else min(1, CHUNK / table.size)
    share *= len(table.headings) > 1 and not columns.side  # lone sizes and bins are never copies
    found = scan(table, fields, {*by, *where}, share)
    named = options.column is not None and not str(options.column).isdecimal()
    reasons, warnings = sort_rows(table, columns, found, named)

    data = reasons == Reason.USED
    shared = found.labels | dict(zip(fixed, found.numbers[len(own) :], strict=True))
    for i, cells in shared.items():
        table.fill_merged(i, cells, found.rows["line"])
    for i, labels in found.labels.items():
        if where.get(i) != "" and _fill_down(labels, data | (reasons == Reason.HEADING)):
            warnings.append(f"Empty cells of {table.label(i)} were given the label above them.")
    if not (used := data).any():
        raise InputError(f"{table.name} has no rows of data left, only headings or summaries.")
    for i, value in where.items():
        held = found.labels[i][used].unique()
        used = used & found.labels[i].isin(table.labels_meant(i, value, held))
        warnings += doubts_of_match(value, held, table.name)
    reasons[data & ~used] = Reason.UNMATCHED
    reasons[used & np.all([np.isnan(x) for x in found.numbers[: len(own)]], 0)] = Reason.MISSING
    groups = list(_groups(table, {i: found.labels[i] for i in by}, used))
    chance = cache(partial(agreement, table.sample, columns.size))
    hashed, hashes = np.concatenate(found.hashes, axis=1)
    judged = np.zeros(reasons.size, bool)
    judged[hashed] = reasons[hashed] == Reason.USED
    for _, members in groups:
        rows = hashed[judged[hashed]] if isinstance(members, slice) else members[judged[members]]
        copied = copies(hashes[np.searchsorted(hashed, rows)], found.numbers[0][rows], chance)
        if copied.any() and share < 1:
            return select(table, options, thorough=True)
        reasons[rows[copied]] = Reason.DUPLICATE
    asked = {table.title(i): value for i, value in where.items()}
    return Selection(columns, fields, found, reasons, asked, groups, warnings)


def _fill_down(labels: pd.Categorical, data: Mask) -> bool:
    """Repeat labels that stand only where they change, as in wt, "", "", mutant, "", ""."""
    written = data & np.asarray(labels != "")
    codes = labels.codes[written]
    if not written[data.argmax()] or 2 * codes.size > data.sum() or (np.diff(codes) == 0).any():
        return False
    labels[:] = labels[written][np.cumsum(written) - 1]
    return True


def _groups(
    table: Layout, by: Mapping[int, pd.Categorical], used: Mask
) -> Iterator[tuple[dict[str, str], Rows | slice]]:
    """Yield each group's labels and rows, in order of first appearance."""
    if not by:
        yield {}, slice(None)
        return
    rows = np.flatnonzero(used)
    codes = np.zeros(rows.size, np.intp)
    for labels in by.values():
        codes = pd.factorize(codes * len(labels.categories) + labels.codes[rows])[0]
    if codes.max() >= MAX_GROUPS:
        fault = f"--group-by splits {table.name} into more than the limit of {MAX_GROUPS:,} groups"
        raise InputError(f"{fault}. Group by columns that label samples, not by measurements.")
    order = np.argsort(codes.astype(np.int16), kind="stable")  # a radix sort
    for members in np.split(rows[order], np.cumsum(np.bincount(codes))[:-1]):
        yield {table.title(i): labels[members[0]] for i, labels in by.items()}, members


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
    summaries, doubtful = summary_rows(labels, own, sizes[:remarks], found.rows["after_gap"])
    reasons = np.zeros(sizes.size, np.uint8)
    reasons[min(remarks, _start_of_unnumbered(table, size, found)) :] = Reason.REMARK
    reasons[sorted(summaries)] = Reason.SUMMARY
    reasons[sorted(headings)] = Reason.HEADING
    reasons[end:] = Reason.OTHER_TABLE

    if starts:
        again = [row for row in headings if row in found.strays[0]]
        what = "The header stands again" if again else "A title seems to stand"
        n = "two" if len(starts) == 1 else len(starts) + 1
        blocks = f"{what} in {table.place([lines[min(again or starts)]])}, so there are {n} blocks"
        warnings.append(f"{blocks} of rows. Split the file, lest different samples be pooled.")
    if doubtful:
        warnings.append(
            f"Kept {plural(len(doubtful), 'row')} with a label such as {quoted(doubtful[0])}, but "
            "not the value of that statistic. Delete any that is a summary."
        )
    if not (columns.side or starts) and (found.rows["after_gap"].any() or np.isnan(sizes[-1])):
        warnings += _doubts_of_gaps(np.where(reasons, np.nan, sizes), found)
    return reasons, warnings


def _doubts_of_gaps(sizes: Array, found: Scan) -> Doubts:
    """Warn of a few values below the only gap, and of blocks whose means are four errors apart."""
    empty = (
        np.flatnonzero(found.rows["after_gap"][1:]) + 1
    )  # or else, a gap in a column that is short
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
    heading, sizes, apart = table.headings[size], found.numbers[0], found.rows["after_gap"]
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
        marked = found.rows["after_gap"][row] or (size and cells[0] and unlabelled)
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
    gap = least + np.flatnonzero(found.rows["after_gap"][least:end]).min(initial=end)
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
