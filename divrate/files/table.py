"""A table held whole, whose columns are read on request: tracked cells, or growth rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from divrate.common.arrays import Array
from divrate.common.errors import InputError
from divrate.common.text import plural
from divrate.files.formats import recognise
from divrate.files.formats.source import Source, opened
from divrate.files.layout import Layout, lay_out
from divrate.files.layout.chunks import ArrayChunk, Mask, TextChunk
from divrate.files.options import Options
from divrate.files.values import Name, clean, is_missing, listing, matching, quoted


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
