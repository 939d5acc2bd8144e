"""A batch that is repeated, changed, interrupted or killed leaves a folder that is true."""

import errno
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import divrate

LINE = "estimate plate.csv --column length --group-by well --doubling-time 30 --out o"
REAL = f"{LINE} --organism bacteria"


def write_plate(sizes, wells, path="plate.csv"):
    """Each well gets 300 cells, from the given place among the sizes."""
    frames = [pd.DataFrame({"well": w, "length": sizes[i : i + 300]}) for w, i in wells.items()]
    pd.concat(frames).to_csv(path, index=False)


def contents(folder):
    paths = Path(folder).rglob("*")
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in paths}


def statuses():
    table = pd.read_csv("o/summary.csv")
    summary = json.loads(Path("o/summary.json").read_text())
    assert [each["status"] for each in summary["samples"]] == list(table.status)
    return list(table.status)


@pytest.fixture
def fits(run, sizes, monkeypatch):
    """Write a plate of three wells, and list the fits made; `stop` may raise before each."""
    write_plate(sizes, {"a": 0, "b": 300, "c": 600})
    estimate = divrate.estimate

    class Made(list):
        def stop(self):
            pass

    @functools.wraps(estimate)
    def counted(reading, **options):
        made.stop()
        made.append(reading.group.get("well"))
        return estimate(reading, **options)

    made = Made()
    monkeypatch.setitem(vars(divrate), "estimate", counted)
    return made


def assert_as_if_fresh(run, line):
    reused = contents("o")
    shutil.rmtree("o")
    run(line)
    assert reused == contents("o")


@pytest.mark.slow
def test_only_what_has_changed_is_done_again(run, sizes, fits):
    run(REAL)
    written = Path("o/well-a/figure.png").stat().st_mtime_ns
    assert "3 of 3 samples have not changed" in run(REAL).err
    write_plate(sizes, {"a": 0, "b": 900, "d": 600})
    Path("o/well-a/size_distributions.csv").unlink()
    assert "earlier run: well-c" in run(REAL).err
    assert fits == ["a", "b", "c", "b", "d"]
    assert Path("o/well-a/figure.png").stat().st_mtime_ns == written
    assert_as_if_fresh(run, REAL)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "after", "refits"),
    [
        ("", "--noise-cv 0.03", 3),
        ("--figure-format svg --condition well --reference a", "", 0),
        ("", "--where well=b", 0),
        ("", "--method gl", 0),
    ],
)
def test_no_stale_file_survives_other_flags(run, fits, before, after, refits):
    run(f"{LINE} {before}")
    run(f"{LINE} {after}")
    assert len(fits) == 3 + refits
    assert_as_if_fresh(run, f"{LINE} {after}")


@pytest.mark.slow
def test_another_release_or_a_damaged_fit_is_fitted_again(run, fits, monkeypatch):
    run(LINE)
    Path("o/well-b/fit.json").write_text("{")
    run(LINE)
    monkeypatch.setattr("divrate.cli.batch.__version__", "99")
    run(LINE)
    assert fits == [*"abc", "b", *"abc"]


@pytest.mark.slow
def test_the_users_own_files_and_other_runs_are_spared(run, fits):
    run(LINE)
    run("estimate plate.csv --column length --doubling-time 30 --out o/pooled")
    Path("o/well-c/notes.txt").write_text("mine")
    result = run(f"{LINE} --where well=a")
    assert "also holds results of another run: pooled" in result.err
    assert contents("o/well-c") == {"notes.txt": b"mine"}
    assert Path("o/pooled/fit.json").exists()


@pytest.mark.slow
@pytest.mark.parametrize("line", [LINE, LINE.removesuffix(" --out o")])
def test_an_interrupt_keeps_what_is_done_and_names_the_rest(run, fits, line):
    def interrupt():
        if len(fits) == 1:
            raise KeyboardInterrupt

    fits.stop = interrupt
    result = run(line)
    folder = Path("o" if "--out" in line else "divrate-results")
    assert (result.status, "2 of 3 samples missing" in result.err) == (130, True)
    assert list(pd.read_csv(folder / "summary.csv").status) == ["ok", "missing", "missing"]
    assert "Unfinished" in (folder / "report.html").read_text(encoding="utf-8")
    del fits.stop
    assert run(line).status == 0
    assert (fits, set(pd.read_csv(folder / "summary.csv").status)) == (["a", "b", "c"], {"ok"})


