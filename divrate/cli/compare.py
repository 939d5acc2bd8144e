"""The `compare` command: conditions compared from saved fits."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from divrate.cli import console
from divrate.cli.flags import ComparisonFlags, OutputFlags, comparison_flag, matches

if TYPE_CHECKING:
    from divrate.output.results import ConditionResults


def compare(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="RESULTS", help="Folders that estimate wrote, or saved fits."),
    ],
    *,
    comparison: ComparisonFlags,
    where: Annotated[
        list[str] | None, comparison_flag("Keep matching samples only. Repeatable.", "NAME=VALUE")
    ] = None,
    output: OutputFlags,
) -> None:
    """Compare conditions from saved fits, without fitting again.

    Without --condition, each argument is one condition, and the first is the reference.
    """
    from divrate.output.folder import SUMMARY, read_summary
    from divrate.output.results import as_json

    folder, renderer = output.open(paths)
    results = compare_saved(paths, comparison, where)
    if folder:
        folder.write_conditions(results, renderer)
    console.print_conditions(results, output.as_json)
    summaries = [read_summary(Path(p, SUMMARY)) for p in paths if Path(p, SUMMARY).is_file()]
    if not comparison.pair_by and any("--pair-by" in each["command"] for each in summaries):
        console.warn("these cultures were paired before, and now are not. See --pair-by.")
    if folder:
        console.warn_of_fonts(name for each in results.summaries for name in each["names"])
        console.say(f"Open {folder.path / 'conditions.html'}. The table and figure are beside it.")
    if output.as_json:
        sys.stdout.write(as_json(results.summary, renderer.command))
    if results.failures:
        raise typer.Exit(1)


def compare_saved(
    paths: list[str], flags: ComparisonFlags, where: list[str] | None
) -> "ConditionResults":
    """The comparison that these arguments of the command ask for."""
    from divrate.cli.conditions import ARGUMENT, Conditions, saved_samples

    if not flags.condition and len(paths) > 1:
        reference = Path(paths[0] if flags.reference is None else flags.reference)
        flags = replace(flags, condition=[ARGUMENT], reference=str(reference))
    return Conditions(flags).compare(saved_samples([*map(Path, paths)], matches(where)))
