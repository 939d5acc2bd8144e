"""A table held whole, whose columns are read on request: tracked cells, or growth rates."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from divrate.common.arrays import Array
from divrate.common.errors import InputError
from divrate.common.text import plural
from divrate.files.formats import Source, opened, recognise
from divrate.files.layout import Layout, lay_out
from divrate.files.options import Options
from divrate.files.rows import ArrayChunk, Mask, TextChunk
from divrate.files.values import (
    Name,
    clean,
    is_missing,
    key,
    listing,
    locate,
    matching,
    quoted,
    same,
)


@dataclass(frozen=True, repr=False)
class Table:
    """The rows of a file that `where` selects, with the file's name, checksum and `notes`."""

    name: str
    notes: tuple[str, ...]
    sha256: str
    layout: Layout
    _chunks: Sequence[TextChunk | ArrayChunk]
    _lines: NDArray[np.uint32]
    _kept: Mask
    _decimal: str | None

    @property
    def names(self) -> list[str]:
        """The columns' names, with "column 3" for one that has none."""
        return [self.layout.title(i) for i in range(len(self.layout.headings))]

    def numbers(self, column: Name, flag: str) -> Array:
        """Return the column that the user names with `flag` as floats, with NaN where missing."""
        i = self.layout.find(column, flag)
        cells, notation = self._cells(i)[self._kept], self.layout.notation(i, self._decimal)
        values = np.array([notation.number(cell) for cell in cells], float)
        for row in np.flatnonzero(np.isnan(values)):
            if not is_missing(cells[row]):
                place = self.layout.place(self._lines[self._kept][row]).capitalize()
                raise InputError(
                    f"{place} of {self.name} has {quoted(cells[row])} in {self.layout.label(i)}, "
                    f"and {flag} needs numbers. Write a number or NA there, or name another column."
                )
        return values

    def labels(self, column: Name, flag: str) -> list[str]:
        """Return the column that the user names with `flag` as text, with "" where missing."""
        cells = self._cells(self.layout.find(column, flag))[self._kept]
        return ["" if is_missing(cell) else cell for cell in cells]

    def _cells(self, i: int) -> NDArray[np.object_]:
        parts = (chunk.read([i], [i], ".")[i].fillna("") for chunk in self._chunks)
        cells = np.array([clean(text) for part in parts for text in part], object)
        for column, first, last in self.layout.merged:
            top, end = np.searchsorted(self._lines, [first, last + 1])
            if column == i and top < end:
                cells[top:end] = cells[top]
        return cells


def read_table(source: Source, options: Options) -> Table:
    """Read all the columns of a table, in any format of `read_sizes` but a particle counter's."""
    with opened(source) as file, recognise(file, options) as content:
        layout = lay_out(content, options)
        chunks = [chunk for chunk in layout.chunks() if chunk.rows.size]
        sha256 = file.sha256.result()
    if not chunks:
        raise InputError(f"{layout.name} has no rows of data. Check --header, or export it again.")
    for chunk in chunks:
        if (long := np.flatnonzero(chunk.rows["long"])).size:
            raise layout.long_row(chunk.rows["line"][long[0]], chunk.cells(long[:1])[0])
    lines = np.concatenate([chunk.rows["line"] for chunk in chunks])
    notes, kept = [layout.note, *layout.warnings], np.ones(lines.size, bool)
    table = Table(layout.name, (), sha256, layout, chunks, lines, kept, options.decimal)
    for name, value in options.where.items():
        cells = table._cells(layout.find(name, "--where"))
        kept = kept & np.isin(cells, matching(str(value), cells))
        if not kept.any():
            held = listing(map(quoted, dict.fromkeys(cells)), 12)
            raise InputError(f"No row of {table.name} has {name}={value}. Check --where: {held}.")
    if n := int(np.count_nonzero(~kept)):
        notes.append(f"Left out {plural(n, 'row')} that --where does not match.")
    return replace(table, notes=tuple(notes), _kept=kept)


MAX_LOOKUP_BYTES = 2**24


