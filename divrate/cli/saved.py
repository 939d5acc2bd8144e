"""Find saved fits again, with the names and groups that `divrate estimate` gave them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from divrate.cli.conditions import label, path_labels, same
from divrate.common.errors import InputError
from divrate.fit.loading import load
from divrate.output.outcome import Outcome

ARGUMENT = "argument"  # the label that holds the path by which a fit was found


def find(paths: Sequence[Path], where: Mapping[str, str]) -> list[Outcome]:
    """The samples behind each path, which is a saved fit or a folder of results or of fits."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("One path is given twice. Give each culture once.")
    outcomes = []
    for path in paths:
        for outcome in _in_folder(path) if path.is_dir() else [_saved(path)]:
            apart = len(paths) > 1 and outcome.name != str(path)
            name = f"{path}: {outcome.name}" if apart else outcome.name
            group = {ARGUMENT: str(path), **outcome.group}
            outcomes.append(replace(outcome, name=name, group=group))
    for name, value in where.items():
        outcomes = [outcome for outcome in outcomes if same(label(outcome, name), value)]
        if not outcomes:
            raise InputError(f"No sample is left with {name}={value}. Check --where.")
    return outcomes


def were_paired(paths: Sequence[Path]) -> bool:
    """Whether the command that wrote one of these folders paired its cultures."""
    summaries = (path / "summary.json" for path in paths)
    return any("--pair-by" in _summary(path)["command"] for path in summaries if path.is_file())


def _in_folder(folder: Path) -> list[Outcome]:
    if not (folder / "summary.json").exists():
        files = [path for path in folder.glob("*.json") if path.name != "conditions.json"]
        if files := sorted([*files, *folder.glob("*/fit.json")]):
            return [_saved(path) for path in files]
        raise InputError(f"{folder} holds no saved fits. Give a folder that estimate wrote.")
    summary = _summary(folder / "summary.json")
    if "samples" not in summary:
        return [_saved(folder / "fit.json")]
    # A reused folder may also hold an earlier run's fits. The summary lists those of the last.
    places = {}
    for path in folder.glob("*/summary.json"):
        if (own := _summary(path))["command"] == summary["command"]:
            places[own.get("sample")] = path.with_name("fit.json")
    return [
        _saved(places[each["sample"]])
        if each["sample"] in places
        else Outcome(each["sample"], each["group"], error="It has no saved fit.")
        for each in summary["samples"]
    ]


def _saved(path: Path) -> Outcome:
    fit, beside = load(path), path.with_name("summary.json")
    summary = _summary(beside) if path.name == "fit.json" and beside.exists() else {}
    group = path_labels(path) | summary.get("group", {})
    return Outcome(summary.get("sample", str(path)), group, fit=fit)


def _summary(path: Path) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads(path.read_bytes())
        for each in summary.get("samples", [summary]):
            "".join([summary["command"], each["sample"], *each["group"].values()])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is not a summary that estimate wrote. Move it away, or estimate again."
        ) from None
    return summary
