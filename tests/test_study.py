from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np

from divrate.study import repeat


def test_any_executor_gives_the_same_numbers():
    task = np.random.Generator.random
    alone = repeat(task, 9, seed=3)
    assert np.unique(alone).size == 9
    for pool in [ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))]:
        with pool:
            assert np.array_equal(repeat(task, 9, seed=3, executor=pool), alone)
    assert not np.array_equal(repeat(task, 9, seed=4), alone)


def test_progress_shows_at_a_terminal_only(capsys, monkeypatch):
    repeat(lambda rng: 0, 3)
    assert not capsys.readouterr().err
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    repeat(lambda rng: 0, 3)
    assert "Repeats" in capsys.readouterr().err
