"""The commands and their flags."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from divrate._version import __version__
from divrate.cli.console import say
from divrate.cli.parsing import Command, Group, number_or_range
from divrate.common.errors import InputError

app = typer.Typer(
    cls=Group,
    help="The division rate of cells, from one snapshot of their sizes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Method(StrEnum):
    likelihood = "likelihood"
    gl = "gl"


class Sampling(StrEnum):
    population = "population"
    lineage = "lineage"


def _options(panel: str) -> Any:
    def option(text: str, *flags: str, metavar: str | None = None) -> Any:
        return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)

    return option


time, model, read, several, output = map(
    _options, ["Unit of time (give one)", "The experiment", "Reading", "Many samples", "Output"]
)
versus = _options("Comparing conditions")
LAWS = ("exponential", "linear")
GROWTH = "How a cell grows: exponential, linear, or a number p for g(x) = x^p."
SPLIT = "SD of a daughter's share of her mother's size."
NOISE = "CV of the measurement error, as a fraction."
RANGE = "Or a range, such as"
SplitMean = Annotated[float, model("Mean of a daughter's share.", metavar="SHARE")]
Sampled = Annotated[Sampling, model("A whole culture, or a mother machine's single lineages.")]
Out = Annotated[
    Path | None,
    output("Folder for the results. By default a new one, divrate-results.", metavar="DIR"),
]
Json = Annotated[
    bool, output("Print the summary as JSON; write files only if --out is given.", "--json")
]
Condition = Annotated[
    list[str] | None,
    versus(
        "The column that names each sample's condition; or file, folder, sheet or column; or "
        "NAME=PATTERN, such as 'wt=wt_*', for samples whose names match. Repeatable.",
        metavar="NAME",
    ),
]
Reference = Annotated[
    str | None, versus("The condition that the others are compared with.", metavar="VALUE")
]
PairBy = Annotated[
    str | None, versus("The column, such as a day, that pairs the cultures.", metavar="NAME")
]
Shared = Annotated[
    list[str] | None,
    versus(
        "An unknown that is the same in all conditions: noise-cv, offset, growth, split-sd, pause "
        "or none. Repeatable. By default, the first two.",
        metavar="FLAG",
    ),
]
KeepRejected = Annotated[bool, versus("Compare rejected fits too.", "--keep-rejected")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"divrate {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Hold the flags that belong to no command."""


@app.command(cls=Command)
def demo(out: Out = None, as_json: Json = False) -> None:
    """Estimate the rate of a simulated culture like E. coli's. Needs no files or network."""
    from divrate.cli import synthetic

    synthetic.demo(_folder(out), as_json)


