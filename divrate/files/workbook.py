"""Rewrite the sheets of an Excel or OpenDocument workbook as tab-separated text.

calamine fills the whole rectangle around a sheet's values, so one note far from the table can ask
for gigabytes, and a failure to get them ends the process. No size that a file declares foretells
this. So this module runs itself as a script, under a cap on the memory that it really takes, and
imports nothing of divrate.

calamine reports no hidden rows or columns, so these are read from each kind of file directly.
"""

import csv
import json
import os
import re
import struct
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE, TimeoutExpired
from typing import NamedTuple
from xml.parsers.expat import ExpatError, ParserCreate

import psutil
from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum

MAX_MEMORY = 800_000_000  # with the 150 MB of the calling process, under 1 GB
_MAY_HIDE = re.compile(rb"""hidden=["'][1t]|ht=["']0["']""")


class Sheet(NamedTuple):
    """What a sheet shows besides its values. Rows count from 1, and columns from 0."""

    name: str
    merged: list[tuple[int, int, int]]  # each cell merged downwards: column, first and last row
    hidden_rows: list[tuple[int, int]]  # the first and last of each stretch
    hidden_columns: list[tuple[int, int]]


class UnreadableError(Exception):
    """The file is no workbook that can be opened."""


def rewrite(path: Path, folder: Path, which: str) -> tuple[list[str], dict[Path, Sheet]]:
    """Return the names of all sheets, and the text of some: "visible", "none" or an index."""
    command = [sys.executable, "-P", __file__, path, folder, which, str(MAX_MEMORY)]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "RUST_BACKTRACE": "0"}
    with psutil.Popen(command, stderr=PIPE, env=env) as process:
        complaint = _watch(process)
    if re.search("MemoryError|memory allocation|capacity overflow|Cell limit", complaint):
        raise MemoryError
    if process.returncode:
        raise UnreadableError(complaint)
    names, sheets = json.loads((folder / "contents").read_text())
    return names, {folder / index: Sheet(*sheet) for index, sheet in sheets.items()}


def _watch(process: psutil.Popen) -> str:
    """Wait, and return the error output. Only Linux enforces the cap that the process sets."""
    while True:
        with suppress(TimeoutExpired):
            return str(process.communicate(timeout=0.01)[1].decode(errors="replace"))
        with suppress(psutil.Error):
            family = [process, *(process.children() if os.name == "nt" else ())]  # venv's launcher
            if sum(each.memory_info().rss for each in family) > MAX_MEMORY:
                process.kill()
                raise MemoryError


