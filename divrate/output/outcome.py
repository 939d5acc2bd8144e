"""What a command found: for each sample, and for the conditions that it compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from divrate.common.containers import Reading
from divrate.comparison.result import Comparison
from divrate.fit.base import Fit


@dataclass(frozen=True)
class Outcome:
    """One sample: what was read, and the fit or the reason there is none."""

    name: str
    group: Mapping[str, str] = field(default_factory=dict)
    reading: Reading | None = None
    fit: Fit | None = None
    error: str | None = None
    rates: Mapping[str, str] | None = None  # the "file" and "sha256" of the table of growth rates

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"sample": self.name, "group": dict(self.group)}
        summary |= self.fit.summary() if self.fit else {"error": self.error}
        if self.reading is not None:
            summary["input"] = {
                "file": self.reading.source,
                "sha256": self.reading.sha256,
                "column": self.reading.column,
                "notes": list(self.reading.notes),
            }
        if self.rates:
            summary["rates"] = dict(self.rates)
        return summary


@dataclass(frozen=True)
class Findings:
    """Every condition against one reference."""

    reference: str
    comparisons: Sequence[Comparison]
    failures: Mapping[str, str]  # why each of the other conditions could not be compared
    notes: Sequence[str]  # on samples that no comparison was given

    def summary(self) -> dict[str, Any]:
        failed = [{"names": [self.reference, n], "error": why} for n, why in self.failures.items()]
        summaries = [comparison.summary() for comparison in self.comparisons]
        return {"comparisons": summaries + failed, "comparison_notes": list(self.notes)}