@pytest.mark.slow
def test_a_full_disk_stops_the_batch(run, fits, monkeypatch):
    def fsync(descriptor):
        if len(fits) > 1:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fsync)
        result = run(LINE)
    assert (result.status, "no room on the disk" in result.err, fits) == (2, True, ["a", "b"])
    assert statuses()[1:] == ["missing", "missing"]
    assert not list(Path("o/well-b").glob("*"))
    run(LINE)
    assert fits == ["a", "b", "b", "c"]


@pytest.fixture
def lock(monkeypatch):
    """Refuse to rename this file or to replace it, as Windows does while Excel has it open."""
    locked, replace = set(), Path.replace

    def refusing(path, target):
        if locked & {path, target}:
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refusing)
    return locked


@pytest.mark.slow
@pytest.mark.parametrize("name", ["o/summary.csv", "o/well-b/division_rate.csv"])
def test_a_locked_result_is_found_before_the_first_fit(run, fits, lock, name):
    run(LINE)
    before = contents("o")
    lock.add(Path(name))
    result = run(f"{LINE} --noise-cv 0.03")
    assert (result.status, len(fits), contents("o")) == (2, 3, before)
    assert f"{name}: it is open in another program" in result.err


@pytest.mark.slow
def test_files_that_are_locked_during_the_run(run, fits, lock):
    fits.stop = lambda: lock.add(Path("o/well-b/fit.json"))
    assert (run(LINE).status, statuses()) == (1, ["ok", "failed", "ok"])
    lock.clear()
    fits.stop = lambda: lock.add(Path("o/summary.csv"))
    result = run(LINE)
    assert (result.status, "The fits are saved" in result.err) == (2, True)
    lock.clear()
    assert (run(LINE).status, statuses(), len(fits)) == (0, ["ok"] * 3, 4)


def test_a_lone_sample_keeps_its_fit_too(run, fits):
    line = "estimate plate.csv --column length --doubling-time 30 --out o"
    run(f"{line} --figure-format svg")
    run(line)
    assert len(fits) == 1
    assert_as_if_fresh(run, line)


def test_the_folder_is_checked_before_the_first_fit(run, fits):
    assert (run(f"{LINE}/{'x' * 300}".replace(" o/", " ")).status, fits) == (2, [])
    Path("o/well-c").mkdir(parents=True)
    Path("plate.csv").rename("o/well-c/division_rate.csv")
    result = run(LINE.replace("plate.csv", "o/well-c/division_rate.csv"))
    assert ("overwrite the input" in result.err, fits) == (True, [])


def test_a_terminal_shows_the_time_left(run, fits, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    shown = run(LINE.replace("--out o", "--json")).err
    assert ("3/3" in shown, "left" in shown) == (True, True)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it sends signals to a group of processes")
def test_a_killed_batch_ends_as_one_left_alone_whatever_the_jobs(tmp_path, sizes):
    def start(folder, jobs):
        command = [sys.executable, "-m", "divrate", *REAL.split(), "--jobs", jobs]
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        return psutil.Popen(
            command,
            cwd=tmp_path / folder,
            start_new_session=True,
            # A shell's background job ignores Ctrl+C, and its children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **streams,
        )

    def done():
        return len(list(tmp_path.glob("killed/o/*/summary.json")))

    for folder in ("alone", "killed"):
        (tmp_path / folder).mkdir()
        write_plate(sizes, {f"Δ{i}": 100 * i for i in range(30)}, tmp_path / folder / "plate.csv")
    rng = np.random.default_rng(0)
    for jobs, stop in [("1", signal.SIGKILL), ("2", signal.SIGKILL), ("2", signal.SIGINT)]:
        goal = done() + 1
        with start("killed", jobs) as process:
            while done() < goal and process.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.15))
            workers = process.children()
            # Ctrl+C reaches the whole group. A kill does not, and the workers must end themselves.
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
            said = process.communicate(timeout=60)[1].decode()
        assert (process.returncode != 0, "Traceback" in said) == (True, False)
        assert bool(workers) == (jobs == "2")
        listed = pd.read_csv(tmp_path / "killed/o/summary.csv").status
        assert (listed == "ok").sum() <= done() < 30
    for folder, jobs in [("killed", "2"), ("alone", "1")]:
        with start(folder, jobs) as process:
            process.communicate()
        assert process.returncode == 0
    assert contents(tmp_path / "killed") == contents(tmp_path / "alone")
