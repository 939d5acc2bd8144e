"""Time the reader beside pandas, and find its peak memory on the worst workbooks.

Run it with `python -m benchmarks.reading`. The result goes to benchmarks/reading.json.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import divrate
from benchmarks.speed import processor, seconds
from tests.files.books import ods, xls, xlsx

ROWS = 10**7
TARGET = 1.5


def tables():
    """A table as imaging software writes it, and the one that suits pandas best."""
    rng = np.random.default_rng(0)
    length, width = divrate.solve("ecoli").sample(ROWS, rng=0), rng.normal(1, 0.1, ROWS)
    strain = pd.Categorical.from_codes(rng.integers(0, 3, ROWS), ["wt", "mutant", "control"])
    usual = {"cell": np.arange(ROWS), "strain": strain, "length": length, "width": width}
    yield "index, label, two sizes to 4 decimals", pd.DataFrame(usual).round(4)
    full = {"x": rng.random(ROWS), "y": rng.random(ROWS), "length": length, "width": width}
    yield "four numbers to full precision", pd.DataFrame(full)


def clocks(work):
    """The time that passes, and the processor time of all threads: pandas may use several."""
    began = time.process_time()
    return seconds(work, 1), time.process_time() - began


def timings(folder):
    path = folder / "cells.csv"
    command = [sys.executable, "-m", "divrate", "estimate", path, "--column", "length"]
    command += ["--doubling-time", "30", "--out", folder / "results"]
    for name, frame in tables():
        frame.to_csv(path, index=False)
        read = partial(divrate.read_sizes, path, column="length")
        assert np.allclose(read().sizes, frame["length"], rtol=1e-12, atol=0)
        # The two take turns, so that a change in the machine's load falls on both.
        pairs = [(clocks(read), clocks(partial(pd.read_csv, path))) for _ in range(5)]
        ours, theirs = np.median(pairs, axis=0)
        report = partial(subprocess.run, command, capture_output=True, check=True)
        yield {
            "table": name,
            "megabytes": path.stat().st_size / 1e6,
            "seconds": ours[0],
            "pandas seconds": theirs[0],
            "processor ratio": ours[1] / theirs[1],
            "report seconds": seconds(report, 3),
        }


def workbooks():
    """Sheets just within the limit, which are read, and far past it, which are refused."""
    sizes = divrate.solve("ecoli").sample(10**6, rng=0).round(4).tolist()
    few = [["length"], *zip(sizes[:600])]
    yield (
        ".xlsx, an empty bold cell in the last row and column",
        xlsx({"a": few}, far=(2**20 - 1, 2**14 - 1, None)),
    )
    for kind, book in ((".xlsx", xlsx), (".ods", ods)):
        yield (
            f"{kind}, a note at row 20,000, column 1,000",
            book({"a": few}, far=(19_999, 999, "note")),
        )
        yield (
            f"{kind}, a note at row 90,000, column 1,000",
            book({"a": few}, far=(89_999, 999, "note")),
        )
    for kind, sheets in (
        ("one sheet", {"a": few}),
        ("each of three sheets", {"a": few, "b": [["x"]], "c": [["x"]]}),
    ):
        yield f".xls, a note in the last cell of {kind}", xls(sheets, far=(65_535, 255, "note"))
    full = [
        ["cell", "strain", "length", "width"],
        *([i, "wt", x, 1.5] for i, x in enumerate(sizes)),
    ]
    for kind, book in ((".xlsx", xlsx), (".ods", ods)):
        yield f"{kind}, a million rows of four columns", book({"a": full})


def memory(folder):
    """Sample the memory of the command and of the process that loads the sheet, together."""
    path = folder / "book"
    command = [sys.executable, "-m", "divrate", "estimate", path, "--column", "length"]
    for name, content in workbooks():
        path.write_bytes(content)
        began, peak = time.perf_counter(), 0
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with psutil.Popen([*command, "--doubling-time", "30", "--json"], **output) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
                time.sleep(0.002)
            summary, message = process.communicate()
        assert summary or "limit" in message, message
        yield {
            "workbook": name,
            "outcome": f"{json.loads(summary)['n']:,} cells" if summary else "refused",
            "seconds": time.perf_counter() - began,
            "megabytes": peak / 1e6,
        }


def main():
    result = {
        "machine": f"{processor()}, {os.cpu_count()} cores, {platform.system()}",
        "versions": {name: version(name) for name in ("pandas", "python-calamine")},
        "rows": ROWS,
        "target": TARGET,
    }
    with tempfile.TemporaryDirectory() as folder:
        result["tables"] = list(timings(Path(folder)))
        result["workbooks"] = list(memory(Path(folder)))
    rounded = json.loads(json.dumps(result), parse_float=lambda text: float(f"{float(text):.3g}"))
    Path(__file__).with_suffix(".json").write_text(json.dumps(rounded, indent=1) + "\n")
    for row in rounded["tables"]:
        ratio = row["seconds"] / row["pandas seconds"]
        print(row, f"{ratio:.2f} of pandas: {'met' if ratio <= TARGET else 'MISSED'}")
    print(*rounded["workbooks"], sep="\n")


if __name__ == "__main__":
    main()
