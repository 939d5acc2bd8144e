"""Pass once over a table, and keep what the choice of rows and the reading need."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from divrate.common.arrays import Array
from divrate.common.errors import InputError
from divrate.files.layout import Layout
from divrate.files.layout.chunks import ROW
from divrate.files.selection.columns import Field
from divrate.files.selection.duplicates import screened
from divrate.files.selection.summaries import LABEL, STEMS
from divrate.files.values import clean, is_missing

FOOT = 20  # the number of last rows among which remarks are sought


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
    for chunk in table.chunks():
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
        gaps, unsized = chunk.rows["apart"] | np.roll(chunk.rows["apart"], 1), np.isnan(values[0])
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
    if 2 * np.count_nonzero(found.rows["apart"]) > max(10, found.rows.size):
        found.rows["apart"][: -1 if np.isnan(values[0][-1]) else None] = False  # double spacing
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