@app.command(cls=Command)
def estimate(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="Tables, Excel or .npy files, histograms or Coulter files; - is standard input.",
        ),
    ],
    growth_rate: Annotated[
        float | None, time("The culture's growth rate; B is per the same unit.", metavar="R")
    ] = None,
    doubling_time: Annotated[
        float | None, time("The doubling time, or a lineage's mean cycle time.", metavar="T")
    ] = None,
    growth_rate_column: Annotated[
        str | None, time("The column with each sample's growth rate.", metavar="NAME")
    ] = None,
    doubling_time_column: Annotated[
        str | None, time("The column with each sample's doubling time.", metavar="NAME")
    ] = None,
    method: Annotated[
        Method, model("The recommended estimator, or the kernel one of Doumic and others.")
    ] = Method.likelihood,
    organism: Annotated[
        str | None,
        model(
            "bacteria, fission-yeast or animal: use its typical ranges for the flags below that "
            "you leave out. Without it they are ideal: exponential growth, and zero for the rest.",
            metavar="KIND",
        ),
    ] = None,
    growth: Annotated[str | None, model(f"{GROWTH} {RANGE} 0.8..1.1.", metavar="LAW")] = None,
    split_sd: Annotated[str | None, model(f"{SPLIT} {RANGE} 0.02..0.05.", metavar="SD")] = None,
    split_mean: SplitMean = 0.5,
    noise_cv: Annotated[str | None, model(f"{NOISE} {RANGE} 0.02..0.06.", metavar="CV")] = None,
    pause: Annotated[
        str | None,
        model(
            f"Last share of the doubling time, without growth. {RANGE} 0.1..0.3.", metavar="SHARE"
        ),
    ] = None,
    offset: Annotated[
        str | None,
        model(f"A constant in every size, in its unit. {RANGE} 0.2..0.4.", metavar="SIZE"),
    ] = None,
    debris: Annotated[
        str | None, model(f"Share of objects that are debris. {RANGE} 0..0.2.", metavar="SHARE")
    ] = None,
    clumps: Annotated[
        str | None, model(f"Share of the others that are clumps. {RANGE} 0..0.05.", metavar="SHARE")
    ] = None,
    gate: Annotated[
        tuple[float, float] | None,
        model(
            "Keep these sizes only (as volumes, if they are converted); 0 or inf is an open end.",
            metavar="LOW HIGH",
        ),
    ] = None,
    sampling: Sampled = Sampling.population,
    growth_rate_se: Annotated[
        float,
        model(
            "Standard error of the growth rate; 0.693 s / T^2 for a doubling time T +/- s.",
            metavar="SE",
        ),
    ] = 0.0,
    column: Annotated[
        list[str] | None,
        read(
            "The column of sizes, by name or position. Repeat it for one sample each.",
            metavar="NAME",
        ),
    ] = None,
    where: Annotated[
        list[str] | None, read("Keep matching rows only. Repeatable.", metavar="NAME=VALUE")
    ] = None,
    drop_duplicates: Annotated[
        bool, read("Count rows that repeat whole only once.", "--drop-duplicates")
    ] = False,
    diameters: Annotated[
        bool, read("The sizes are diameters: use the spheres' volumes.", "--diameters")
    ] = False,
    areas: Annotated[
        bool, read("The sizes are areas of round cells: use the spheres' volumes.", "--areas")
    ] = False,
    sheet: Annotated[
        list[str] | None,
        read("The sheet of a workbook. Repeat it for one sample each.", metavar="NAME"),
    ] = None,
    delimiter: Annotated[str | None, read("What separates columns.", metavar="CHAR")] = None,
    decimal: Annotated[str | None, read("The decimal mark, . or ,", metavar="CHAR")] = None,
    encoding: Annotated[str | None, read("The text's encoding.", metavar="NAME")] = None,
    header: Annotated[
        bool | None, read("Whether the first row holds names.", "--header/--no-header")
    ] = None,
    counts: Annotated[
        list[str] | None,
        read(
            "The column of counts in a table of bins, or none. Repeat it for one sample each.",
            metavar="NAME",
        ),
    ] = None,
    bins: Annotated[
        str | None, read("What the bins' sizes are: centres, lower or upper.", metavar="KIND")
    ] = None,
    total: Annotated[
        int | None, read("The number of cells behind frequencies.", metavar="N")
    ] = None,
    group_by: Annotated[
        list[str] | None, several("One sample for each value. Repeatable.", metavar="NAME")
    ] = None,
    rates: Annotated[
        Path | None,
        several(
            "A second table that holds the column of growth rates or doubling times. Its rows are "
            "matched by the --group-by and --where columns, or by a column named file.",
            metavar="FILE",
        ),
    ] = None,
    rates_sheet: Annotated[
        str | None, several("The sheet of that table, if it is a workbook.", metavar="NAME")
    ] = None,
    growth_rate_se_column: Annotated[
        str | None, several("The column with each growth rate's standard error.", metavar="NAME")
    ] = None,
    condition: Condition = None,
    reference: Reference = None,
    pair_by: PairBy = None,
    shared: Shared = None,
    keep_rejected: KeepRejected = False,
    size_unit: Annotated[str, output("The unit of size, for labels.", metavar="NAME")] = "",
    time_unit: Annotated[str, output("The unit of time, for labels.", metavar="NAME")] = "",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Estimate the division rate from the sizes in one or more files.

    The exit status is 0 on success, 1 if a sample or a comparison failed, and 2 for bad input.
    """
    from divrate.cli import batch, conditions, deliver
    from divrate.files import Options

    out = _folder(out)
    question = None
    if condition or reference is not None or pair_by or shared or keep_rejected:
        question = conditions.Question(
            condition or (), reference, pair_by, shared or (), keep_rejected
        )
    plan = batch.Plan(
        question=question,
        method=method.value,
        options={
            "growth_rate": growth_rate,
            "doubling_time": doubling_time,
            "growth_rate_se": growth_rate_se,
            "gate": gate,
            "size_unit": size_unit,
            "time_unit": time_unit,
        },
        experiment={
            "organism": organism,
            "growth": number_or_range("--growth", growth, LAWS),
            "split_sd": number_or_range("--split-sd", split_sd),
            "split_mean": split_mean,
            "noise_cv": number_or_range("--noise-cv", noise_cv),
            "pause": number_or_range("--pause", pause),
            "offset": number_or_range("--offset", offset),
            "debris": number_or_range("--debris", debris),
            "clumps": number_or_range("--clumps", clumps),
            "sampling": sampling.value,
        },
        columns={
            "growth_rate": growth_rate_column,
            "doubling_time": doubling_time_column,
            "growth_rate_se": growth_rate_se_column,
        },
        rates=rates,
        rates_sheet=rates_sheet,
        reading=Options(
            sheets=sheet or (),
            columns=column or (),
            counts=counts or (),
            group_by=group_by or (),
            where=_matches(where or []),
            delimiter=delimiter,
            decimal=decimal,
            encoding=encoding,
            header=header,
            bins=bins,
            total=total,
            diameters=diameters,
            areas=areas,
            drop_duplicates=drop_duplicates,
        ),
    )
    outcomes = batch.run(plan, files)
    inputs = [Path(name) for name in [*files, rates] if name]
    findings, refusal = None, None
    try:
        findings = conditions.answer(question, outcomes) if question else None
    except InputError as error:  # a misspelt reference must not cost the fits
        refusal = error
    many = len(outcomes) > 1 or bool(group_by or question)
    deliver.deliver(outcomes, many, out, as_json, inputs, findings)
    if refusal:
        say(f"Failed to compare: {refusal} Saved fits can be compared by divrate compare.", "red")
    if refusal or (findings and findings.failures) or any(outcome.error for outcome in outcomes):
        raise typer.Exit(1)


@app.command(cls=Command)
def compare(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="RESULTS", help="Folders that estimate wrote, or saved fits."),
    ],
    condition: Condition = None,
    reference: Reference = None,
    pair_by: PairBy = None,
    shared: Shared = None,
    keep_rejected: KeepRejected = False,
    where: Annotated[
        list[str] | None, versus("Keep matching samples only. Repeatable.", metavar="NAME=VALUE")
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Compare conditions from saved fits, without fitting again.

    Without --condition, each argument is one condition, and the first is the reference.
    """
    from divrate.cli import conditions, deliver, saved

    out = _folder(out)
    if not condition and len(paths) > 1:
        condition = [saved.ARGUMENT]
        reference = str(paths[0] if reference is None else Path(reference))
    question = conditions.Question(condition or (), reference, pair_by, shared or (), keep_rejected)
    findings = conditions.answer(question, saved.find(paths, _matches(where or [])))
    if not pair_by and saved.were_paired(paths):
        say("Warning: these cultures were paired before, and now are not. See --pair-by.", "yellow")
    deliver.deliver_findings(findings, out, as_json, paths)
    if findings.failures:
        raise typer.Exit(1)


