"""The `demo` command: a first result, with no file."""

import divrate
from divrate.cli.flags import OutputFlags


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
