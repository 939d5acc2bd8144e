"""Read every sample and fit it. Among many, one that fails does not stop the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from divrate.cli.conditions import Question, path_labels
from divrate.cli.console import progress
from divrate.common.checks import number
from divrate.common.errors import InputError
from divrate.files import Lookup, Options, Part, read_lookup, read_samples
from divrate.files.values import key
from divrate.fit.base import Fit
from divrate.fit.estimate import estimate
from divrate.fit.gl import estimate_gl
from divrate.model.experiment import Experiment
from divrate.output.outcome import Outcome
from divrate.sample.sample import checked_gate

TIME = ("growth_rate", "doubling_time")
# The kernel method takes these, and the others only at their ideal values.
KERNEL_OPTIONS = (*TIME, "growth", "size_unit", "time_unit")
IDEAL = {"split_mean": 0.5, "sampling": "population"}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The flags of `divrate estimate`, checked before any file is read."""

    method: str
    options: dict[str, Any]  # the estimator's keywords, apart from
    experiment: dict[str, Any]  # those of `Experiment.describe`
    columns: dict[str, str | None]  # keywords that each sample takes from a column instead
    rates: Path | None
    rates_sheet: str | None
    reading: Options
    question: Question | None = None

    def __post_init__(self) -> None:
        options = self.options
        if (
            sum(source[name] is not None for source in (options, self.columns) for name in TIME)
            != 1
        ):
            raise InputError(
                "Give exactly one of --growth-rate and --doubling-time (or, for a value for each "
                "sample, --growth-rate-column or --doubling-time-column). It sets the unit of time."
            )
        if self.rates and not any(self.columns.values()):
            raise InputError("--rates needs --growth-rate-column or --doubling-time-column.")
        if self.question and self.method == "gl":
            raise InputError("--method gl has no error bars, so it cannot take --condition.")
        if self.rates_sheet and not self.rates:
            raise InputError("--rates-sheet needs --rates, the workbook that has the sheet.")
        experiment = Experiment.describe(**self.experiment)
        if all(self.columns[name] is None for name in TIME):
            experiment.division_frequency(*(options[name] for name in TIME))
        number("--growth-rate-se", options["growth_rate_se"], 0)
        checked_gate(options["gate"])
        for name, value in (options | self.experiment).items():
            given = (value and value != IDEAL.get(name)) or self.columns.get(name)
            if (
                self.method == "gl"
                and given
                and (name not in KERNEL_OPTIONS or name in experiment.priors)
            ):
                flag = "--" + name.replace("_", "-")
                flag += " as a range" * (name in KERNEL_OPTIONS)
                raise InputError(f"--method gl cannot take {flag}. Use --method likelihood.")


def run(plan: Plan, files: Sequence[str]) -> list[Outcome]:
    """Return every sample's outcome. A lone sample's failure is raised instead."""
    lookup = read_lookup(plan.rates, plan.rates_sheet) if plan.rates else None
    names = [Path(file).name if file != "-" else "standard input" for file in files]
    if len(set(names)) < len(names):
        names = list(files)
    outcomes = []
    for file, name in progress(list(zip(files, names, strict=True)), "Files"):
        try:
            outcomes += list(_fit_file(plan, lookup, file, name, files))
        except InputError as error:
            if len(files) == 1:
                raise
            outcomes.append(Outcome(name, error=str(error)))
    if len(outcomes) == 1 and outcomes[0].error and not plan.reading.group_by:
        raise InputError(outcomes[0].error)
    return outcomes


def _fit_file(
    plan: Plan, lookup: Lookup | None, file: str, name: str, files: Sequence[str]
) -> Iterator[Outcome]:
    constants = [] if lookup else [c for c in plan.columns.values() if c is not None]
    group_by, of_path = _grouping(plan, file, len(files))
    try:
        parts = read_samples(file, replace(plan.reading, constants=constants, group_by=group_by))
    except InputError as error:  # the reader cannot know which flag asked for a grouping column
        flags = "--condition, --pair-by or --group-by" if plan.question else "--group-by"
        raise InputError(str(error).replace("for --group-by", f"for {flags}")) from error
    rates = {"file": lookup.name, "sha256": lookup.sha256} if lookup else None
    among_many = len(files) > 1
    for part in parts if among_many else progress(parts, "Samples"):
        labels = [f"{key}={value}" for key, value in part.group.items()]
        title = ", ".join([name] * (among_many or not labels) + labels)
        group = of_path | dict(part.group)
        try:
            if lookup:
                part = _with_rates(part, plan, lookup, file, files)
            yield Outcome(title, group, part.reading, _fit_part(plan, part), rates=rates)
        except InputError as error:
            yield Outcome(title, group, part.reading, error=str(error), rates=rates)


def _grouping(plan: Plan, file: str, files: int) -> tuple[list[str], dict[str, str]]:
    """The columns that split a file, and the labels that a comparison takes from its path.

    A comparison's labels are columns, unless the samples already differ in something of that name.
    """
    reading, of_path = plan.reading, path_labels(file) if files > 1 else {}
    repeated = {"sheet": reading.sheets, "column": reading.columns, "counts": reading.counts}
    known = {*map(key, reading.group_by), *(name for name in repeated if len(repeated[name]) > 1)}
    labels = plan.question.labels if plan.question else []
    wanted = {key(name): name for name in labels if key(name) not in known}
    columns = [name for folded, name in wanted.items() if folded not in of_path]
    return [*columns, *reading.group_by], {k: v for k, v in of_path.items() if k in wanted}


def _with_rates(part: Part, plan: Plan, lookup: Lookup, file: str, files: Sequence[str]) -> Part:
    """Take the sample's constants from the second table."""
    if part.reading is None:
        return part
    group, path = part.reading.group, part.reading.source if file == "-" else file
    constants = {c: lookup.value(c, group, path) for c in plan.columns.values() if c is not None}
    warnings = (*part.reading.warnings, *lookup.doubts(group, path, files))
    return replace(part, reading=replace(part.reading, warnings=warnings), constants=constants)


def _fit_part(plan: Plan, part: Part) -> Fit:
    if part.reading is None:
        raise InputError(part.error)
    options: dict[str, Any] = (
        plan.options
        | plan.experiment
        | {
            name: part.constants[column]
            for name, column in plan.columns.items()
            if column is not None
        }
    )
    if plan.method == "gl":
        return estimate_gl(
            part.reading,
            **{name: options[name] for name in KERNEL_OPTIONS if options[name] is not None},
        )
    return estimate(part.reading, **options)
