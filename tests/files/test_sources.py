"""Paths, streams, other formats, arrays, options and limits."""

import contextlib
import gzip
import hashlib
import io
import pickle
import sys
import tempfile
import zipfile

import numpy as np
import psutil
import pytest
import scipy.io
from matplotlib.image import imsave

from divrate.common.errors import InputError
from divrate.files import read_sizes

TEXT = b"length\n2.5\n3.5\n"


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
    "another kind of archive": archive(),
    "as a workbook": b"\xd0\xcf\x11\xe0" + bytes(600),
    "Python objects": npy(np.array([2.5, None])),
    "more than one array": npy(np.ones(3)) * 2,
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
        ("formats.MAX_BYTES", TEXT),
        ("formats.MAX_LINE", TEXT),
        ("histograms.MAX_BINS", b"centre,count\n1,1\n2,5\n3,9\n4,4\n5,1\n"),
        ("histograms.MAX_INSTRUMENT_BYTES", b"[common]\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(f"divrate.files.{limit}", 3)
    with pytest.raises(InputError, match="limit"):
        read_sizes(io.BytesIO(content))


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


@pytest.mark.parametrize("array", [np.arange(1.5, 9), np.ones((2, 2, 2)), np.ones((9, 2))])
def test_an_array_from_a_stream_is_not_mapped_when_its_copy_is_deleted(monkeypatch, array):
    if not hasattr(psutil.Process, "memory_maps"):
        pytest.skip("this system does not list mapped files")
    cleanup, mapped = tempfile.TemporaryDirectory.cleanup, []

    def watched(folder):
        mapped.append([m.path for m in psutil.Process().memory_maps() if folder.name in m.path])
        cleanup(folder)

    monkeypatch.setattr(tempfile.TemporaryDirectory, "cleanup", watched)
    with contextlib.suppress(InputError):
        read_sizes(io.BytesIO(npy(array)))
    assert mapped == [[]]


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


PICTURE = np.eye(4)
REPORT = (
    "Counter 2\n\nSample : A\nImages : 5\nCells : 9\nSmallest (um) : 1\nBins : 4\nData : 0,4,5,0\n"
)
FOREIGN = [
    ("FCS", b"FCS3.1" + b"%12d%8d" % (58, 99) + b" " * 5000 + bytes(range(256))),
    ("MATLAB", written(lambda file: scipy.io.savemat(file, {"x": [2.5]}))),
    ("MATLAB", b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n"),
    ("Parquet", b"PAR1\x15\x04" + bytes(40) + b"PAR1"),
    ("HDF5", b"\x89HDF\r\n\x1a\n" + bytes(99)),
    ("Feather", b"ARROW1" + bytes(99)),
    ("pickle", pickle.dumps([2.5])),
    ("npz", written(lambda file: np.savez(file, x=[2.5]))),
    *[
        ("image", written(lambda file, kind=kind: imsave(file, PICTURE, format=kind)))
        for kind in ("png", "tiff", "jpeg", "bmp", "gif")
    ],
    ("Prism", '<?xml version="1.0"?>\n<GraphPadPrismFile PrismXMLVersion="5.00">\n'),
    ("MoMA", "lanes = 1\n" + "id=0; pid=-1\n\tframe=0; height=2.5; pos=[1,2]\n" * 9),
    ("report of names and values", REPORT),
    ("report of names and values", REPORT.replace(" : ", "=")),
]


@pytest.mark.parametrize(("kind", "content"), FOREIGN, ids=[kind for kind, _ in FOREIGN])
def test_formats_that_are_not_read_are_named(read, kind, content):
    with pytest.raises(InputError, match=f"{kind}.*(Export|Save)") as caught:
        read(content)
    assert "damaged" not in str(caught.value)
    assert "delimiter" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "PAR1\n2.5\n3.5\n",
        "BMI\n2.5\n3.5\n",
        "cell 1: 2.5\ncell 2: 3.5\n",
        "dose=1;rep=1;2.5\ndose=1;rep=2;3.5\n",
        "".join(f"{name} : none\n" for name in "ABCDEFG") + "\nlength\n2.5\n3.5\n",
    ],
)
def test_tables_that_resemble_them_are_read(read, text):
    assert read(text).sizes.tolist() == [2.5, 3.5]
