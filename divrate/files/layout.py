"""Stage 2: find the delimiter, the header and the first row of data in the opening lines."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from divrate.common.errors import InputError
from divrate.common.text import plural
from divrate.files import values
from divrate.files.formats import EXPORT, OPENING_LINES, Matrix, Text
from divrate.files.header import Heading, Opening, headings
from divrate.files.options import Options
from divrate.files.rows import (
    ONE_COLUMN,
    ArrayChunk,
    Row,
    TextChunk,
    array_chunks,
    find_delimiter,
    is_comment,
    split,
    text_chunks,
)
from divrate.files.values import (
    Name,
    Notation,
    is_missing,
    listing,
    locate,
    matching,
    number,
    quoted,
    words,
)
from divrate.files.workbook import Sheet

_SETTING = re.compile(r"[^,;\t]+?(=|: )")
_MARKS = {",": "comma", ";": "semicolon", "\t": "tab", " ": "space"}


@dataclass(frozen=True)
class Layout:
    """A table whose first rows, `sample`, are known as text by column."""

    name: str
    size: int  # of the file, or of the sheet as text
    headings: list[Heading]
    sample: list[list[str]]
    chunks: Callable[[], Iterator[TextChunk | ArrayChunk]]
    note: str
    delimiter: str | None = None  # None for a sheet or an array
    warnings: Sequence[str] = ()
    sheet: Sheet | None = None

    def place(self, lines: Sequence[int]) -> str:
        """Return "line 5", or "rows 5, 6" in a sheet."""
        noun = "line" if self.delimiter else "row"
        return f"{noun if len(lines) == 1 else noun + 's'} {listing(map(str, lines), 8)}"

    def labels_meant(self, i: int, wanted: str, labels: Iterable[str]) -> list[str]:
        """Return those of the `labels` of column `i` that a value of --where means."""
        if meant := matching(wanted, distinct := dict.fromkeys(labels)):
            return meant
        held = listing(map(quoted, filter(None, distinct)), 12)
        raise InputError(
            f"No row of {self.name} has {self.title(i)}={wanted}. Check --where: the rows that "
            f"are left hold {held or 'nothing'} in that column."
        )

    def is_hidden(self, i: int) -> bool:
        """Tell whether a spreadsheet program does not show column `i`."""
        return any(a <= i <= b for a, b in self.sheet.hidden_columns) if self.sheet else False

    def hidden_rows(self, lines: NDArray[np.uint32]) -> int:
        """Count those of the rows on these `lines` that a spreadsheet program does not show."""
        first, last = np.reshape(self.sheet.hidden_rows if self.sheet else [], (-1, 2)).T
        return int(np.sum(np.searchsorted(lines, last, "right") - np.searchsorted(lines, first)))

    def fill_merged(self, i: int, cells: Any, lines: NDArray[np.uint32]) -> None:
        """Repeat each merged cell of column `i` down its rows, among `cells` on these `lines`."""
        for column, first, last in self.sheet.merged if self.sheet else ():
            if column == i:
                top, end = np.searchsorted(lines, [first, last + 1])
                if top < end:
                    cells[top:end] = cells[top]

    def title(self, i: int) -> str:
        return self.headings[i].name or f"column {i + 1}"

    def label(self, i: int) -> str:
        return f"column {quoted(name) if (name := self.headings[i].name) else i + 1}"

    def menu(self, columns: Sequence[int] = ()) -> str:
        """List columns to choose from, with a first value for each that has no name."""
        entries = []
        for i in columns or range(len(self.headings)):
            name, first = self.headings[i].name, next(filter(None, self.sample[i]), "")
            if name or first:
                entry = quoted(name) if name else f"{i + 1} (starting {quoted(first)})"
                entries.append(f"{entry} (hidden)" if self.is_hidden(i) else entry)
        return listing(entries)

    def find(self, wanted: Name, flag: str) -> int:
        """Return the index of the column that the user names with `flag`."""
        if (found := locate([h.name for h in self.headings], wanted, flag, self.name)) is not None:
            return found
        able = [i for i, heading in enumerate(self.headings) if heading.answers_to(str(wanted))]
        if len(able) != 1:
            raise InputError(
                f"{self.name} has {'more than one' if able else 'no'} column {wanted!r} for {flag}."
                f" Give a position from 1, or one of: {self.menu(able)}."
            )
        return able[0]

    def long_row(self, line: int, cells: Sequence[str]) -> InputError:
        return InputError(
            f"Line {line} of {self.name} has {len(cells)} cells where the table has "
            f"{len(self.headings)}: {quoted(str(self.delimiter).join(cells))}. Quote values that "
            "hold the delimiter, or pass the right --delimiter. If the table has a title and no "
            "header, pass --no-header; if a second block starts here, split the file."
        )

    def numbers(self, i: int) -> list[float]:
        return [value for value in map(number, self.sample[i]) if value is not None]

    def is_numeric(self, i: int) -> bool:
        """Tell whether a column starts with numbers, in at least a third of its filled cells."""
        return 3 * len(self.numbers(i)) >= max(1, sum(not is_missing(c) for c in self.sample[i]))

    def notation(self, i: int, decimal: str | None) -> Notation:
        """Return the way a column writes numbers, given the user's `decimal` if any."""
        if not self.delimiter and not any("," in cell for cell in self.sample[i]):
            decimal = "."  # a sheet's true numbers have points, whatever the user's language
        usual = "," if self.delimiter == ";" else "."
        return values.notation(self.sample[i], f"{self.label(i)} of {self.name}", decimal, usual)


