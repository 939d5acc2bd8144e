"""Split a table into rows of cells: find its delimiter, and then read it in chunks.

In the examples, a slash ends a line.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from divrate.common.errors import InputError
from divrate.files import values
from divrate.files.formats import Matrix, Text
from divrate.files.options import Options
from divrate.files.values import MISSING, Notation, clean, counts_up, is_missing, number, quoted

ONE_COLUMN = "\x1f"  # a delimiter that no table holds, and that so leaves each line whole
# One in ten decimals starts with a zero, as in 2,05, and no whole number does. The chance that
# this many decimals show no such zero is 0.9^100, or 3 in 100,000.
_ENOUGH_DECIMALS = 100


@dataclass(frozen=True)
class Row:
    """The clean cells of one record, and its first and last line."""

    cells: list[str]
    line: int
    end: int

    def cell(self, i: int) -> str:
        return self.cells[i] if i < len(self.cells) else ""

    @cached_property
    def numeric(self) -> frozenset[int]:
        return frozenset(i for i, cell in enumerate(self.cells) if number(cell) is not None)

    @cached_property
    def worded(self) -> frozenset[int]:
        return frozenset(i for i, cell in enumerate(self.cells) if values.is_word(cell))

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def is_units(self) -> bool:
        return bool(self.worded) and all(values.is_unit(c) or is_missing(c) for c in self.cells)


def is_comment(line: str, delimiter: str) -> bool:
    """Tell a comment, such as "# refocused", from the rows "#3,2.5" and "#N/A"."""
    line = line.strip()
    if not line.startswith(("#", "% ", "// ", "```")) or is_missing(line.split(delimiter)[0]):
        return False
    return line[0] != "#" or line[1:2] in " #" or delimiter not in line or delimiter == " "


def split(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """Yield the records in `lines`, which start at line `first`."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            yield Row([clean(cell) for cell in cells], first + done, first + reader.line_num - 1)
            done = reader.line_num
    except csv.Error:
        fault = f"Line {first + done} starts a cell that is too long to be a value"
        raise InputError(f"{fault}. Look for a quotation mark that is not closed.") from None


def find_delimiter(lines: Sequence[str], name: str, options: Options) -> tuple[str, list[str]]:
    """Return the delimiter of a file that starts with `lines`, and any warning about it."""
    lines = [s for s in lines if s.strip() and not all(is_comment(s, mark) for mark in "\t;,|")]
    if 2 * sum(map(values.has_unit, lines)) > len(lines):  # 2.5 um / 3.1 um
        return ONE_COLUMN, []
    lone = [line for line in lines if number(clean(line).strip('"')) is not None]
    others = [line for line in lines if number(clean(line).strip('"')) is None]
    rows, headed, digits = {}, {}, {}
    for mark in "\t;,| ":
        rows[mark], headed[mark], digits[mark] = _score(others, mark)
    most = max(rows.values())
    if len(lone) < most:  # wt;2,5 / wt;3,1: both marks split it, but labels seldom hold ; or tabs
        close = [mark for mark in rows if rows[mark] >= 0.6 * most]
        return max(close, key=lambda m: (headed[m], m in "\t;", digits[m])), []
    for mark in "\t;":
        if headed[mark] and mark in lines[0]:  # a;b / 2.5;1.5 / 3.5 / 4.2: b is shorter
            return mark, []
    if not lone:
        return ONE_COLUMN, []
    header = next((s for s in reversed(lines[: lines.index(lone[0])]) if not is_missing(s)), "")
    lone = [line.strip() for line in lone]
    if any(" " in line for line in lone):  # 1 301 / 2 224 is two columns, area / 1 234 is one
        heads = [float(line.split()[0]) for line in lone if line.split()[0].isdecimal()]
        if len(header.split()) != 1 or counts_up(heads) or most:
            return " ", []
    return _comma_or_column(lone, header, bool(most), name, options)


