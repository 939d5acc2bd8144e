"""Write sheets as tab-separated text. `formats` runs this as a script, without divrate."""

import csv
import json
import sys
import zipfile
from pathlib import Path
from xml.parsers.expat import ParserCreate

from python_calamine import CalamineSheet, CalamineWorkbook, SheetVisibleEnum


def main(path: str, folder: str, which: str, memory: int) -> None:
    """Write the sheets `which` ("visible", "none" or an index), and a list of the contents."""
    if sys.platform == "linux":
        import resource

        present = resource.getrlimit(resource.RLIMIT_AS)[0]
        resource.setrlimit(resource.RLIMIT_AS, (present if 0 < present < memory else memory,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with Path(path).open("rb") as stream:
        book, merged = CalamineWorkbook.from_filelike(stream), {}
    for i, about in enumerate(book.sheets_metadata):
        if which == str(i) or (which == "visible" and about.visible == SheetVisibleEnum.Visible):
            spans = _write(book.get_sheet_by_index(i), Path(folder, str(i)), memory)
            merged[i] = spans or _ods_spans(path, about.name)
    Path(folder, "contents").write_text(json.dumps([book.sheet_names, merged]))


def _write(sheet: CalamineSheet, path: Path, most: int) -> list[tuple[int, int, int]]:
    """Write one line for each row from cell A1 on, and return the cells merged downwards."""
    with path.open("w", encoding="utf-8", newline="") as text:
        writer, left = csv.writer(text, delimiter="\t"), [""] * (sheet.start or (0, 0))[1]
        for row in sheet.iter_rows() if sheet.start else ():
            most -= writer.writerow([] if row.count("") == len(row) else [*left, *map(_text, row)])
            if most < 0:
                raise MemoryError
    return [(a[1], a[0] + 1, b[0] + 1) for a, b in sheet.merged_cell_ranges or () if a[0] < b[0]]


def _ods_spans(path: str, sheet: str) -> list[tuple[int, int, int]]:
    """Find the merged cells of an OpenDocument sheet, which calamine does not report."""
    spans, name, row, after, column = [], "", 0, 1, 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal name, row, after, column
        if tag == "table:table":
            name, after = given.get("table:name", ""), 1
        elif tag == "table:table-row":
            row, after, column = after, after + int(given.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell") and name == sheet:
            if (rows := int(given.get("table:number-rows-spanned", 1))) > 1:
                spans.append((column, row, row + rows - 1))
            column += int(given.get("table:number-columns-repeated", 1))

    if zipfile.is_zipfile(path) and (content := zipfile.Path(path, "content.xml")).exists():
        (parser := ParserCreate()).StartElementHandler = start
        parser.ParseFile(content.open("rb"))
    return spans


def _text(value: object) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")  # 2.0, and a date's midnight


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]))
