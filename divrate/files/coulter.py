"""Read Coulter Z2 and Multisizer files, and the Multisizer's exports, as histograms of volume."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from divrate.arrays import Array
from divrate.errors import InputError
from divrate.files.bins import bin_edges, sphere_volumes
from divrate.files.cells import key, number, quoted
from divrate.files.dialect import Row, split

_HEADING = re.compile(r"bin (volume|diameter) \((lower|center|upper)\)", re.I)


@dataclass(frozen=True)
class Run:
    """One sample's counts in bins of volume; `shares` if they are only relative."""

    sample: str
    edges: Array
    counts: Array
    note: str
    shares: bool = False


def is_instrument_file(lines: Sequence[str]) -> bool:
    """Tell from its opening lines whether a file comes from the instrument."""
    return _is_native(lines) or _heading(lines) is not None


def read_runs(lines: Sequence[str], name: str) -> list[Run]:
    """Return the samples in an instrument file: one, or several in an overlay."""
    start = None if _is_native(lines) else _heading(lines)
    return [_native(lines, name)] if start is None else _export(lines, start, name)


def _is_native(lines: Sequence[str]) -> bool:
    return any(line.strip().lower() in ("[common]", "[#bindiam]") for line in lines)


def _heading(lines: Sequence[str]) -> int | None:
    """Find the export's header by its first line and the row of units below."""
    for i, line in enumerate(lines[:-1]):
        if _HEADING.search(line) and "diff." in line.lower() and not lines[i + 1][:1].isdigit():
            return i
    return None


def _native(lines: Sequence[str], name: str) -> Run:
    sections: dict[str, list[str]] = {}
    current: list[str] = []
    for line in map(str.strip, lines):
        if line.startswith("[") and line.endswith("]"):
            current = sections[line[1:-1].lower()] = []
        elif line:
            current.append(line)
    diameters, counts = (
        np.array([number(line) for line in sections.get(title, ())], float)
        for title in ("#bindiam", "#binheight")
    )
    whole = diameters.size > 1 and counts.size == diameters.size
    if not whole or np.isnan(diameters).any() or np.isnan(counts).any():
        raise InputError(
            f"{name} looks like a Coulter file, but its [#Bindiam] and [#Binheight] lists are "
            "missing, cut short or damaged. Copy it from the instrument again."
        )
    note = "Read as a Coulter counter file; its diameters were converted to volumes of spheres."
    return Run(name, sphere_volumes(diameters), counts[:-1], note)


def _export(lines: Sequence[str], start: int, name: str) -> list[Run]:
    delimiter = max("\t;,", key=lines[start].count)
    rows = list(split(["", *lines][start:], delimiter, start))
    if any(row.end > row.line for row in rows):
        raise InputError(f"{name} has a quotation mark that is not closed. Export it again.")
    width = len(rows[1].cells)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    samples, heads, kinds = (row.cells for row in rows[:3])
    size, match = next((i, m) for i, head in enumerate(heads) if (m := _HEADING.search(head)))
    rows = [row for row in rows[3:] if any(row.cells)]
    units = rows.pop(0).cells if rows and number(rows[0].cells[size]) is None else [""] * width
    if not rows:
        raise InputError(f"{name} ends before its bins. Export it again.")
    points = _column(rows, size, name)
    side = match[2].lower().replace("center", "centres")
    starts = [i for i in range(size + 1, width) if samples[i]]
    starts = starts if len(starts) > 1 else [size + 1]
    runs = []
    for first, end in zip(starts, [*starts[1:], width], strict=True):
        able = [
            i for i in range(first, end) if (key(heads[i]), key(kinds[i])) == ("diff.", "number")
        ]
        if not able:
            raise InputError(f"{name} has no 'Diff. Number' column. Export it again with one.")
        column = min(able, key=lambda i: bool(units[i]))
        counts = _column(rows, column, name)
        if side == "lower" and not np.isnan(counts[-1]):
            raise InputError(f"{name} lacks its last edge, so it is cut short. Export it again.")
        edges, counts, _ = bin_edges(points, None, counts, side, name)
        note = "Read as a Multisizer export"
        if match[1].lower() == "diameter":
            edges = sphere_volumes(edges)
            note += "; its diameters were converted to volumes of spheres"
        runs.append(Run(samples[first] or name, edges, counts, note + ".", bool(units[column])))
    return runs


def _column(rows: Sequence[Row], i: int, name: str) -> Array:
    for row in rows:
        if row.cells[i] and number(row.cells[i]) is None:
            raise InputError(
                f"Line {row.line} of {name} has {quoted(row.cells[i])} among its bins. Export "
                "the file again."
            )
    return np.array([number(row.cells[i]) for row in rows], float)