def _score(lines: Sequence[str], mark: str) -> tuple[int, bool, int]:
    """Count the rows that `mark` splits, see if a header agrees, and measure the numbers freed."""
    try:
        rows = list(split(lines, mark)) if mark == " " or mark in "".join(lines) else []
    except InputError:
        rows = []
    if not (widths := Counter(len(r.cells) for r in rows if r.numeric and len(r.cells) > 1)):
        return 0, False, 0
    width = widths.most_common(1)[0][0]
    start = next(i for i, row in enumerate(rows) if row.numeric and len(row.cells) == width)
    headed = any(len(row.cells) == width for row in rows[max(start - 2, 0) : start])
    digits = sum(len(row.cells[i].rstrip(",")) for row in rows for i in row.numeric)  # 1, 2.5
    return widths.total(), headed, digits


def _comma_or_column(
    lines: Sequence[str], header: str, some_split: bool, name: str, options: Options
) -> tuple[str, list[str]]:
    """Decide whether lines such as 2,35 hold one number each or two."""
    pairs = [line for line in lines if "," in line and not line.startswith('"')]
    if not pairs or options.decimal == ",":
        return ONE_COLUMN, []
    two_names = len(next(split([header], ",")).cells) > 1
    if options.decimal == ".":  # 1,234 / 987
        grouped = all(Notation(".", grouped=True).number(line) is not None for line in pairs)
        return ONE_COLUMN if grouped and not two_names else ",", []
    heads, _, tails = zip(*(line.partition(",") for line in pairs), strict=True)
    ragged = len(pairs) < len(lines)  # 2,5 / 3
    padded = any(re.match(r"0\d", tail) for tail in tails)  # 2,05
    if not ragged and counts_up([number(head) or 0.0 for head in heads]):  # 1,301 / 2,224
        return ",", []
    if not two_names and (header or ragged or padded):
        return ONE_COLUMN, []
    if not all(re.fullmatch(r"[+-]?\d*(,\d+)?([eE][+-]?\d+)?", s) for s in pairs):  # 7,301.5
        return ",", []
    doubt = (
        f"In {name}, {quoted(pairs[0])} may be one number with a decimal comma or two columns. "
        "Pass --decimal ',' for the first, or --delimiter ',' for the second."
    )
    if two_names:
        if padded and not some_split:  # length, um / 2,05
            raise InputError(doubt)
        return ",", []
    second = "2" in map(str, options.columns or options.counts)
    if second or sum(len(tail) > 1 for tail in tails) >= _ENOUGH_DECIMALS:
        return ",", []
    rising = [int(head) for head in heads if head.isdecimal()]  # 10,3 / 20,41 / ... may be bins
    if options.column is not None or (len(rising) > 4 and rising == sorted(set(rising))):
        raise InputError(doubt)
    return ONE_COLUMN, [f"Commas were read as decimal marks. {doubt}"]


CHUNK = 2**22  # characters or bytes
# A row's line, and whether it follows an empty one, lacks cells, or has numbers and too many cells.
ROW = np.dtype([("line", "u4"), ("apart", "?"), ("short", "?"), ("long", "?")])
_SPELLINGS = sorted({form(word) for word in MISSING for form in (str, str.upper)} | {"NaN", "None"})

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]


