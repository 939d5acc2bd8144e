"""The reading options, checked once."""

import codecs
import io
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

from divrate.errors import InputError, choice, count

Column = str | int
"""A name, or a position counted from 1."""

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user says about a file. `read_sizes` describes the fields."""

    column: Column | None = None
    where: Mapping[str, object] | None = None
    sheet: Column | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    counts: Column | None = None
    bins: str | None = None
    total: float | None = None
    diameters: bool = False
    drop_duplicates: bool = False

    def __post_init__(self) -> None:
        for name in ("column", "sheet", "counts"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, str | Integral | None):
                raise InputError(f"--{name} takes one name, or a position from 1, not {value!r}.")
        if not isinstance(self.where, Mapping | None):
            raise InputError("where must map columns to values, as in where={'strain': 'wt'}.")
        if not isinstance(self.header, bool | None):
            raise InputError(f"header must be True, False or None, not {self.header!r}.")
        if self.delimiter is not None:
            mark = _DELIMITERS.get(str(self.delimiter).lower(), str(self.delimiter))
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0.':
                raise InputError(
                    "--delimiter must be comma, semicolon, tab, space or one punctuation mark, "
                    f"not {self.delimiter!r}."
                )
            object.__setattr__(self, "delimiter", mark)
        if self.decimal is not None:
            choice("--decimal", self.decimal, (".", ","))
        if self.bins is not None:
            choice("--bins", self.bins, ("centres", "lower", "upper"))
        if self.total is not None:
            count("--total", self.total)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is unknown. Try utf-8, utf-16 or cp1252."
                ) from None
