"""Monte Carlo studies: seeded repeats, and the error measure that the book uses."""

import sys
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console
from rich.progress import track

from divrate.common.arrays import Array, points
from divrate.common.errors import InputError, count

__all__ = ["relative_error", "repeat"]


def repeat(
    task: Callable[[np.random.Generator], ArrayLike],
    repeats: int,
    *,
    seed: int = 0,
    executor: Executor | None = None,
) -> Array:
    """Call `task(rng)` with independent generators and stack the results, one row a repeat.

    Each repeat's generator depends only on `seed` and its number, so the result is the same for
    any executor and any number of workers. A progress bar shows at a terminal.

    Parameters
    ----------
    task
        Takes a numpy generator, and returns a number or numbers of a fixed shape.
    repeats, seed
        How many times, and from which seed.
    executor
        Any `concurrent.futures` executor, such as a process pool or a Dask client's
        `get_executor()`. By default the repeats run here, in turn.

    Examples
    --------
    >>> from divrate.study import repeat
    >>> repeat(lambda rng: rng.random(2), 3).shape
    (3, 2)
    """
    generators = np.random.default_rng(count("seed", seed, 0)).spawn(count("repeats", repeats))
    results = executor.map(task, generators) if executor else map(task, generators)
    if sys.stderr.isatty():
        console = Console(stderr=True)
        results = iter(track(results, "Repeats", len(generators), console=console, transient=True))
    return np.array(list(results), dtype=float)


def relative_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The L2 norm of the error over that of the truth, for curves on the same even grid.

    Examples
    --------
    >>> from divrate.study import relative_error
    >>> relative_error([3, 5], [3, 4])
    0.2
    """
    estimate, truth = points(estimate), points(truth)
    if estimate.shape != truth.shape or not truth.any():
        raise InputError("A relative error needs two curves of one shape, the second not all zero.")
    return float(np.sqrt(np.sum((estimate - truth) ** 2) / np.sum(truth**2)))