def _main(path: Path, folder: Path, which: str, memory: int) -> None:
    if sys.platform == "linux":
        import resource

        present = resource.getrlimit(resource.RLIMIT_AS)[0]
        resource.setrlimit(resource.RLIMIT_AS, (present if 0 < present < memory else memory,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with path.open("rb") as stream:
        zipped = stream.peek(2).startswith(b"PK")
        book, sheets = CalamineWorkbook.from_filelike(stream), {}
    for i, about in enumerate(book.sheets_metadata):
        if which == str(i) or (which == "visible" and about.visible == SheetVisibleEnum.Visible):
            merged = _write(book.get_sheet_by_index(i), folder / str(i), memory)
            sheets[i] = Sheet(about.name, merged, [], [])
            # calamine forgives more than these parsers, and the values matter most.
            with suppress(LookupError, ValueError, FileNotFoundError, ExpatError, struct.error):
                if not zipped:
                    _describe_xls(path.read_bytes(), i, sheets[i])
                elif zipfile.Path(path, "content.xml").exists():
                    _describe_ods(path, sheets[i])
                else:
                    _describe_xlsx(path, i, sheets[i])
    (folder / "contents").write_text(json.dumps([book.sheet_names, sheets]))


def _write(sheet: CalamineSheet, path: Path, most: int) -> list[tuple[int, int, int]]:
    """Write one line for each row from cell A1 on, and return the cells merged downwards."""
    with path.open("w", encoding="utf-8", newline="") as text:
        writer, left = csv.writer(text, delimiter="\t"), [""] * (sheet.start or (0, 0))[1]
        for row in sheet.iter_rows() if sheet.start else ():
            most -= writer.writerow([] if row.count("") == len(row) else [*left, *map(_text, row)])
            if most < 0:
                raise MemoryError
    return [(a[1], a[0] + 1, b[0] + 1) for a, b in sheet.merged_cell_ranges or () if a[0] < b[0]]


def _text(value: object) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")  # 2.0, and a date's midnight


def _parse(member: zipfile.Path, element: Callable[[str, dict[str, str]], None]) -> None:
    """Call `element` with the tag and attributes of each XML element in a file of an archive."""
    parser = ParserCreate()
    parser.StartElementHandler = element
    parser.ParseFile(member.open("rb"))


def _describe_ods(path: Path, sheet: Sheet) -> None:
    """Add an OpenDocument sheet's merged cells, and its hidden rows and columns."""
    name, row, next_row, column = "", 0, 1, 0

    def element(tag: str, given: dict[str, str]) -> None:
        nonlocal name, row, next_row, column
        if tag == "table:table":
            name, next_row, column = given.get("table:name", ""), 1, 0
        elif name != sheet.name:
            return
        elif tag == "table:table-row":
            row, column = next_row, 0
            next_row += int(given.get("table:number-rows-repeated", 1))
            if given.get("table:visibility", "visible") != "visible":
                sheet.hidden_rows.append((row, next_row - 1))
        elif tag.endswith(("table-cell", "table-column")):
            first, column = column, column + int(given.get("table:number-columns-repeated", 1))
            if given.get("table:visibility", "visible") != "visible":
                sheet.hidden_columns.append((first, column - 1))
            if (rows := int(given.get("table:number-rows-spanned", 1))) > 1:
                sheet.merged.append((first, row, row + rows - 1))

    _parse(zipfile.Path(path, "content.xml"), element)


def _describe_xlsx(path: Path, index: int, sheet: Sheet) -> None:
    """Add the hidden rows and columns of a sheet of an .xlsx file."""
    ids, targets, row = list[str](), dict[str, str](), 0

    def element(tag: str, given: dict[str, str]) -> None:
        nonlocal row
        hidden = given.get("hidden") in ("1", "true") or given.get("ht") == "0"
        match tag.rpartition(":")[2]:
            case "sheet":
                ids.extend(value for name, value in given.items() if name.endswith(":id"))
            case "Relationship":
                targets[given["Id"]] = given["Target"].removeprefix("/").removeprefix("xl/")
            case "row":
                row = int(given.get("r", row + 1))
                if hidden:
                    sheet.hidden_rows.append((row, row))
            case "col" if hidden:
                sheet.hidden_columns.append((int(given["min"]) - 1, int(given["max"]) - 1))

    _parse(zipfile.Path(path, "xl/workbook.xml"), element)
    _parse(zipfile.Path(path, "xl/_rels/workbook.xml.rels"), element)
    member, block = zipfile.Path(path, f"xl/{targets[ids[index]]}"), b""
    with member.open("rb") as stream:  # searching is twenty times as fast as parsing
        while more := stream.read(2**20):
            if _MAY_HIDE.search(block := block[-10:] + more):
                return _parse(member, element)
    return None


def _describe_xls(data: bytes, index: int, sheet: Sheet) -> None:
    """Add the hidden rows and columns of a sheet of an .xls file, as [MS-XLS] records them."""
    stream = _workbook_stream(data)

    def records(at: int) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Yield each record's type and its first 16-bit words, up to the record EOF."""
        while at + 4 <= len(stream) and (head := struct.unpack_from("<HH", stream, at))[0] != 0x0A:
            yield head[0], struct.unpack_from(f"<{min(8, head[1] // 2)}H", stream, at + 4)
            at += 4 + head[1]

    starts = [words[0] + (words[1] << 16) for kind, words in records(0) if kind == 0x85]
    for kind, words in records(starts[index]):
        if kind == 0x208 and words[6] & 0x20:  # Row
            sheet.hidden_rows.append((words[0] + 1, words[0] + 1))
        elif kind == 0x7D and words[4] & 1:  # ColInfo
            sheet.hidden_columns.append((words[0], words[1]))


def _workbook_stream(data: bytes) -> bytes:
    """Return the records of an .xls file, which lie in linked sectors as [MS-CFB] describes."""

    def numbers(raw: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<i", raw)]

    def chain(at: int, links: Sequence[int], store: bytes, size: int) -> bytes:
        found = bytearray()
        while at >= 0:
            found += store[at * size : (at + 1) * size]
            at = links[at]
        return bytes(found)

    header, size = numbers(data[:512]), 1 << data[30]
    body, tables, at = data[size:], header[19:], header[17]
    for _ in range(header[18]):  # further sectors that say where the links are
        *more, at = numbers(body[at * size : (at + 1) * size])
        tables += more
    links = numbers(b"".join(body[k * size : (k + 1) * size] for k in tables[: header[11]]))
    entries = [*struct.iter_unpack("<64s52xiI4x", chain(header[12], links, body, size))]
    names = [name.decode("utf-16-le", "replace").partition("\0")[0].lower() for name, *_ in entries]
    _, start, length = entries[names.index("workbook" if "workbook" in names else "book")]
    if length >= header[14]:
        return chain(start, links, body, size)
    short_links = numbers(chain(header[15], links, body, size))
    return chain(start, short_links, chain(entries[0][1], links, body, size), 64)


if __name__ == "__main__":
    _main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
