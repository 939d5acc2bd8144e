"""Pass once over a table, and keep only what the choice of rows and the reading need."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from divrate.common.arrays import Array
from divrate.common.errors import InputError
from divrate.files.columns import SIZE, Field
from divrate.files.layout import Layout
from divrate.files.rows import ROW, Chunk, Mask, Rows
from divrate.files.values import clean, is_missing

SCREENED_BYTES = 2**22  # of a larger file, about this much is searched for copied rows
EXCERPT_ROWS = 20_000  # this many first rows, and as many from the rest, are tested for pooling
FOOT = 20  # the most rows that statistics or remarks may take at the foot of a table
CLOCK = re.compile(r"\b(frames?|time(point)?|slice|t)\b")  # in the words of a column's name

# Labels of statistics. These are seldom anything else, whereas SD is also a growth medium.
SURE_LABEL = re.compile(
    r"mean|average|avg|median|st(andard|d)?\.? ?dev(iation|\.[sp]?)?|variance|mittelwert|moyenne",
    re.I,
)
_OTHER_LABEL = (
    r"s\.?d\.?|std|s\.?e\.?m?\.?|standard error|c\.?v\.?|var|min(imum)?|max(imum)?|range|mode"
    r"|sum(me)?|(grand |sub)?totals?|count|n|(25|50|75)%"
)
# "Mean length", "SD (um)", "n = 40", and "wt Average" as Excel's subtotals have it.
LABEL = re.compile(
    rf"(({SURE_LABEL.pattern})( [^\W\d]+)?|{_OTHER_LABEL}|\S+ (average|mean|total))"
    r"( ?\(.*\))? ?[:=]?([ :=,;]+[\d.,]+)?",
    re.I,
)
_STEMS = b"mean averag avg median dev varian mittelw moyen total sum".split()  # of any such label


@dataclass(frozen=True)
class Scan:
    """A table's rows that are not empty, numbered from 0."""

    rows: NDArray[Any]  # of type ROW
    skipped: int  # the number of empty lines and comments
    numbers: list[Array]  # for each field, with NaN where a value is missing or is text
    texts: list[dict[int, str]]  # for each field, that text by row
    labels: dict[int, "pd.Categorical[Any]"]  # the columns by which rows are grouped or selected
    statistics: dict[int, tuple[int, str]]  # the column and text of each label such as "Mean"
    cells: dict[int, list[str]]  # of rows at the ends and odd ones, without other panels
    hashes: NDArray[np.int64]  # some rows, and below them their hashes
    screened: bool  # whether rows that could be copies were left unhashed
    excerpt: Rows  # rows from all over the table
    others: dict[int, "pd.Categorical[Any]"]  # in those rows, other columns that may hold labels


def scan(
    table: Layout, fields: Sequence[Field], by: Collection[int], hashing: bool, thorough: bool
) -> Scan:
    """Read the `fields`, sizes first, and the columns `by`. If `thorough`, hash every row."""
    size, as_text = fields[0].column, {*by, *(field.column for field in fields[1:])}
    panel, share = table.panel(size), 1 if thorough else min(1, SCREENED_BYTES / table.size)
    others = [i for i in panel.columns if i not in {size, *as_text} and _may_hold_labels(table, i)]
    elsewhere = {*range(len(table.headings))} - {*panel.columns}
    rows, numbers = bytearray(), [bytearray() for _ in fields]  # these grow in place
    texts: list[dict[int, str]] = [{} for _ in fields]
    statistics, cells = dict[int, tuple[int, str]](), dict[int, list[str]]()
    labels, hashes, excerpt, excerpts, skipped, stride = [], [], [], [], 0, 0
    for chunk in table.chunks(panel.start):
        skipped += chunk.skipped
        if not (n := chunk.rows.size):
            continue
        start = len(rows) // ROW.itemsize
        wanted = panel.columns if not start or _may_hold_statistics(chunk) else [size]
        frame = chunk.read(wanted, as_text, fields[0].notation.decimal)
        frame.index += start
        values = [_numbers(frame[field.column], field) for field in fields]
        for k, field in enumerate(fields):
            numbers[k] += values[k].tobytes()
            blank = frame[field.column][np.isnan(values[k])]
            texts[k] |= _texts(blank, lambda text: not is_missing(text))
        labels.append({i: _categories(frame[i]) for i in by})
        named = dict[int, tuple[int, str]]()
        for i in reversed(wanted):  # the leftmost label counts
            named |= {row: (i, text) for row, text in _texts(frame[i], LABEL.fullmatch).items()}
        statistics |= named
        odd = _odd_rows(chunk, np.isnan(values[0]), [row - start for row in named])
        for row, found in zip((start + odd).tolist(), chunk.cells(odd), strict=True):
            cells[row] = ["" if i in elsewhere else cell for i, cell in enumerate(found)]
        picked = _screened(values[0], share if hashing else 0, np.frombuffer(numbers[0][:8])[0])
        hashes.append(np.array([start + picked, chunk.hashes(picked)], np.int64))
        stride = stride or max(1, int(table.size / chunk.size * max(1, n / EXCERPT_ROWS)))
        if (picked := _excerpt(start, n, stride)).size:
            excerpt.append(start + picked)
            excerpts.append(chunk.text(picked, others) if others else pd.DataFrame())
        rows += chunk.rows.tobytes()
        if chunk.rows["long"].any():
            break  # either another table has begun, or the file will be refused
    if not rows:
        raise InputError(f"{table.name} has no rows of data. Check --header, or export it again.")
    records, text = np.frombuffer(rows, ROW), pd.concat(excerpts)
    if 2 * np.count_nonzero(records["after_gap"]) > max(10, records.size):  # double spacing
        records["after_gap"][: -1 if np.isnan(values[0][-1]) else None] = False
    return Scan(
        rows=records,
        skipped=skipped,
        numbers=[np.frombuffer(x) for x in numbers],
        texts=texts,
        labels={i: pd.api.types.union_categoricals([part[i] for part in labels]) for i in by},
        statistics=statistics,
        cells=cells,
        hashes=np.concatenate(hashes, axis=1),
        screened=share < 1,
        excerpt=np.concatenate(excerpt),
        others={i: _categories(text[i]) for i in others if not _is_serial(table, i, text[i])},
    )


