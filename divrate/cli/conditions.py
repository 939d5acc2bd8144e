"""Sort samples into conditions, and compare each condition with the reference."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from divrate.common.checks import choice
from divrate.common.errors import InputError
from divrate.comparison.compare import SHARED, compare
from divrate.comparison.design import LASTING
from divrate.files.values import key, listing, quoted
from divrate.fit.base import Fit
from divrate.output.outcome import Findings, Outcome


@dataclass(frozen=True)
class Question:
    """The flags of a comparison, checked before any file is read."""

    conditions: Sequence[str]  # names of columns, or else each NAME=PATTERN
    reference: str | None
    pair_by: str | None
    shared: Sequence[str]
    keep_rejected: bool

    def __post_init__(self) -> None:
        if not self.conditions or self.reference is None:
            raise InputError(
                "A comparison needs both --condition, the column that names each sample's "
                "condition, and --reference, the condition to compare the others with."
            )
        if self.patterns and len(self.patterns) < len(self.conditions):
            raise InputError("Give every --condition as a column, or every one as NAME=PATTERN.")
        for name in self.shared:
            choice("--shared", name, [*(each.replace("_", "-") for each in LASTING), "none"])

    @property
    def patterns(self) -> list[list[str]]:
        return [text.split("=", 1) for text in self.conditions if "=" in text]

    @property
    def labels(self) -> list[str]:
        """The names that every sample needs a value for."""
        return [*([] if self.patterns else self.conditions), *filter(None, [self.pair_by])]


def path_labels(path: str | Path) -> dict[str, str]:
    """What a sample can be told apart by if its file has no column for it."""
    return {"file": Path(path).stem, "folder": Path(path).absolute().parent.name}


def label(outcome: Outcome, name: str) -> str:
    """A sample's value in a grouping column; empty if it has none."""
    return next((value for each, value in outcome.group.items() if key(each) == key(name)), "")


def same(first: str, second: str) -> bool:
    """As for --where, case is ignored, and 1 matches 1.0."""
    try:
        return key(first) == key(second) or float(first) == float(second)
    except ValueError:
        return False


def answer(question: Question, outcomes: Sequence[Outcome]) -> Findings:
    """A condition that cannot be compared does not stop the others."""
    groups, notes = _sorted(question, outcomes)
    wanted = str(question.reference)
    matches = [wanted] if wanted in groups else [name for name in groups if _means(wanted, name)]
    if len(matches) != 1:
        raise InputError(
            f"No sample has the condition {wanted!r}. Give --reference one of: "
            f"{listing(map(quoted, groups))}."
        )
    reference = matches[0]
    others = [name for name in groups if name != reference]
    if not others:
        raise InputError(f"Every sample has the condition {reference!r}. Give a second one.")
    named = [name.replace("-", "_") for name in question.shared if name != "none"]
    comparisons, failures = [], {}
    for name in others:
        sides = groups[reference], groups[name]
        days = [[label(each, question.pair_by or "") for each in s.values()] for s in sides]
        try:
            comparisons.append(
                compare(
                    *map(_fits, sides),
                    paired=(days[0], days[1]) if question.pair_by else False,
                    among=len(others),
                    names=(reference, name),
                    shared=named if question.shared else SHARED,
                    keep_rejected=question.keep_rejected,
                )
            )
        except InputError as error:
            failures[name] = str(error)
    if not comparisons:
        raise InputError(" ".join(dict.fromkeys(failures.values())))
    return Findings(reference, comparisons, failures, notes)


def _sorted(
    question: Question, outcomes: Sequence[Outcome]
) -> tuple[dict[str, dict[str, Outcome]], list[str]]:
    """Each condition's fitted samples by name, and a note on each sample that has no place."""
    for name in question.labels:
        if not any(label(outcome, name) for outcome in outcomes):
            known = listing(map(quoted, dict.fromkeys(k for each in outcomes for k in each.group)))
            remedy = f"The samples are told apart by: {known}." if known else "Give NAME=PATTERN."
            raise InputError(f"No sample has a value for {name!r}. {remedy}")
    groups: dict[str, dict[str, Outcome]] = {}
    notes = []
    for outcome in outcomes:
        condition = _condition(question, outcome)
        if not condition or (question.pair_by and not label(outcome, question.pair_by)):
            lacks = question.pair_by if condition else "condition"
            notes.append(f"Left out because it has no {lacks}: {outcome.name}.")
            continue
        members = groups.setdefault(condition, {})
        if outcome.fit is None:
            notes.append(f"Left out because it could not be fitted: {outcome.name}.")
        elif members.setdefault(outcome.name, outcome) is not outcome:
            raise InputError(f"The sample {outcome.name} is given twice. Give each culture once.")
    if not groups:
        names = listing(quoted(outcome.name) for outcome in outcomes)
        raise InputError(f"No sample matches a --condition. Their names are: {names}.")
    return groups, notes


def _condition(question: Question, outcome: Outcome) -> str:
    if not question.patterns:
        values = [label(outcome, name) for name in question.conditions]
        # A bare number would make no sense in a sentence: "the size of 100 was twice that of 0".
        pairs = zip(question.conditions, values, strict=True)
        titles = [f"{name}={v}" if re.fullmatch(r"[-+.\d]+", v) else v for name, v in pairs]
        return ", ".join(titles) if all(values) else ""
    names = {name for name, pattern in question.patterns if fnmatchcase(outcome.name, pattern)}
    if len(names) > 1:
        raise InputError(
            f"{outcome.name} matches the conditions {listing(map(quoted, sorted(names)))}. "
            "Make the patterns narrower."
        )
    return names.pop() if names else ""


def _means(wanted: str, condition: str) -> bool:
    """Whether the two have the same values, with or without the names of their columns."""
    first, second = ([v.split("=")[-1] for v in text.split(",")] for text in (wanted, condition))
    return len(first) == len(second) and all(map(same, first, second))


def _fits(members: Mapping[str, Outcome]) -> dict[str, Fit]:
    return {name: outcome.fit for name, outcome in members.items() if outcome.fit}
