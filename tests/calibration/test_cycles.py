"""Whole cycles, however a tracker numbers its cells."""

import numpy as np
import pandas as pd
import pytest

import divrate
from divrate.calibration.cycles import whole_cycles

COLUMNS = ["cell", "parent", "time", "size"]


def tree():
    """Cell 1 has the daughters 2 and 3, and each of those has two. A cycle has five frames."""
    return pd.DataFrame(
        [
            (cell, cell // 2, 5 * int(np.log2(cell)) + age, 2 ** (age / 5) * (1 + cell / 100))
            for cell in range(1, 8)
            for age in range(5)
        ],
        columns=COLUMNS,
    )


def mothers_keep_their_numbers(rows):
    kept = {1: 1, 2: 1, 4: 1, 3: 3, 6: 3, 5: 5, 7: 7}
    return rows.assign(cell=rows.cell.map(kept), parent=rows.cell.map({3: 1, 6: 1, 5: 1, 7: 3}))


def a_number_for_each_sighting(rows):
    def name(cell, time):
        return cell.astype(str) + "@" + time.astype(str)

    before = rows.cell.where(rows.time % 5 > 0, rows.parent)
    return rows.assign(cell=name(rows.cell, rows.time), parent=name(before, rows.time - 1))


def clock_times(rows):
    return rows.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(rows.time, "s"))


@pytest.mark.parametrize(
    "form", [pd.DataFrame, mothers_keep_their_numbers, a_number_for_each_sighting, clock_times]
)
def test_every_numbering_gives_the_same_cycles(form):
    table, dropped = whole_cycles(form(tree()).sample(frac=1, random_state=0))
    assert dropped == {"its birth was not seen": 1, "its division was not seen": 4}
    cycles = table.groupby("cycle").first().sort_values("size")
    assert (len(table), list(cycles["size"])) == (10, [1.02, 1.03])
    assert cycles.daughter.iloc[0] in (1.04, 1.05)
    assert cycles.daughter.iloc[1] in (1.06, 1.07)


def changed(rows, cell, time, factor):
    where = (rows.cell == cell) & (rows.time == time)
    return rows.assign(size=rows["size"].mask(where, rows["size"] * factor))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda rows: rows.drop(7), "a frame or a size is missing"),
        (lambda rows: changed(rows, 2, 7, np.nan), "a frame or a size is missing"),
        (lambda rows: changed(rows, 2, 7, 0), "a frame or a size is missing"),
        (lambda rows: changed(rows, 2, 7, 1.6), "its size jumps between frames"),
        (lambda rows: changed(rows, 2, 9, 0.6), "its size jumps between frames"),
        (lambda rows: changed(rows, 4, 10, 2), "its daughters do not match it"),
    ],
)
def test_a_faulty_cycle_is_dropped_with_its_reason(spoil, reason):
    table, dropped = whole_cycles(spoil(tree()))
    assert (dropped[reason], table["size"].iloc[0], len(table)) == (1, 1.03, 5)


def test_one_mother_cell_divides_where_her_size_falls():
    trace = pd.DataFrame({"cell": 0, "time": range(50), "size": 2 ** (np.arange(50) % 10 / 10)})
    table, dropped = whole_cycles(trace)
    assert list(table.groupby("cycle").time.first()) == [10, 20, 30]
    assert sum(dropped.values()) == 2
    # An outline that collapses for one frame is no division.
    table, _ = whole_cycles(changed(trace, 0, 26, 0.5))
    assert list(table.groupby("cycle").time.first()) == [10, 30]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows["size"].to_numpy(), "needs a time-lapse"),
        (lambda rows: rows.drop(columns="time"), r"This has \['cell', 'parent', 'size'\]"),
        (lambda rows: rows[rows.time == 0], "No cell is seen in two frames"),
        (lambda rows: rows.assign(size=rows["size"].sample(frac=1, random_state=0).values), "jump"),
        (lambda rows: pd.concat([rows, rows]), "more than once"),
        (lambda rows: rows.assign(size="long"), "size must hold finite numbers, not 'long'"),
        (lambda rows: rows[rows.time < 0.8], "Too few whole cycles.*its birth was not seen"),
        (lambda rows: rows.assign(size=rows["size"] ** (1 / 3)), "Too few whole cycles"),
        (lambda rows: rows.rename(columns={"cell": "cycle"}).assign(size=1.0), "must double"),
    ],
)
def test_tables_that_cannot_calibrate(tracks, spoil, message):
    with pytest.raises(divrate.InputError, match=message):
        divrate.calibrate(spoil(tracks))