def _may_hold_labels(table: Layout, i: int) -> bool:
    """Tell whether a column may label cells, frames or samples, as a measurement does not."""
    name, values = table.headings[i].words, table.numbers(i)
    measured = 2 * len({x for x in values if not x.is_integer()}) > len(values)
    return (
        bool(CLOCK.search(name)) or not table.is_numeric(i) or not (measured or SIZE.search(name))
    )


def _excerpt(start: int, n: int, stride: int) -> Rows:
    """Return those of `n` rows from `start` on that open the table, or lie in every so many runs.

    Runs of a hundred rows keep the frames of a tracked cell together.
    """
    runs = np.arange(-start % (100 * stride), n, 100 * stride)[:, None] + np.arange(100)
    return np.union1d(runs[runs < n], np.arange(0 if start else min(n, EXCERPT_ROWS)))


def _is_serial(table: Layout, i: int, cells: "pd.Series[Any]") -> bool:
    """Tell whether a column has another number in most rows, and is not their time."""
    numbered = table.is_numeric(i) and not CLOCK.search(table.headings[i].words)
    return numbered and cells.nunique() > 2 * cells.size / 3


def _may_hold_statistics(chunk: Chunk) -> bool:
    """Look cheaply for a label such as "Mean", since parsing every column takes twice as long."""
    ends = np.r_[0, max(0, chunk.rows.size - FOOT) : chunk.rows.size]
    return chunk.may_mention(_STEMS) or any(any(map(LABEL.fullmatch, r)) for r in chunk.cells(ends))


def _odd_rows(chunk: Chunk, unsized: Mask, labelled: Sequence[int]) -> Rows:
    """Return a chunk's first and last rows, and hundreds that may be headings or summaries."""
    n, after_gap = chunk.rows.size, chunk.rows["after_gap"]
    masks = unsized, unsized & (after_gap | np.roll(after_gap, 1)), chunk.rows["long"]
    sized = np.flatnonzero(~unsized)[-FOOT:] if unsized[-1] else range(0)
    kinds = [
        range(min(n, FOOT)),
        range(max(0, n - FOOT), n),
        sized,
        labelled,
        *map(np.flatnonzero, masks),
    ]
    return np.unique(np.concatenate([np.array(rows[:500], np.intp) for rows in kinds]))


def _screened(sizes: Array, share: float, first: float) -> Rows:
    """Pick a `share` of the rows by their sizes, so that a row and its copies stay together.

    Times 2^64 over the golden ratio, a size's bits are as good as random. Sizes may be so coarse
    that none is picked, so the table's `first` is too.
    """
    lots = sizes.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(1)
    return np.flatnonzero((lots < int(share * 2**63)) | (sizes == (first if share else np.nan)))


def _categories(column: "pd.Series[Any]") -> "pd.Categorical[Any]":
    """Return a column as clean text, with each distinct cell stored once."""
    codes, texts = pd.factorize(column.fillna(""))
    return pd.Categorical([clean(str(text)) for text in texts.tolist()])[codes]


def _numbers(column: "pd.Series[Any]", field: Field) -> Array:
    """Return a column as numbers, with NaN for a cell that is none."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)
    cells = _categories(column)
    values = [field.notation.number(field.extract(text)) for text in cells.categories.tolist()]
    return np.array(values, float).take(cells.codes)


def _texts(column: "pd.Series[Any]", test: Callable[[str], object]) -> dict[int, str]:
    """Return the cells that pass a test, by row. Each distinct text is tested once."""
    if column.dtype.kind in "iuf":
        return {}
    found = {text: clean(str(text)) for text in column.dropna().unique() if test(clean(str(text)))}
    return dict(column[column.isin(found)].map(found).items()) if found else {}  # type: ignore[arg-type]


def fill_down(labels: "pd.Categorical[Any]", data: Mask) -> bool:
    """Repeat labels that stand only where they change, as in wt, "", "", mutant, "", ""."""
    written = data & np.asarray(labels != "")
    codes = labels.codes[written]
    if not written[data.argmax()] or 2 * codes.size > data.sum() or (np.diff(codes) == 0).any():
        return False
    labels[:] = labels[written][np.cumsum(written) - 1]
    return True
