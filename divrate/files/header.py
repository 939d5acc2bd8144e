"""Find the header among the opening rows of a table. In the examples, a slash ends a line."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise, takewhile

from divrate.common.errors import InputError
from divrate.files.options import Options
from divrate.files.rows import ONE_COLUMN, Row, split
from divrate.files.values import bare, is_unit, key, number, quoted, words

_SIZE = r"(cell )?(size|length|volume|area|diameter|mass)( \w{1,3})?"


@dataclass(frozen=True)
class Heading:
    """A column's name, the words of its own part of that name, its unit, and all its parts."""

    name: str = ""
    words: str = ""
    unit: str = ""
    parts: tuple[str, ...] = ()

    def answers_to(self, wanted: str) -> bool:
        """Accept a name from any row, or from several, as Cells_Area for Cells above Area."""
        parts, ends = [*self.parts, self.unit], combinations(range(len(self.parts) + 2), 2)
        return any(words(wanted) == words(" ".join(parts[i:j])) != "" for i, j in ends)


def headings(header: Sequence[Row], options: Options) -> Iterator[Heading]:
    """Name each column by the lowest row of names, by all if that repeats, or as the user does."""
    width = len(header[0].cells)
    rows = [(row.cells + [""] * width)[:width] for row in header]
    units = rows.pop() if len(rows) > 1 and header[-1].is_units else [""] * width
    for lower, upper in pairwise(reversed(rows)):  # "wt,,mut," above "x,y,x,y" was merged cells
        for i in range(1, width):
            upper[i] = upper[i] or (upper[i - 1] if lower[i - 1] and lower[i] else "")
    parts = [tuple(dict.fromkeys(filter(None, cells))) for cells in zip(*rows, strict=True)]
    own = [" ".join(p[-2:] if p and is_unit(p[-1]) else p[-1:]) for p in parts]  # Diameter / (um)
    times, uses = Counter(map(key, own)), Counter(key(part) for p in parts for part in p)
    asked = {key(name) for name in (*options.columns, *options.group_by, *options.where)}
    for name, unit, cells in zip(own, units, parts, strict=True):
        named = [c for c in cells if key(c) in asked - {bare(name)} and uses[key(c)] == 1]
        shown = named[0] if named else " ".join(cells) if times[key(name)] > 1 else name
        yield Heading(shown, words(name), unit.strip("()[]"), cells)


