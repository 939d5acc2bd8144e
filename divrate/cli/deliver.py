"""Write the results and tell the user."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from divrate.cli.console import progress, say
from divrate.common.text import as_text
from divrate.fit.words import describe
from divrate.output.findings import REPORT, findings_files, findings_json
from divrate.output.folder import leftovers, result_files, summary_json, unused_folder, write_folder
from divrate.output.outcome import Findings, Outcome


def deliver(
    outcomes: Sequence[Outcome],
    many: bool,
    out: Path | None,
    as_json: bool,
    inputs: list[Path],
    findings: Findings | None = None,
) -> None:
    """Summaries go to standard output; what was read, warnings and failures to standard error."""
    command = _command()
    for outcome in outcomes:
        if many:
            say(f"\n{outcome.name}", "bold", stderr=as_json)
        if outcome.reading is not None:
            say(" ".join(outcome.reading.notes), "dim")
        if outcome.fit is None:
            say(f"Failed ({outcome.name}): {outcome.error}", "red")
            continue
        if not as_json:
            say(as_text(describe(outcome.fit.summary())), stderr=False)
        for text in outcome.fit.warnings:
            say(f"Warning: {text}", "yellow")
    if failed := sum(outcome.fit is None for outcome in outcomes):
        say(f"\n{failed} of {len(outcomes)} samples failed.", "red")
    if findings:
        _tell(findings, as_json)
    if out or not as_json:
        out = out or unused_folder()
        files = result_files(progress(outcomes, "Figures"), many, command)
        files |= findings_files(findings, command) if findings else {}
        write_folder(out, files, inputs)
        if old := leftovers(out, files):
            say(f"Warning: {out} also holds results of an earlier run: {', '.join(old)}.", "yellow")
        say(f"Open {out / 'report.html'}. The tables and figures are beside it.")
        if findings:
            say(f"The conditions are compared in {out / REPORT}.")
    if as_json:
        more = findings.summary() if findings else {}
        sys.stdout.write(summary_json(outcomes, many, command, **more))


def deliver_findings(
    findings: Findings, out: Path | None, as_json: bool, inputs: list[Path]
) -> None:
    """The same for a comparison alone."""
    _tell(findings, as_json)
    if out or not as_json:
        out = out or unused_folder()
        write_folder(out, findings_files(findings, _command()), inputs)
        say(f"Open {out / REPORT}. The table and the figure are beside it.")
    if as_json:
        sys.stdout.write(findings_json(findings, _command()))


def _tell(findings: Findings, as_json: bool) -> None:
    for comparison in findings.comparisons:
        say(f"\n{comparison.names[1]} against {findings.reference}", "bold", stderr=as_json)
        if not as_json:
            summary = comparison.summary()
            say(f"{summary['sentence']}\n{summary['assumes']}", stderr=False)
        for text in comparison.warnings:
            say(f"Warning: {text}", "yellow")
    for name, error in findings.failures.items():
        say(f"\nFailed ({name} against {findings.reference}): {error}", "red")
    for note in findings.notes:
        say(f"Warning: {note}", "yellow")


def _command() -> str:
    return shlex.join(["divrate", *sys.argv[1:]])