def lay_out(content: Text | Matrix, options: Options) -> Layout:
    if isinstance(content, Text):
        return _text_layout(content, options)
    first = ArrayChunk(content.rows(0, OPENING_LINES), 0)
    named = [Heading(n, words(n)) for n in first.array.dtype.names or [""] * len(first.columns)]
    sample = [column.astype(str).tolist() for column in first.columns]
    file, note = content.file, f"Read as a NumPy array of shape {content.shape}."
    return Layout(file.name, file.size, named, sample, partial(array_chunks, content), note)


def _text_layout(text: Text, options: Options) -> Layout:
    lines, name, warnings = text.opening, text.file.name, list[str]()
    _refuse_named_values([line.strip() for line in lines if line.strip()], name)
    mark = "\t" if text.sheet else options.delimiter
    if lines and (stated := re.fullmatch(r'(?i) *"?sep=([\t -~])"?[,;\t]* *', lines[0])):  # Excel's
        lines, mark = ["", *lines[1:]], mark or stated[1]
    if mark is None:
        mark, warnings = find_delimiter(lines, name, options)
    rows = [r for r in split(("" if is_comment(s, mark) else s for s in lines), mark) if r.filled]
    opening = Opening(rows, lines, mark, name, options)
    header, start = opening.header()
    named = [*headings(header, options)] if header else [Heading()] * opening.width
    top = header[0].line if header else start
    # Ten rows such as "7,2.5" or "wt,2.5" are a table, whereas the names of settings all differ.
    kinds = Counter(re.sub(r"[\d.,]", "", r.cells[0]) for r in rows if r.line < top and r.numeric)
    if max(kinds.values(), default=0) >= 10 and not isinstance(options.column, str):
        warnings.append(f"Of two blocks of rows, that from line {top} on was read. See --column.")
    rows, known = [row for row in rows if row.line >= start], [r.cells[:2] for r in header]
    # A second table, under other names, must not sway the guesses.
    other = (k for k, r in enumerate(rows) if len(r.worded & opening.numeric) > 1 and not r.numeric)
    rows = rows[: next((k for k in other if k and rows[k].cells[:2] not in known), None)]
    sample = [[row.cell(i) for row in rows] for i in range(len(named))]
    chunks = partial(text_chunks, text, start, mark, len(named))
    note = _describe(text, mark, header, lines[: top - 1])
    size, delimiter = text.path.stat().st_size, None if text.sheet else mark
    return Layout(name, size, named, sample, chunks, note, delimiter, warnings, text.sheet)


def _refuse_named_values(lines: Sequence[str], name: str) -> None:
    """Refuse "frame=0; height=2.1" and "Total cells : 300", but not "cell 1: 2.5" and its like."""
    if 2 * sum(bool(re.fullmatch(r"\w+=[^;]*(; \w+ ?=[^;]*)+;?", s)) for s in lines) > len(lines):
        raise InputError(f"{name} holds a tracker's name=value records, as MoMA writes. {EXPORT}.")
    keys = [_SETTING.match(re.sub(r"\d", "", s)) for s in lines]
    rows = [s for s, key in zip(lines, keys, strict=True) if not key and re.search(r"\d", s)]
    names = {key[0] for key in keys if key}
    if len(names) > max(4, len(lines) / 3) and len(rows) < 3 and lines[-1] not in rows:
        raise InputError(f"{name} is a report of names and values, and holds no table. {EXPORT}.")


def _describe(text: Text, mark: str, header: list[Row], above: list[str]) -> str:
    kind = "one column of" if mark == ONE_COLUMN else f"{_MARKS.get(mark, mark)}-separated"
    kind += f" text ({text.encoding or 'cp1252 assumed; --encoding names another'})"
    kind = f"sheet {quoted(text.sheet.name)} of a workbook" if text.sheet else kind
    place = "row" if text.sheet else "line"
    names = [row.line for row in header if row is header[0] or not row.is_units]
    found = f"the header in {place}{'s' * (len(names) > 1)} {listing(map(str, names))}"
    found = found + " and units below it" * (len(names) < len(header)) if header else "no header"
    if titles := [title for line in above if (title := line.strip(" \t,;"))]:
        found += f"; skipped {plural(len(titles), place)} above: {listing(map(quoted, titles), 2)}"
    if text.other_sheets:
        others = listing(map(quoted, text.other_sheets), 4)
        found += f"; other sheets are hidden or hold no numbers: {others}"
    return f"Read as {kind}, with {found}."
