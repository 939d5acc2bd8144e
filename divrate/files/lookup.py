"""A small second table that gives each sample a number, such as its growth rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

from divrate.errors import InputError
from divrate.files.cells import clean, is_missing, listing, quoted, same
from divrate.files.formats import contents
from divrate.files.options import Options
from divrate.files.source import Source, opened
from divrate.files.table import Table, locate

MAX_LOOKUP_BYTES = 2**24


@dataclass(frozen=True, repr=False)
class Lookup:
    """A table held whole, as text by column, and the checksum of its file."""

    table: Table
    columns: list[list[str]]
    sha256: str

    def value(self, column: str, keys: Mapping[str, str]) -> float:
        """Return the number in `column` of the row that matches `keys`.

        Keys that are not columns of the table are ignored. The key "file" also matches a name
        listed with a folder or without its extension.
        """
        table = self.table
        wanted = table.find(column, "the value of each sample")
        found = {name: locate(table.names, name, "its column", table.name) for name in keys}
        shared = {name: i for name, i in found.items() if i is not None and table.names[i]}
        if not shared:
            raise InputError(
                f"{table.name} has no column by which to find a sample. Add one of: "
                f"{listing(map(quoted, keys))}. Its columns are: "
                f"{table.menu(range(len(table.names)))}."
            )
        rows: Sequence[int] = range(len(self.columns[0]))
        for name, i in shared.items():
            rows = _matching(self.columns[i], rows, clean(str(keys[name])), name == "file")
        sample = " and ".join(f"{name}={keys[name]}" for name in shared)
        cells = [cell for row in rows if not is_missing(cell := self.columns[wanted][row])]
        if not cells:
            lack = f"no value in {table.label(wanted)}" if rows else "no row"
            raise InputError(
                f"{table.name} has {lack} for {sample}. Add it, or check the spelling."
            )
        values = set()
        for cell in cells:
            value = table.notation(wanted, None).number(cell)
            if value is None:
                raise InputError(
                    f"{table.name} has {quoted(cell)} in {table.label(wanted)} for {sample}. "
                    "Write a plain number there, with the decimal mark of the other rows."
                )
            values.add(value)
        if len(values) > 1:
            raise InputError(
                f"{table.name} has conflicting rows for {sample}: {table.label(wanted)} is "
                f"{listing(map(str, sorted(values)), 4)}. Keep one row, or add the column that "
                "tells them apart to --group-by or --where."
            )
        return values.pop()


def _matching(cells: Sequence[str], rows: Sequence[int], value: str, file: bool) -> list[int]:
    """Return the rows that hold `value`, in the closest spelling that any of them has."""
    exact = [row for row in rows if cells[row] == value]
    if exact or not file:
        return exact or [row for row in rows if same(cells[row], value)]
    name = PureWindowsPath(value)
    stems = [value, name.stem, value.partition(".#")[0]]
    matches = ([r for r in rows if PureWindowsPath(cells[r]).name == stem] for stem in stems)
    return next(filter(None, matches), [])


def read_lookup(source: Source) -> Lookup:
    """Read a table with a header and one row for each sample, in any format of `read_sizes`."""
    with opened(source) as file:
        if file.size > MAX_LOOKUP_BYTES:
            raise InputError(
                f"{file.name} is larger than the limit of {MAX_LOOKUP_BYTES // 2**20} MiB for a "
                "table of samples. Keep one row for each sample."
            )
        with contents(file, Options(header=True)) as table:
            if not isinstance(table, Table):
                raise InputError(f"{file.name} is an instrument file. Give a table of samples.")
            columns: list[list[str]] = [[] for _ in table.names]
            for chunk in table.chunks((), "."):
                for column, cells in zip(columns, chunk.columns, strict=True):
                    column.extend(map(clean, cells))
        return Lookup(table, columns, file.sha256)
