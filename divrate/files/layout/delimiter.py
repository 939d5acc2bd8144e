"""Split lines into cells, and find the mark that does so. In examples, a slash ends a line."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from divrate.common.errors import InputError
from divrate.files import values
from divrate.files.options import Options
from divrate.files.values import Notation, clean, counts_up, is_missing, number, quoted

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
