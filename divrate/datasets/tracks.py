"""Bacteria that five laboratories measured in every frame, from birth to division."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from divrate.calibration.cycles import whole_cycles
from divrate.datasets.fetch import fetch_all

COLUMNS = ["cell", "parent", "time", "size"]
MOMA_PIXEL = 0.065  # micrometres


def tracked_cells() -> pd.DataFrame:
    """Return one row for each frame of the whole cycles in nine sets of tracked bacteria.

    The columns are `study`, `condition`, and those that `calibrate` takes: `cycle`, `time` (minutes
    since the cycle's first frame), `size` and `daughter`. Sizes are lengths, except in the
    condition "area". They are in micrometres, except Wang's and Kaczmarczyk's, which are in pixels.

    The studies are Witz, van Nimwegen and Julou, doi:10.1101/593590, and the Jun laboratory's
    run-out experiments (both under the BSD 3-clause licence); Kaczmarczyk and others (MIT licence);
    and Tanouchi and others, Nature (2015), and Wang and others, Current Biology (2010). The copy of
    the last two states no licence, so publish none of their rows.
    """
    tables = []
    for study, condition, cycles in _sets():
        age = cycles["time"] - cycles.groupby("cycle")["time"].transform("first")
        tables.append(cycles.assign(study=study, condition=condition, time=age))
    table = pd.concat(tables, ignore_index=True)
    table["cycle"] = table.groupby(["study", "condition", "cycle"], sort=False).ngroup()
    return table[["study", "condition", "cycle", "time", "size", "daughter"]]


def _sets() -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each set's cycles, from the time during which it grows steadily."""
    traces = _traces(fetch_all("wang2010/"), sep=r"\s+", skiprows=1)
    # Wang's mother cells turn into filaments as they age.
    yield "Wang", "MG1655", whole_cycles(traces[traces["generation"].between(4, 41)]).table
    for degrees in (25, 37):
        traces = _traces(fetch_all(f"tanouchi2015/MC4100_{degrees}C"), sep=",")
        yield "Tanouchi", f"{degrees} °C", whole_cycles(traces).table
    # A drug seems to be added some 20 frames after the last of these births.
    for medium, day, minutes, last in [
        ("glucose", 20201008, 2.5, 60),
        ("glycerol", 20200908, 3, 33),
    ]:
        (path,) = fetch_all(f"jun_runout/{day}")
        yield "Jun", medium, _born_between(_listed(path), 0, last, minutes)
    for medium, day, last in [("glucose", 20180711, 720), ("glycerol", 20180706, 880)]:
        records = pd.concat(map(read_moma, fetch_all(f"witz2019/{day}")))
        yield "Witz", medium, _born_between(records, 40, last, 3)
    (path,) = fetch_all("kaczmarczyk/")
    colony = pd.read_csv(path)
    for size in ("length", "area"):
        inside = colony.loc[colony["edges"].isna(), ["id_cell", "id_par", "frames", size]]
        yield "Kaczmarczyk", size, _born_between(inside.set_axis(COLUMNS, axis=1), 0, 1e9, 5)


def _born_between(frames: pd.DataFrame, first: float, last: float, minutes: float) -> pd.DataFrame:
    """The whole cycles that start between two frames, with their times in minutes."""
    cycles = whole_cycles(frames).table
    born = cycles.groupby("cycle")["time"].transform("first")
    return cycles[born.between(first, last)].assign(time=lambda kept: minutes * kept["time"])


def _traces(paths: list[Path], sep: str, skiprows: int = 0) -> pd.DataFrame:
    """Each file follows one mother cell: the minute, 1 for a newborn, and the length."""
    traces = []
    for path in paths:
        trace = pd.read_csv(path, sep=sep, skiprows=skiprows, header=None, usecols=[0, 1, 2])
        trace.columns = pd.Index(["time", "newborn", "size"])
        traces.append(trace.assign(cell=path.name, generation=trace["newborn"].cumsum()))
    return pd.concat(traces)


def _listed(path: Path) -> pd.DataFrame:
    """Each row lists a cycle's frames and lengths. The last entry is its two daughters together."""
    rows = []
    for cell in pd.read_csv(path).dropna(subset="times_w_div").to_dict("records"):
        (*frames, end), (*sizes, both) = (
            json.loads(cell[f"{name}_w_div"]) for name in ("times", "lengths")
        )
        if end - frames[0] == len(frames):  # no frame is missing
            daughter = both * cell["septum_position"]
            rows += [(cell["id"], *frame, daughter) for frame in zip(frames, sizes, strict=True)]
    return pd.DataFrame(rows, columns=["cycle", "time", "size", "daughter"])


def read_moma(path: Path) -> pd.DataFrame:
    """Read MoMA's records: a line that names a cell and its parent, then one for each frame."""
    rows, cell, parent = [], "", ""
    for line in path.read_text().splitlines():
        if head := re.match(r"id=(-?\d+); pid=(-?\d+)", line):
            cell, parent = (f"{path.stem} {number}" for number in head.groups())
        elif frame := re.match(r"\s+frame=(\d+);.* cell_height=([\d.]+)", line):
            rows.append((cell, parent, int(frame[1]), float(frame[2]) * MOMA_PIXEL))
    return pd.DataFrame(rows, columns=COLUMNS)
