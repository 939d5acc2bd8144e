"""The commands that make their own data."""

import sys
from pathlib import Path
from typing import Any

from divrate.cli.console import say
from divrate.cli.deliver import deliver
from divrate.common.atomic import write_files
from divrate.common.checks import choice, count
from divrate.common.containers import Reading
from divrate.common.errors import InputError
from divrate.fit.estimate import estimate
from divrate.model.cases import CASES
from divrate.model.direct import solve
from divrate.output.outcome import Outcome

MAX_CELLS = 20_000_000


def demo(out: Path | None, as_json: bool) -> None:
    state, n, minutes = solve("ecoli"), 20_000, 30
    note = (
        f"Simulated {n:,} cells like E. coli, doubling every {minutes} minutes. They truly divide "
        f"at a mean length of {state.division_size_mean:.2f}, with a CV of "
        f"{state.division_size_cv:.1%}."
    )
    reading = Reading(
        sizes=state.sample(n, rng=0), source="simulation", column="length (µm)", notes=(note,)
    )
    fit = estimate(reading, doubling_time=minutes)
    deliver([Outcome("a simulated culture", {}, reading, fit)], False, out, as_json, [])


def simulate(case: str, n: int, seed: int, options: dict[str, Any], out: Path | None) -> None:
    if count("--n", n) > MAX_CELLS:
        raise InputError(
            f"--n may be {MAX_CELLS:,} at most. For more, use divrate.solve in Python."
        )
    state = solve(choice("--case", case, CASES), **options)
    sizes = state.sample(n, rng=count("--seed", seed, 0))
    text = "size\n" + "".join(map("{:.7g}\n".format, sizes))
    if out:
        write_files({out: text})
    else:
        sys.stdout.write(text)
    say(
        f"Drew {n:,} cells of the case {case}. To estimate its rate, give --doubling-time "
        f"{state.doubling_time:.5g}{' --growth linear' * (state.growth == 'linear')} and the "
        "same flags for the experiment."
    )
