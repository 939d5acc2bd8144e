"""Paths, streams, workbooks, arrays, options and limits."""

import datetime
import gzip
import hashlib
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from divrate.errors import InputError
from divrate.files import read_sizes

TEXT = b"length\n2.5\n3.5\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def archive():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as zipped:
        zipped.writestr("cells.csv", TEXT)
    return stream.getvalue()


def test_a_path_a_stream_and_standard_input_agree(save, monkeypatch):
    path = save(TEXT)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT)))
    with path.open("rb") as stream:
        readings = [read_sizes(source) for source in (path, str(path), stream, "-")]
        assert not stream.closed
    assert [reading.source for reading in readings] == ["cells.csv"] * 3 + ["standard input"]
    for reading in readings:
        assert reading.sizes.tolist() == [2.5, 3.5]
        assert reading.sha256 == hashlib.sha256(TEXT).hexdigest()


def test_what_is_no_file_is_refused(tmp_path):
    for source, message in [
        (tmp_path / "absent.csv", "no file"),
        (tmp_path, "is a folder"),
        ("x" * 5000, "Cannot read|no file"),
        (io.StringIO("2.5"), "mode 'rb'"),
        ([2.5, 3.5], "list is no file"),
        (np.ones(3), "ndarray is no file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_sizes(source)


BAD = {
    "is empty": b"",
    "not a table": np.random.default_rng(0).bytes(3000),
    "compressed": gzip.compress(TEXT),
    "HTML": b"<html><table><tr><td>2.5</td></tr></table></html>",
    "JSON": b"[2.5, 3.5]",
    "zero bytes": TEXT + b"2.5\n" * 2000 + b"\0" * 50,
    "damaged, protected": workbook(a=[[2.5]])[:900],
    "another kind of archive": archive(),
    "as a workbook": b"\xd0\xcf\x11\xe0" + bytes(600),
    "Python objects": npy(np.array([2.5, None])),
    "is damaged": npy(np.ones(100))[:200],
    "type complex": npy(np.ones(3, complex)),
    r"shape \(2, 2, 2\)": npy(np.ones((2, 2, 2))),
    r"shape \(0,\)": npy(np.ones(0)),
}


@pytest.mark.parametrize(("message", "content"), BAD.items(), ids=BAD)
def test_unreadable_content_is_refused(read, message, content):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "option",
    [
        {"column": 1.5},
        {"where": "a=b"},
        {"header": 0},
        {"delimiter": "::"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"bins": "left"},
        {"total": -1},
        {"total": 100},
        {"sheet": 1},
    ],
    ids=str,
)
def test_a_bad_option_is_named(read, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read(TEXT, **option)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("source.MAX_BYTES", TEXT),
        ("text.MAX_LINE", TEXT),
        ("workbook.MAX_UNPACKED", workbook(a=[[2.5]])),
        ("workbook.MAX_CELLS", workbook(a=[[2.5, 1.5]] * 2)),
        ("bins.MAX_BINS", b"centre,count\n1,1\n2,5\n3,9\n4,4\n5,1\n"),
        ("formats.MAX_INSTRUMENT_BYTES", b"[common]\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(f"divrate.files.{limit}", 3)
    with pytest.raises(InputError, match="limit"):
        read_sizes(io.BytesIO(content))


def test_a_sheet_is_read_like_text(read):
    rows = [["Day 1"], [], [None, "cell", "length"], [None, 1, 0.1 + 0.25], [None, 2, "#DIV/0!"]]
    rows += [[None, 3, " 3.5"], [None, "Average", 1.9]]
    reading = read(workbook(notes=[["by Ann"]], cells=rows))
    assert reading.sizes.tolist() == [0.35, 3.5]
    assert "sheet 'cells'" in reading.notes[0]


def test_several_sheets_need_a_choice(read):
    content = workbook(wt=[["x"], [2.5]], mutant=[["x"], ["3,5"], ["1,25"]])
    assert read(content, sheet="WT").sizes.tolist() == [2.5]
    assert read(content, sheet=2).sizes.tolist() == [3.5, 1.25]
    for sheet in (None, "other"):
        with pytest.raises(InputError, match="--sheet one of: 'wt', 'mutant'"):
            read(content, sheet=sheet)


def test_a_size_that_excel_turned_into_a_date_is_an_error(read):
    with pytest.raises(InputError, match=r"Row 3 .*'2024-05-02'"):
        read(workbook(a=[["x"], [2.25], [datetime.date(2024, 5, 2)], [3.25]]))


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (np.array([2.0, np.nan, 7.0]), {}),
        (np.array([[2, 7]], ">i2"), {}),
        (np.array([[1.5, 2], [0.5, 7]], "f4"), {"column": 2}),
        (
            np.array([("a", 2), ("b", 3), ("a", 7)], [("g", "U1"), ("x", "f8")]),
            {"where": {"g": "a"}},
        ),
    ],
)
def test_arrays(read, array, options):
    assert read(npy(array), **options).sizes.tolist() == [2, 7]
