"""Take plates of samples from a file to a folder: the time, the memory, and surviving a kill.

Run it with `python -m benchmarks.plate`. The result goes to benchmarks/plate.json.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import divrate
from benchmarks.speed import processor
from divrate.cli.batch import MOST_JOBS

CELLS, WELLS, MANY = 500, 96, (200, 2000)
# Growth is the time for each of many wells over that for each of few: 1 if it is in proportion.
TARGETS = {"ratio": 2.5, "report_megabytes": 3, "megabytes": 1000, "growth": 1.25}
COMMAND = "estimate plate.csv --column length --group-by well --doubling-time 30 --out results"


def write_plate(folder, wells):
    """Write wells of bacteria that differ in size, with a rim and noise; return their sizes."""
    rng, state = np.random.default_rng(0), divrate.solve("ecoli", split_sd=0.035)
    cells = rng.lognormal(0, 0.1, (wells, 1)) * state.sample(wells * CELLS, rng=rng).reshape(
        wells, -1
    )
    sizes = ((cells + 0.2) * rng.lognormal(0, 0.04, cells.shape)).round(3)
    folder.mkdir()
    table = {"well": np.repeat(np.arange(wells), CELLS), "length": sizes.ravel()}
    pd.DataFrame(table).to_csv(folder / "plate.csv", index=False)
    return sizes


def start(folder, jobs):
    flags = [*COMMAND.split(), "--organism", "bacteria", "--jobs", str(jobs)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return psutil.Popen([sys.executable, "-m", "divrate", *flags], cwd=folder, **quiet)


def measure(folder, jobs):
    """Run the command, and sample the memory of all its processes together."""
    before, peak = os.times(), 0
    with start(folder, jobs) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
    assert process.returncode == 0
    after = os.times()
    return {
        "wells": len(pd.read_csv(folder / "results/summary.csv")),
        "jobs": jobs,
        "seconds": sum(after[2:4]) - sum(before[2:4]),  # of children, in user and system time
        "clock_seconds": after.elapsed - before.elapsed,
        "megabytes": peak / 1e6,
        "report_megabytes": (folder / "results/report.html").stat().st_size / 1e6,
    }


def fits_seconds(sizes):
    began = time.process_time()
    for well in sizes:
        divrate.estimate(well, doubling_time=30, organism="bacteria")
    return time.process_time() - began


def killed(folder, undisturbed, seconds):
    """Kill the command twice at random moments, let it finish, and count the files that differ."""
    write_plate(folder, WELLS)
    for share in np.random.default_rng(0).uniform(0.15, 0.45, 2):
        with start(folder, 2) as process:
            time.sleep(share * seconds)
            assert process.poll() is None
            process.kill()
    measure(folder, 2)
    first, second = (
        {path.relative_to(top): path.read_bytes() for path in top.rglob("*") if path.is_file()}
        for top in (folder / "results", undisturbed / "results")
    )
    names = first.keys() | second.keys()
    return {"files": len(names), "differing": sum(first.get(n) != second.get(n) for n in names)}


def main():
    machine = f"{processor()}, {os.cpu_count()} cores, {platform.system()}"
    result = {"machine": machine, "cells": CELLS, "targets": TARGETS, "scaling": []}
    with tempfile.TemporaryDirectory() as name:
        scratch, rounds = Path(name), []
        # The two take turns, so that a change in the machine's load falls on both.
        for folder in (scratch / f"round-{number}" for number in range(3)):
            sizes = write_plate(folder, WELLS)
            divrate.estimate(sizes[0], doubling_time=30, organism="bacteria")  # to warm up
            rounds.append((fits_seconds(sizes), measure(folder, 1)))
        rounds.sort(key=lambda pair: pair[1]["seconds"] / pair[0])
        result["fits_seconds"], result["one_core"] = rounds[1]
        result["repeated"] = measure(folder, 1)
        result["killed"] = killed(scratch / "killed", folder, result["one_core"]["seconds"] / 2)
        for wells in MANY:
            write_plate(scratch / str(wells), wells)
            result["scaling"].append(measure(scratch / str(wells), MOST_JOBS))
    rounded = json.loads(json.dumps(result), parse_float=lambda text: float(f"{float(text):.3g}"))
    Path(__file__).with_suffix(".json").write_text(json.dumps(rounded, indent=1) + "\n")
    print(json.dumps(rounded, indent=1))


if __name__ == "__main__":
    main()