@app.command(cls=Command)
def simulate(
    case: Annotated[
        str, model("The rate: ecoli, flat, ramp, bump or quadratic.", metavar="NAME")
    ] = "ecoli",
    n: Annotated[int, model("The number of cells.", "--n", "-n", metavar="N")] = 10_000,
    seed: Annotated[int, model("The seed of the random numbers.", metavar="N")] = 0,
    growth: Annotated[str | None, model(f"{GROWTH} By default the case's.", metavar="LAW")] = None,
    split_sd: Annotated[float, model(SPLIT, metavar="SD")] = 0.0,
    split_mean: SplitMean = 0.5,
    noise_cv: Annotated[float, model(NOISE, metavar="CV")] = 0.0,
    sampling: Sampled = Sampling.population,
    out: Annotated[
        Path | None, output("The CSV file to write. By default, standard output.", metavar="FILE")
    ] = None,
) -> None:
    """Draw cell sizes from the steady state of a known rate."""
    from divrate.cli import synthetic

    options = {
        "growth": number_or_range("--growth", growth, LAWS),
        "split_sd": split_sd,
        "split_mean": split_mean,
        "noise_cv": noise_cv,
        "sampling": sampling.value,
    }
    synthetic.simulate(case, n, seed, options, out)


def _folder(path: Path | None) -> Path | None:
    if path and path.is_file():
        raise InputError(f"--out must be a folder, but {path} is a file. Choose another name.")
    return path


def _matches(texts: list[str]) -> dict[str, str]:
    matches: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise InputError(f"--where takes NAME=VALUE, such as strain=wt, not {text!r}.")
        if matches.setdefault(name, value) != value:
            raise InputError(f"--where gives {name} two values. For both, use --group-by {name}.")
    return matches
