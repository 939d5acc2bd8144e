"""The reports: each one HTML file that needs nothing else."""

import base64
from collections.abc import Sequence
from functools import cache

import jinja2

from divrate._version import __version__
from divrate.comparison import text
from divrate.fit.words import describe
from divrate.output.methods import methods_paragraph
from divrate.output.outcome import Findings, Outcome


def render(
    sections: Sequence[tuple[Outcome, bytes | None]], command: str, comparison: bytes | None = None
) -> str:
    """Lay out each outcome with its figure, after the comparison if there is one."""
    template = _templates().get_template("report.html")
    return template.render(
        sections=sections, command=command, comparison=comparison, describe=describe
    )


def render_findings(findings: Findings, points: bytes, rates: Sequence[bytes], command: str) -> str:
    """Lay out the figure of all cultures, then each comparison with its figure of rates."""
    template = _templates().get_template("conditions.html")
    return template.render(
        findings=findings, points=points, rates=rates, command=command, describe=text.describe
    )


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("divrate", "output")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.globals["methods"] = methods_paragraph
    environment.globals["version"] = __version__
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["setting"] = _setting
    return environment


def _setting(value: object) -> str:
    if isinstance(value, list):
        return " to ".join("open" if end is None else _setting(end) for end in value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)
