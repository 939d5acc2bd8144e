"""Known samples, dressed in random layouts, give the right cells or say why they may not."""

from itertools import pairwise

import numpy as np
import pytest

from divrate.common.errors import InputError
from tests.files.books import csv, grid, ods, xls, xlsx

NAMES = ["length", "Length (µm)", "Länge", "longueur", "Vol (fL)"]
LABELS = [
    ["Mean", "SD", "n", "Median", "SEM", "Max"],
    ["mean length", "STDEV.S", "n =", "median", "s.e.m.", "largest"],
    ["Mittelwert", "Stabw", "Anzahl", "Median", "Standardfehler", "Maximum"],
    ["Promedio", "Desv. est.", "Células", "Mediana", "Error", "Máximo"],
    [None] * 6,
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def draw(rng, n=None, scale=1.0):
    sizes = scale * rng.lognormal(1, 0.22, n or rng.integers(80, 240))
    return sizes.round(pick(rng, [2, 3, 4])).tolist()


def statistics(rng, sizes):
    """The mean, the SD and some more, as rows of a label and a value."""
    n, sd, digits = len(sizes), np.std(sizes, ddof=1), pick(rng, [3, 4, 15])
    values = [np.mean(sizes), sd, n, np.median(sizes), sd / n**0.5, max(sizes)]
    rows = [[s, round(float(x), digits)] for s, x in zip(pick(rng, LABELS), values, strict=True)]
    return [rows[k] for k in rng.permutation(rng.integers(2, 7))]


def table(rng, sizes, name):
    """The rows of a table with harmless other columns, and the position of its sizes."""
    others = [
        ["cell", *range(1, len(sizes) + 1)],
        ["image", *(f"field{i // 25}.tif" for i in range(len(sizes)))],
        ["date", *["2024-05-02"] * len(sizes)],
        ["x", *rng.uniform(0, 500, len(sizes)).round(1).tolist()],
    ]
    columns = [column for column in others if rng.random() < 0.4]
    columns.insert(at := rng.integers(bool(columns), len(columns) + 1), [name, *sizes])
    return [list(row) for row in zip(*columns, strict=True)], int(at)


def plain(rng, name):
    rows, _ = table(rng, sizes := draw(rng), name)
    return rows, name, sizes, None


def footer(rng, name):
    rows, at = table(rng, sizes := draw(rng), name)
    below = [[*[None] * (at - 1), s, x] if at else [x, s] for s, x in statistics(rng, sizes)]
    return rows + [[]] * rng.integers(3) + below, name, sizes, None


def side_table(rng, name):
    rows, _ = table(rng, sizes := draw(rng), name)
    side, gap = statistics(rng, sizes), rng.integers(1, 3)
    top = pick(rng, [0, 1, 30, len(rows) - len(side), len(rows) - 1])
    if rng.random() < 0.5:
        return grid((0, 0, rows), (top, len(rows[0]) + gap, side)), name, sizes, None
    return grid((0, 2 + gap, rows), (top, 0, side)), name, sizes, None


def panels(rng, name):
    blocks, left, found = [], 0, []
    for letter in "ABC"[: rng.integers(2, 4)]:
        rows, at = table(rng, sizes := draw(rng, scale=rng.uniform(1, 2)), name)
        below = [[*[None] * at, x] for _, x in statistics(rng, sizes)] * rng.integers(2)
        blocks.append((rng.integers(4), left, [[f"Fig 2{letter}"], *rows, *below]))
        found.append((left + at + 1, sizes))
        left += len(rows[0]) + int(rng.integers(1, 3))
    if rng.random() < 0.3:
        return grid(*blocks), name, None, "Fig 2A.*Fig 2B"
    return grid(*blocks), *pick(rng, found), None


def replicates(rng, name):
    k, n = int(rng.integers(2, 5)), rng.integers(60, 150)
    samples = [draw(rng, n + rng.integers(2) * rng.integers(30)) for _ in range(2 * k)]
    names = [s for label in ("wt", name) for s in [label, *[None] * (k - 1)]]
    header = [names, *pick(rng, [[], [[*range(1, k + 1)] * 2], [[*range(1, 2 * k + 1)]]])]
    columns = [(len(header), i, [[x] for x in sizes]) for i, sizes in enumerate(samples)]
    rows, i = grid((0, 0, header), *columns), int(rng.integers(2 * k))
    return (
        (rows, name, None, "more than once")
        if rng.random() < 0.3
        else (rows, i + 1, samples[i], None)
    )


def pooled(rng, name):
    first, second = draw(rng, 150), draw(rng, 150, scale=1.3)
    rows, _ = table(rng, first + second, name)
    label, one, other = pick(rng, [("strain", "wt", "ΔftsN"), ("Medium", "LB", "M9"), ("mM", 0, 5)])
    labels = [label, *[one] * 150, *[other] * 150]
    return (
        [[s, *row] for s, row in zip(labels, rows, strict=True)],
        name,
        None,
        f"'{label}'.*--group-by",
    )


def histogram(rng, name):
    edges = np.arange(10, 60, pick(rng, [1, 2])) / 10
    counts = np.histogram(draw(rng, 900), edges)[0]
    counts = pick(rng, [counts, (100 * counts / counts.sum()).round(2)]).tolist()
    form = pick(rng, ["{}-{}", "{} – {}", "{} bis {} µm", "[{}, {})", "{} < x ≤ {}", None])
    bins = [form.format(a, b) if form else float(a) for a, b in pairwise(edges)]
    heading = pick(rng, ["Cells counted", "Anzahl", "wild type"])
    rows = [[name, heading], *map(list, zip(bins, counts, strict=True))]
    return rows, pick(rng, [name, heading]), None, "--counts"


def case(seed, dress):
    """Return a file's content, the column to ask for, and its sizes or else the cause to name."""
    rng = np.random.default_rng(seed)
    rows, column, sizes, cause = dress(rng, pick(rng, NAMES))
    titles = pick(rng, [[], [], [["Experiment 3"]], [["Cell sizes"], ["by phase contrast"], []]])
    book = pick(rng, [xlsx, xls, ods]) if seed % 8 == 0 else None
    sheets = {"a": [*titles, *rows]}
    return book(sheets) if book else csv(sheets, pick(rng, ",;\t")), column, sizes, cause


@pytest.mark.parametrize(
    "dress", [plain, footer, side_table, panels, replicates, pooled, histogram]
)
@pytest.mark.parametrize("seed", range(16))
def test_the_right_cells_or_the_cause(read, dress, seed):
    content, column, sizes, cause = case(seed, dress)
    if cause:
        with pytest.raises(InputError, match=cause):
            raise InputError(" ".join(read(content, column=column).warnings))
    else:
        reading = read(content, column=column)
        assert (reading.sizes.tolist(), reading.warnings) == (sizes, ())
