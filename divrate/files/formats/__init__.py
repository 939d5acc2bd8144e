"""Stage 1: recognise a file's format by its content, whatever its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from divrate.common.errors import InputError
from divrate.files.formats.source import File, Text
from divrate.files.formats.workbook import sheet_as_text
from divrate.files.options import Options

MAX_COLUMNS = 10_000
EXPORT = "Export the sizes as CSV, with one row for each cell"
_NOT_READ = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": "compressed. Unpack it first",
    rb"FCS\d\.\d  ": f"a flow cytometry (FCS) file. {EXPORT}, in a channel calibrated to size",
    rb"MATLAB \d\.\d MAT": f"a MATLAB file. {EXPORT}: writematrix does it",
    rb"PAR1\x15": f"a Parquet file. {EXPORT}: pandas can convert it",
    rb"ARROW1\0|FEA1\0": f"an Arrow or Feather file. {EXPORT}: pandas can convert it",
    rb"(.{512})?\x89HDF\r\n": f"an HDF5 file. {EXPORT}, or save them as .npy",
    rb"SQLite format 3\0": f"an SQLite database. {EXPORT}",
    rb"\x80[\x02-\x05]": f"a Python pickle. {EXPORT}, or save them as .npy",
    rb"PK\x03\x04.{26}[\w .-]+\.npy": "a NumPy .npz archive. Save one array with numpy.save",
    rb"%PDF-": f"a PDF document. {EXPORT}",
    # TIFF, PNG, JPEG, GIF, BMP, and the microscopes' CZI, ND2 and LIF.
    rb"II[*+]\0|MM\0[*+]|\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|ZISRAWFILE|\xda\xce\xbe\x0a"
    rb"|p\0{3}.{4}\*": f"an image. Measure its cells, as with Fiji or CellProfiler. {EXPORT}",
}
_MARKS = {rb"\xff\xfe\0\0|\0\0\xfe\xff": "32", rb"\xff\xfe|\xfe\xff": "16", rb"\xef\xbb\xbf": "8"}


@dataclass(frozen=True)
class Matrix:
    """An array on disk. It is mapped only while it is copied: Windows deletes no mapped file."""

    file: File
    shape: tuple[int, ...]
    length: int

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        data = np.load(self.file.path, mmap_mode="r")
        return np.array((data if data.dtype.names else data.reshape(self.length, -1))[start:stop])


@contextmanager
def recognise(file: File, options: Options) -> Iterator[Text | Matrix]:
    """Yield a file as lines of text or as an array. A sheet is rewritten as text."""
    for signature, message in _NOT_READ.items():
        if re.match(signature, file.start, re.DOTALL):
            raise InputError(f"{file.name} is {message}.")
    if file.start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with sheet_as_text(file, options.sheets[0] if options.sheets else None) as text:
            yield text
    elif options.sheets:
        raise InputError(f"{file.name} is not a workbook, so it has no sheets. Leave --sheet out.")
    else:
        yield _matrix(file) if file.start.startswith(b"\x93NUMPY") else _text(file, options)


def _matrix(file: File) -> Matrix:
    advice = "Save real numbers, one row for each cell: numpy.save(path, numpy.asarray(x, float))."
    try:
        array = np.load(file.path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError, SyntaxError, TokenError):
        raise InputError(f"{file.name} is damaged or holds Python objects. {advice}") from None
    shape, dtype, size, end = array.shape, array.dtype, array.size, array.offset + array.nbytes
    del array  # or the traceback of an error would keep it mapped
    if end < file.size:
        raise InputError(f"{file.name} holds more than one array. Save each in a file of its own.")
    real, fields = dtype.kind in "iuf", [dtype[name].kind in "iufUb" for name in dtype.names or ()]
    if size and (len(shape) == 1 and all(fields) if fields else real and size == max((1, *shape))):
        return Matrix(file, shape, size)
    if size and real and len(shape) == 2 and shape[1] <= MAX_COLUMNS:
        return Matrix(file, shape, shape[0])
    raise InputError(f"{file.name} holds an array of shape {shape} and type {dtype}. {advice}")


def _text(file: File, options: Options) -> Text:
    text = Text(file, file.path, options.encoding or _encoding(file))
    with text.open() as stream:
        start = stream.read(4096).lstrip("\ufeff")
    if re.search(r"[\x00-\x08\x0e-\x19]", start):
        raise InputError(
            f"{file.name} is not a table, workbook, .npy array or Coulter file: it holds control "
            f"characters. {EXPORT}; if it is text, name its --encoding."
        )
    if re.match(r"""(?i)\s*(<(\?xml|!doctype|html|table)|\{\s*"|\[\s*([\[{]|[\d.]+\s*,))""", start):
        raise InputError(f"{file.name} holds HTML, XML or JSON. Save it as CSV or .xlsx.")
    return text


def _encoding(file: File) -> str | None:
    for mark, bits in _MARKS.items():
        if re.match(mark, file.start):
            return f"utf-{bits}"
    # In UTF-16 with no mark, every other byte of "2.5" is zero.
    even, odd = file.start[::2].count(0), file.start[1::2].count(0)
    if abs(even - odd) > len(file.start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        with file.path.open(encoding="utf-8", newline="") as stream:
            while stream.read(2**16):
                pass
    except UnicodeDecodeError:
        return None
    return "utf-8"