class Opening:
    """The opening rows of a table, and the shape of its `body`: the commonest rows of numbers."""

    def __init__(
        self, rows: list[Row], lines: Sequence[str], delimiter: str, name: str, options: Options
    ) -> None:
        self.lines, self.delimiter, self.name, self.options = lines, delimiter, name, options
        # Of several tables, take the first whose header has the name given to --column.
        named = (b for b in _blocks(rows) if any(self._named(r) for r in b if not r.numeric))
        self.rows = rows = _without_settings(block if len(block := next(named, [])) > 9 else rows)
        if not (shapes := Counter(row.numeric for row in reversed(rows) if row.numeric)):
            shown = f" Line {rows[-1].line} is {quoted(lines[rows[-1].line - 1])}." if rows else ""
            raise InputError(
                f"{name} has no rows of numbers near its start.{shown} Save one size a row, "
                "without units, or name the separator with --delimiter."
            )
        self.numeric = shapes.most_common(1)[0][0]
        body = [row for row in rows if row.numeric >= self.numeric]
        self.width = Counter(len(row.cells) for row in reversed(body)).most_common(1)[0][0]
        self.filled = sorted(row.filled for row in body)[len(body) // 2]
        # Above "wt,a,2.5", the row "Pixel size,,0.065" is too empty to start the data.
        first = next(row for row in body if row.filled >= min(self.filled, 3))
        self.body, self.above = body[body.index(first) :], rows[: rows.index(first)]

    def header(self) -> tuple[list[Row], int]:
        """Return the rows of names and units, if any, and the line where the data start."""
        names = [] if self.options.header is False else self._names_above()
        if not names:
            start = next(filter(self._is_data, self.above), self.body[0])
            if self.options.header is False or not (lone := self._header_at(start)):
                return [], start.line
            names = [lone]
        below = (row for row in self.rows if row.line > names[-1].end)
        for row in takewhile(lambda row: row.is_units, below):
            shifted = row.cells[0] and len(row.cells) < len(names[0].cells)  # under R's row names
            names.append(replace(row, cells=["", *row.cells]) if shifted else row)
        return names, names[-1].end + 1

    def _names_above(self) -> list[Row]:
        """Pick the row of names nearest to the body, with any more such rows right above it."""
        above = [self._lined_up(row) for row in self.above]
        able = [row for row in above if self._could_be_names(row)]
        if not (able := [row for row in able if not row.numeric] or able):
            return []
        # "wt,oops" is no header if wt labels other rows.
        labels = {(i, row.cells[i]) for row in self.body for i in row.worded - self.numeric}
        names = [r for r in able if not r.is_units and labels.isdisjoint(enumerate(r.cells))]
        sized = [bool(re.fullmatch(_SIZE, words(" ".join(row.cells)))) for row in names[-2:]]
        if self.filled == 1 and sized == [True, False]:
            names.pop()  # length / oops / 2.5
        stack, named = [(names or able)[-1]], [row for row in able if self._named(row)]
        for row in reversed(above[: above.index(stack[0])]):  # Nuclei,Cells / Area,Area
            near = row.end + 1 == stack[0].line or (named and named[-1].line < stack[0].line)
            fits = len(row.cells) == len(stack[0].cells) and row.filled > 1 and not row.numeric
            if not (near and fits) or row.cells[0].endswith((":", "=")):
                break
            stack.insert(0, row)
        if named and not any(map(self._named, stack)):
            return named[-1:]
        told = self.options.header or isinstance(self.options.column, str)
        if self.filled == 1 and not told and self._holds_a_value(stack[-1]):
            raise self._doubt(stack[-1])
        return stack

    def _named(self, row: Row) -> set[int]:
        """Return the positions in a row of the name given to --column."""
        wanted = key(self.options.column) if isinstance(self.options.column, str) else None
        return {i for i in row.worded if wanted in (key(row.cells[i]), bare(row.cells[i]))}

    def _could_be_names(self, row: Row) -> bool:
        """Ask for words above the numbers. One word is a title, save in "length" or ",length"."""
        enough = row.filled > 1 or self.filled == 1 or (self.filled == 2 and not row.cell(0))
        return bool(row.worded & self.numeric) and enough and len(row.numeric) < len(row.worded)

    def _lined_up(self, row: Row) -> Row:
        """Give a possible header one cell for each column, where it has too many or one too few."""
        cells = row.cells
        if self.delimiter == " " and len(cells) > self.width:  # "cell  mean size", "id size (um)"
            line = self.lines[row.line - 1].strip()
            ways = (re.split(r"\s{2,}|\t", line), re.split(r"\s+(?![\s(\[])", line))
            cells = next((way for way in ways if len(way) == self.width), [])
        if cells and len(cells) == self.width - 1 and self._has_row_names():
            cells = ["", *cells]
        return replace(row, cells=cells)

    def _has_row_names(self) -> bool:
        """Recognise R's write.table, which gives its first column no name: x / "1" 2.5."""
        labels = [row.cells[0] for row in self.body]
        if len(set(labels)) < len(labels) or not all(row.cells[-1] for row in self.body[:5]):
            return False
        if not all(label.isdecimal() for label in labels):
            return all(label.isdecimal() or number(label) is None for label in labels)
        # In x / 3,5 / 2,7 a decimal comma has split the numbers.
        in_quotes = self.lines[self.body[0].line - 1].startswith('"')
        return self.delimiter != "," or in_quotes or labels == sorted(labels, key=int)

    def _is_data(self, row: Row) -> bool:
        """Tell an incomplete first row, such as "wt,a,NA", from a title."""
        full = len(row.cells) == self.width and row.filled > max(1, self.filled / 2)
        return not row.worded or full or self._holds_a_value(row)

    def _holds_a_value(self, row: Row) -> bool:
        """Tell whether a lone name, such as "about 2.5", holds a number like those below it."""
        text = " ".join(row.cells).strip()
        inside = re.findall(r"(?<![\w.,])\d+[.,]\d+", text) if text.count(" ") < 2 else []
        values = [number(r.cells[i]) or 0 for r in self.body for i in r.numeric] if inside else []
        return any(min(values) / 2 <= (number(part) or 0) <= 2 * max(values) for part in inside)

    def _header_at(self, start: Row) -> Row | None:
        """Find names in the comment before the first row, as numpy.savetxt has them, or in it."""
        line = self.lines[start.line - 2].strip() if start.line > 1 else ""
        if line.startswith(("#", "%")):
            for mark in self.delimiter + ("" if self.delimiter == ONE_COLUMN else ", "):
                row = next(split([line.lstrip("#% ")], mark, start.line - 1))
                if len(row.cells) == len(row.worded) == self.width:
                    return row
        return start if self.options.header or self._numbers_are_names(start) else None

    def _numbers_are_names(self, row: Row) -> bool:
        """Judge a first row that holds numbers, and refuse one that may be either names or data."""
        if row.cells == ["", "0"]:  # a pandas Series
            return True
        labels, odd = row.cells[row.cells[0] == "" :], bool(row.worded & self.numeric)
        for i in row.numeric & self.numeric:
            values = [number(other.cells[i]) or 0.0 for other in self.body if other is not row]
            if row.cells[i].isdecimal() and not all(value.is_integer() for value in values):
                if labels == [str(j) for j in range(len(labels))] and len(labels) != 2:
                    return True  # 0,1,2 / 2.5,1.1,0.7: pandas numbers nameless columns
                outside = not min(values) / 3 <= float(row.cells[i]) <= 3 * max(values)
                whole = all(row.cells[j].isdecimal() for j in row.numeric)
                odd |= outside and whole and len(values) >= 10  # 2024 / 2.5 / 3.5 / ...
                odd |= i == 0 and labels[:3] in (["1", "2"], ["1", "2", "3"])  # replicates
        if odd:
            raise self._doubt(row)
        return False

    def _doubt(self, row: Row) -> InputError:
        which = f"Line {row.line} of {self.name}, {quoted(', '.join(row.cells))},"
        return InputError(f"{which} may be column names or data. Pass --header or --no-header.")


def _blocks(rows: Sequence[Row]) -> list[list[Row]]:
    """Cut rows where numbers give way to several names, or to one after an empty line."""
    found = [list(rows[:1])]
    for before, row in pairwise(rows):
        if before.numeric and not row.numeric and len(row.worded) > (row.line == before.end + 1):
            found.append([])
        found[-1].append(row)
    return found


def _without_settings(rows: list[Row]) -> list[Row]:
    """Drop opening pairs, such as "Pixel size:,0.065", that end in a colon or gap and a header."""
    seen: set[str] = set()
    for i, (row, after) in enumerate(pairwise(rows[:-1])):
        if 0 not in row.worded or row.filled > 2 or row.cells[0] in seen:
            break
        seen.add(row.cells[0])
        apart = after.line > row.end + 1 or row.cells[0].endswith((":", "="))
        heading = len(after.worded) == after.filled > 1 and after.cells[0] not in seen
        if apart and heading and not after.is_units and i < len(rows) / 2:
            return rows[i + 1 :]
    return rows
