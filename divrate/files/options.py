"""The options that say how to read a file, checked once."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from numbers import Integral

from divrate.common.errors import InputError, choice, count
from divrate.files.values import Name

_REPEATABLE = {"sheets": "sheet", "columns": "column", "counts": "counts"}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read_sizes`, and those that make several samples of one file.

    Each of the `sheets`, each of the `columns` or `counts`, and each combination of values in the
    columns `group_by` is a sample. `constants` are columns with one number for each sample.
    """

    sheets: Sequence[Name] = ()
    columns: Sequence[Name] = ()
    counts: Sequence[Name] = ()
    group_by: Sequence[str] = ()
    constants: Sequence[str] = ()
    where: Mapping[str, object] = field(default_factory=dict)
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    bins: str | None = None
    total: float | None = None
    diameters: bool = False
    areas: bool = False
    drop_duplicates: bool = False

    def __post_init__(self) -> None:
        for field_name, flag in _REPEATABLE.items():
            for name in getattr(self, field_name):
                if isinstance(name, bool) or not isinstance(name, str | Integral):
                    raise InputError(f"--{flag} takes one name or position from 1, not {name!r}.")
        if len({len(self.columns), len(self.counts)} - {0, 1}) > 1:
            raise InputError("Give one --counts for each --column, or only one of either.")
        if self.diameters and self.areas:
            raise InputError("The sizes are diameters or areas. Give only one of the two flags.")
        if not isinstance(self.where, Mapping):
            raise InputError("where must map columns to values, as in where={'strain': 'wt'}.")
        if not isinstance(self.header, bool | None):
            raise InputError(f"header must be True, False or None, not {self.header!r}.")
        if self.delimiter is not None:
            mark = _DELIMITERS.get(str(self.delimiter).lower(), str(self.delimiter))
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0.':
                raise InputError(f"--delimiter is tab, space or a punctuation mark, not {mark!r}.")
            object.__setattr__(self, "delimiter", mark)
        if self.decimal is not None:
            choice("--decimal", self.decimal, (".", ","))
        if self.bins is not None:
            choice("--bins", self.bins, ("centres", "lower", "upper"))
        if self.total is not None:
            count("--total", self.total)
        try:
            io.TextIOWrapper(io.BytesIO(), "utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"--encoding {self.encoding!r} is unknown. Try cp1252.") from None

    @property
    def column(self) -> Name | None:
        """The first of the `columns`, if any."""
        return self.columns[0] if self.columns else None

    def each(self) -> Iterator[tuple[dict[str, str], "Options"]]:
        """Yield the value of each repeated flag, and the options with that value alone."""
        pairs = max(1, len(self.columns), len(self.counts))
        for i, j in product(range(len(self.sheets) or 1), range(pairs)):
            one, typed = self, {}
            for (name, flag), k in zip(_REPEATABLE.items(), (i, j, j), strict=True):
                if len(names := getattr(self, name)) > 1:
                    one = replace(one, **{name: names[k : k + 1]})
                    typed[flag] = str(names[k])
            yield typed, one
