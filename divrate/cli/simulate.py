"""The commands that need no file: `demo`, and `simulate`, which writes sizes of known truth."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np

import divrate
from divrate.cli import numbers
from divrate.cli.console import say, warn
from divrate.cli.flags import (
    ExperimentFlags,
    OutputFlags,
    experiment_flag,
    flag_name,
    in_flags,
    one_of,
    output_flag,
)
from divrate.common.arrays import Array
from divrate.common.errors import InputError, positive
from divrate.common.storage import check_writable, write_files

MOST_CELLS = 20_000_000
MOST_FOLLOWED = 1_000_000  # when they are followed one by one
LEAST_FOLLOWED = 20_000  # so that the truth is well measured, and few in the sample are relatives
# The steady equation holds these. Any other keyword needs the cells to be followed one by one.
SOLVED = ("growth", "split_sd", "split_mean", "noise_cv", "sampling")


def demo(*, output: OutputFlags) -> None:
    """Estimate the rate of a simulated culture like E. coli's. Needs no files or network."""
    from divrate.cli import batch
    from divrate.output.results import SampleResult

    folder, renderer = output.open([])
    state, n, minutes = divrate.solve("ecoli"), 20_000, 30.0
    note = (
        f"Simulated {n:,} cells like E. coli, doubling every {minutes:g} minutes. They truly "
        f"divide at a mean length of {state.division_size_mean:.2f}, with a CV of "
        f"{state.division_size_cv:.1%}."
    )
    reading = divrate.Reading(
        sizes=state.sample(n, rng=0), source="simulation", column="length (µm)", notes=(note,)
    )
    sample = SampleResult.of("a simulated culture", reading)
    keywords = {"doubling_time": minutes, "time_unit": "min"}
    task = batch.Task(sample, reading, keywords, divrate.estimate)
    batch.run([task], folder, renderer, print_json=output.as_json)


class Simulation(NamedTuple):
    """Measured sizes, and the truth about the culture that they came from."""

    sizes: Array
    doubling_time: float
    division_size_mean: float
    division_size_cv: float


def simulate(
    *,
    case: Annotated[
        str, experiment_flag("The rate: ecoli, flat, ramp, bump or quadratic.", "NAME")
    ] = "ecoli",
    n: Annotated[str, experiment_flag("The number of cells.", "N", "--n", "-n")] = "10000",
    seed: Annotated[str, experiment_flag("The seed of the random numbers.", "N")] = "0",
    doubling_time: Annotated[
        str | None,
        experiment_flag("The doubling time. It sets the clock, and changes no size.", "T"),
    ] = None,
    experiment: ExperimentFlags,
    growth_cv: Annotated[
        str, experiment_flag("The CV of the cells' own speeds of growth.", "SHARE")
    ] = "0",
    out: Annotated[
        str | None, output_flag("The CSV file to write. By default, standard output.", "FILE")
    ] = None,
) -> None:
    """Draw cell sizes from the steady state of a known rate, with the faults of an experiment.

    Growth is by default the case's own.
    """
    from divrate.model.cases import CASES

    case, cells = one_of("--case", case, CASES), numbers.whole("--n", n)
    keywords = experiment.keywords({}) | {"growth_cv": numbers.share("--growth-cv", growth_cv)}
    for name, value in keywords.items():
        if isinstance(value, tuple):
            raise InputError(f"A simulation needs one number for {flag_name(name)}, not a range.")
    clock = None
    if doubling_time is not None:
        time, unit = numbers.duration("--doubling-time", doubling_time)
        clock = f"{positive('--doubling-time', time):g}{unit}"
    if out is not None:
        check_writable(Path(out), folder=False)
    try:
        found = _simulation(case, cells, numbers.whole("--seed", seed, 0), keywords)
    except InputError as error:
        raise in_flags(error) from None
    text = "size\n" + "".join(map("{:.7g}\n".format, found.sizes))
    if out is None:
        sys.stdout.write(text)
    else:
        write_files({Path(out): text})
    growth = keywords.get("growth", CASES[case][1])
    mixed = keywords.get("split_sd") or keywords["growth_cv"] or growth not in ("exponential", 1)
    if keywords.get("pause") and not mixed:
        warn("With a pause and exact halves, these cells never settle. Add --split-sd 0.03.")
    linear = growth in ("linear", 0)
    say(
        f"Drew {cells:,} cells of the case {case}. To estimate its rate, give --doubling-time "
        f"{clock or format(found.doubling_time, '.5g')}{' --growth linear' if linear else ''} and "
        f"the same flags for the experiment.\nThey truly divide at a mean size of "
        f"{found.division_size_mean:.2f}, with a CV of {found.division_size_cv:.1%}."
    )


def _simulation(case: str, n: int, seed: int, keywords: dict[str, Any]) -> Simulation:
    solved = {name: value for name, value in keywords.items() if name in SOLVED}
    faults = {name: value for name, value in keywords.items() if name not in SOLVED and value}
    if n > (most := MOST_FOLLOWED if faults else MOST_CELLS):
        raise InputError(f"--n may be {most:,} at most here. For more, use divrate in Python.")
    state = divrate.solve(case, **solved)
    if not faults:
        truth = state.doubling_time, state.division_size_mean, state.division_size_cv
        return Simulation(state.sample(n, rng=seed), *truth)

    # The cells start from the steady state without the faults, and have eight doublings to settle.
    rng, followed, settled = np.random.default_rng(seed), max(n, LEAST_FOLLOWED), 8
    culture = divrate.simulate(
        case, followed, start=state.quantile(rng.random(followed)), frames=2, rng=rng,
        duration=2 * settled * state.doubling_time, **solved, **faults,
    )  # fmt: skip
    late = culture.division_times > settled * state.doubling_time
    divided = culture.division_sizes[late] + faults.get("offset", 0)
    per_cell = divided.size / followed / (settled * state.doubling_time)
    doubling = (math.log(2) if keywords["sampling"] == "population" else 1) / per_cell
    mean = float(divided.mean())
    return Simulation(culture.sizes[:n], doubling, mean, float(divided.std()) / mean)
