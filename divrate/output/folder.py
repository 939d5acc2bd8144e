"""The folder of results: which files it holds, and under which names."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from divrate.common.atomic import write_files
from divrate.common.errors import InputError
from divrate.fit.base import to_json
from divrate.fit.formats import FORMAT_VERSION
from divrate.output import figures, report, tables
from divrate.output.outcome import Outcome

Files = dict[Path, str | bytes]


def summary_json(outcomes: Sequence[Outcome], many: bool, command: str, **more: Any) -> str:
    """One object: a sample's summary, or the list of them under "samples"."""
    summaries = [outcome.summary() for outcome in outcomes]
    body: dict[str, Any] = {"samples": summaries} if many else summaries[0]
    body |= more | {"command": command, "format_version": FORMAT_VERSION}
    return json.dumps(body, indent=2, allow_nan=False) + "\n"


def result_files(outcomes: Iterable[Outcome], many: bool, command: str) -> Files:
    """The folder's contents, by relative path. Each of many samples has a folder of its own."""
    files: Files = {}
    sections: list[tuple[Outcome, bytes | None]] = []
    taken: set[str] = set()
    column = "size"
    for outcome in outcomes:
        figure = None
        if outcome.fit and outcome.reading is not None:
            column = outcome.reading.column
            folder = Path(_folder_name(outcome.name, taken) if many else "")
            files[folder / "figure.png"] = figure = figures.fit_figure(outcome.fit, column)
            files[folder / "division_rate.csv"] = tables.rate_table(outcome.fit)
            files[folder / "summary.json"] = summary_json([outcome], False, command)
            files[folder / "fit.json"] = to_json(outcome.fit)
            files[folder / "report.html"] = report.render([(outcome, figure)], command)
        sections.append((outcome, figure))
    if many:
        everything = [outcome for outcome, _ in sections]
        comparison = None
        if fits := [(outcome.name, outcome.fit) for outcome in everything if outcome.fit]:
            files[Path("comparison.png")] = comparison = figures.comparison_figure(fits, column)
        files[Path("summary.csv")] = tables.summary_table(everything)
        files[Path("summary.json")] = summary_json(everything, True, command)
        files[Path("report.html")] = report.render(sections, command, comparison)
    return files


def write_folder(folder: Path, files: Files, inputs: Iterable[Path]) -> None:
    """Write all the files or none, and never over an input."""
    present = [folder / name for name in files if (folder / name).exists()]
    for source in inputs:
        if source.exists() and any(map(source.samefile, present)):
            raise InputError(f"A result would overwrite the input {source}. Choose another --out.")
    write_files({folder / name: content for name, content in files.items()})


def leftovers(folder: Path, files: Files) -> list[str]:
    """The results in the folder that an earlier run wrote, and this one did not replace."""
    marks = [*folder.glob("*/fit.json"), folder / "fit.json", folder / "summary.csv"]
    marks.append(folder / "conditions.csv")
    old = [path.relative_to(folder) for path in marks if path.exists()]
    return sorted(path.parts[0] for path in old if path not in files)


def unused_folder() -> Path:
    """The default folder, numbered so that earlier results are kept."""
    folder, number = Path("divrate-results"), 1
    while folder.exists():
        number += 1
        folder = Path(f"divrate-results-{number}")
    return folder


def _folder_name(name: str, taken: set[str]) -> str:
    """A name with no dot or separator, unique even where the file system ignores case."""
    stem = re.sub(r"[^\w+]+", "-", name).strip("-")[:50] or "sample"
    if re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem, re.IGNORECASE):  # reserved by Windows
        stem += "-sample"
    unique, number = stem, 1
    while unique.casefold() in taken:
        number += 1
        unique = f"{stem}-{number}"
    taken.add(unique.casefold())
    return unique