@dataclass(frozen=True, repr=False)
class Lookup:
    """A table held whole, as text, with the name and checksum of its file."""

    table: Layout
    rows: list[list[str]]
    name: str
    sha256: str

    def value(self, column: str, group: Mapping[str, str], path: str) -> float:
        """Return the number in `column` for the sample `group` of the file at `path`."""
        wanted = self.table.find(column, "the value of each sample")
        (rows, sample), label = self._rows(group, path), self.table.label(wanted)
        if not (cells := [row[wanted] for row in rows if not is_missing(row[wanted])]):
            lack = f"no value in {label}" if rows else "no row"
            raise InputError(f"{self.name} has {lack} for {sample}. Add it, or check the spelling.")
        values = set(map(self.table.notation(wanted, None).number, cells))
        held = f"for {sample}: {label} is {listing(map(quoted, dict.fromkeys(cells)), 4)}."
        if len(values) > 1 and None not in values:
            remedy = "Keep one, or add the column that tells them apart to --group-by or --where."
            raise InputError(f"{self.name} has conflicting rows {held} {remedy}")
        if len(values) > 1 or (value := values.pop()) is None:
            raise InputError(f"{self.name} needs a plain number like the others {held}")
        return value

    def doubts(self, group: Mapping[str, str], path: str, paths: Sequence[str]) -> list[str]:
        """Warn if the row that names `path` also names a file in another folder among `paths`."""
        (rows, sample), here = self._rows(group, path), _steps(path, True)
        for other in (p for p in paths if (s := _steps(p, True))[-1:] == here[-1:] and s != here):
            if (theirs := self._rows(group, other))[0] == rows and theirs[1] != sample:
                return [f"One row of {self.name} serves both {path} and {other}. List each folder."]
        return []

    def _rows(self, group: Mapping[str, str], path: str) -> tuple[list[list[str]], str]:
        """Match on the columns shared with `group`, and on "file" unless `group` has its own."""
        keys = dict(group) if "file" in map(key, group) else {"file": path, **group}
        names = [heading.name for heading in self.table.headings]
        found = {name: locate(names, name, "its column", self.name) for name in keys}
        if not (shared := {name: i for name, i in found.items() if i is not None and names[i]}):
            fault = f"{self.name} has no column by which to find a sample, only {self.table.menu()}"
            raise InputError(f"{fault}. Add one of: {listing(map(quoted, keys))}.")
        rows = self.rows
        for name, i in shared.items():
            cells, value = [row[i] for row in rows], clean(keys[name])
            if key(name) == "file":
                scores = [_closeness(cell, value, on_disk=name not in group) for cell in cells]
            else:
                scores = [(cell == value) + same(cell, value) for cell in cells]
            best = max([1, *scores])
            rows = [row for row, score in zip(rows, scores, strict=True) if score == best]
        return rows, " and ".join(f"{name}={keys[name]}" for name in shared)


def _steps(path: str, absolute: bool = False) -> list[str]:
    path = os.path.abspath(path) if absolute else path  # noqa: PTH100 (resolve follows links)
    return [step for step in PureWindowsPath(path).parts if step != ".."]


def _closeness(listed: str, path: str, *, on_disk: bool) -> int:
    """Score how well a listed name fits a path: 0 if not at all, and more for more detail.

    For day1/a.csv, "day1/a.csv" beats "day1/a", "a.csv" and "a", and "day2/a.csv" does not fit.
    "D:/lab/day1/a.csv" fits too, as the same tree on another computer, unless it exists here.
    """
    row, full, name = _steps(listed), _steps(path, on_disk), PureWindowsPath(path).name
    if not row or row[-1] not in (name, PureWindowsPath(name).stem, name.partition(".#")[0]):
        return int(not on_disk and same(listed, path))
    if row[:-1] == full[-len(row) : -1]:
        return 2 * len(row) + (row[-1] == name)
    if on_disk and os.path.exists(listed):  # noqa: PTH110 (Path's raises on a long name)
        return 2 * len(row) * os.path.samefile(listed, path)  # noqa: PTH121
    folders = full[-max(2, len(_steps(path))) : -1]
    return int(row[-len(folders) - 1 : -1] == folders)


def read_lookup(source: Source, sheet: Name | None = None) -> Lookup:
    """Read a table with a header and one row for each sample, in any format of `read_sizes`."""
    with opened(source) as file:
        if file.size > MAX_LOOKUP_BYTES:
            raise InputError(f"{file.name} is past the limit of 16 MiB. Keep one row a sample.")
        options, rows = Options(header=True, sheets=() if sheet is None else [sheet]), []
        try:
            with recognise(file, options) as content:
                table = lay_out(content, options)
                for chunk in table.chunks():
                    cells = chunk.cells(np.arange(chunk.rows.size))
                    for row in np.flatnonzero(chunk.rows["long"]):
                        raise table.long_row(chunk.rows["line"][row], cells[row])
                    rows += cells
        except InputError as error:
            raise InputError(str(error).replace("--sheet", "--rates-sheet")) from None
        return Lookup(table, rows, file.name, file.sha256.result())