@dataclass(frozen=True)
class TextChunk:
    """Rows that are not empty. Each is one line of `data`, with `width` cells at least."""

    data: bytes
    marks: Rows  # where each cell ends, by row; only the line's end unless the chunk is plain
    rows: NDArray[Any]
    skipped: int  # empty lines and comments
    delimiter: str
    width: int

    def read(self, columns: Collection[int], texts: Collection[int], decimal: str) -> pd.DataFrame:
        """Parse `texts` as text, and the other `columns` as numbers if they hold nothing else."""
        texts = {*texts, *columns} if decimal == self.delimiter else texts
        wanted = sorted({*columns, *texts})
        alone = self._cut_out(wanted[0]) if len(wanted) == 1 < self.marks.shape[1] else None
        return pd.read_csv(
            io.BytesIO(alone or self.data),
            sep=ONE_COLUMN if alone else self.delimiter,
            names=wanted if alone else range(self.width),
            usecols=None if alone else wanted,
            index_col=False,
            dtype=dict.fromkeys(texts, object),
            na_values={i: _SPELLINGS for i in columns if i not in texts},  # type: ignore[misc]
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            decimal=decimal,
            low_memory=False,
        )

    def _cut_out(self, i: int) -> bytes | None:
        """Align one column to the right, on its own. Most of pandas' time goes on the others."""
        ends = self.marks[:, i]
        lengths = ends - 1 - (self.marks[:, i - 1] if i else np.append(-1, self.marks[:-1, -1]))
        if (most := lengths.max()) > 40:
            return None
        padded = np.frombuffer(bytes(most) + self.data, np.uint8)
        cells = np.lib.stride_tricks.sliding_window_view(padded, most + 1)[ends]
        np.putmask(cells, np.tri(most + 1, k=-1, dtype=bool).take(most - lengths, 0), ord(" "))
        cells[:, -1] = ord("\n")
        return cells.tobytes()

    def _lines(self, rows: Rows) -> list[bytes]:
        starts, ends = np.where(rows, self.marks[rows - 1, -1] + 1, 0), self.marks[rows, -1]
        return [self.data[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]

    def cells(self, rows: Rows) -> list[list[str]]:
        return [row.cells for row in split(map(bytes.decode, self._lines(rows)), self.delimiter)]

    def hashes(self, rows: Rows) -> list[int]:
        """Hash the text of some rows, in which "a", 2.50 counts as a,2.5."""
        point = rb"\." if self.delimiter == "," else rb"[.,]"
        data = b"\n".join(self._lines(rows)).translate(None, b'"' + b" " * (self.delimiter != " "))
        data = re.sub(point + rb"\d*0(?!\d)", lambda m: m[0].rstrip(b"0").rstrip(b".,"), data)
        return [*map(hash, data.split(b"\n"))][: rows.size]

    def may_mention(self, stems: Collection[bytes]) -> bool:
        """Search for lower-case `stems` in any case. Absent letters are the quickest answer."""
        codes = np.frombuffer(self.data, np.uint8)
        data = (codes | 32).tobytes() if codes.max() >= ord("A") else b""
        letters = {letter for letter in set(b"".join(stems)) if letter in data}
        return any(letters.issuperset(stem) and stem in data for stem in stems)


class ArrayChunk:
    """Rows of an array, with the interface of a `TextChunk`."""

    def __init__(self, array: NDArray[Any], start: int) -> None:
        self.array, self.rows, self.skipped = array, _plain_rows(start + 1, len(array)), 0
        self.columns = [array[name] for name in array.dtype.names or ()] or list(array.T)

    def read(self, columns: Collection[int], texts: Collection[int], decimal: str) -> pd.DataFrame:
        kinds = {i: float if self.columns[i].dtype.kind in "iuf" else str for i in columns}
        kinds |= dict.fromkeys(texts, str)
        return pd.DataFrame({i: self.columns[i].astype(kinds[i]) for i in sorted(kinds)})

    def cells(self, rows: Rows) -> list[list[str]]:
        return [[str(column[row]) for column in self.columns] for row in rows]

    def may_mention(self, stems: Collection[bytes]) -> bool:
        return self.array.dtype.names is not None

    def hashes(self, rows: Rows) -> list[int]:
        return [hash(row.tobytes()) for row in self.array[rows]]


Chunk = TextChunk | ArrayChunk


def array_chunks(matrix: Matrix) -> Iterator[ArrayChunk]:
    step = max(1, CHUNK // matrix.rows(0, 1).nbytes)
    return (ArrayChunk(matrix.rows(i, i + step), i) for i in range(0, matrix.length, step))


def text_chunks(text: Text, line: int, delimiter: str, width: int) -> Iterator[TextChunk]:
    """Yield the rows from `line` on. A chunk in which all are plain needs no look at each."""
    with text.open() as stream:
        lines = text.lines(stream)
        list(islice(lines, line - 1))
        while piece := stream.read(CHUNK):
            piece = piece.lstrip("\ufeff") + ("" if piece[-1] == "\n" else next(lines, "") + "\n")
            if "\0" in piece:
                raise InputError(f"{text.file.name} is damaged, with zero bytes. Save it again.")
            if (marks := _plain_marks(data := piece.encode(), delimiter, width)) is not None:
                rows, skipped, line = _plain_rows(line, len(marks)), 0, line + len(marks)
            else:
                more, stop = chain(piece.split("\n")[:-1], lines), line + piece.count("\n")
                data, rows, skipped, line = _mended(more, line, stop, delimiter, width)
                marks = np.argwhere(np.frombuffer(data, np.uint8) == ord("\n"))
            yield TextChunk(data, marks, rows, skipped, delimiter, width)


def _plain_marks(data: bytes, delimiter: str, width: int) -> Rows | None:
    """Find the cells' ends, if each line has `width` cells and is neither empty nor a comment."""
    codes, row = np.frombuffer(data, np.uint8), (delimiter * (width - 1) + "\n").encode()
    sought = {mark for mark in row + b'"' + b"\t" * (delimiter == " ") if mark in data}
    marks = np.flatnonzero(reduce(np.logical_or, (codes == mark for mark in sought)))
    bones = codes[marks].tobytes().replace(b'""', b"")  # quotes with no delimiter between them
    if bones != row * (len(bones) // width) or (delimiter == " " and re.search(b" [ \n]", data)):
        return None
    ends = (marks[codes[marks] != ord('"')] if b'"' in data else marks).reshape(-1, width)
    starts, room = np.append(0, ends[:-1, -1] + 1), 3 if b'"' in data or b" " in data else 1
    firsts, filled = codes[starts].tobytes(), (ends[:, -1] - starts).min() >= width * room  # "",""
    return ends if filled and not any(mark in firsts for mark in b"#%/` ") else None


def _mended(
    lines: Iterator[str], at: int, stop: int, delimiter: str, width: int
) -> tuple[bytes, NDArray[Any], int, int]:
    """Go from line `at` until a row ends at `stop` or later. Also return the line that is next."""
    cell = rf'(?:"[^"]*"|[^"{(mark := re.escape(delimiter))}]*)'
    plain = re.compile(rf"(?! *([#%`]|//))(?=.*?\w){cell}(?:{mark}{cell}){{{width - 1}}}")
    kept, rows, skipped, apart = [], [], 0, False
    for line in lines:
        line = " ".join(line.split()) if delimiter == " " else line
        end, short, long = at, False, False
        if not plain.fullmatch(line):
            line = "" if is_comment(line, delimiter) else line
            row = next(split(chain([line], lines), delimiter, at))
            if not row.filled:
                at, skipped, apart = row.end + 1, skipped + 1, True
                continue
            swallowed = sum(cell.count(delimiter) for cell in row.cells if "\n" in cell)
            if row.end > at and swallowed >= (row.end - at) * (width - 1):
                raise InputError(f"Line {at} opens a quotation mark that takes in rows. Close it.")
            end, short = row.end, len(row.cells) < width
            long = any(row.cells[width:]) and bool(row.numeric)
            if end > at or len(row.cells) != width or line.count('"') % 2:
                cells = row.cells if long else (row.cells + [""] * width)[:width]
                line = delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells)
        kept.append(line.replace("\n", " ") + "\n")
        rows.append((at, apart, short, long))
        at, apart = end + 1, False
        if at >= stop:
            break
    return "".join(kept).encode(), np.array(rows, ROW), skipped, at


def _plain_rows(first: int, n: int) -> NDArray[Any]:
    rows = np.zeros(n, ROW)
    rows["line"] = np.arange(first, first + n)
    return rows
