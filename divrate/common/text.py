"""Small pieces of wording that messages and summaries share."""

import html

Rows = list[tuple[str, str]]  # labels with their texts


def plural(n: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def p_text(p: float, digits: int = 2) -> str:
    """Return "p = 0.03" or "p < 0.001"."""
    return f"p = {p:.{digits}g}" if p >= 0.001 else "p < 0.001"


def estimate_text(value: float, name: str = "") -> str:
    """An estimate to three figures, and in per cent if its `name` is that of a CV."""
    if name.endswith("cv"):
        return f"{value:.1%}"
    return f"{value:,.0f}" if 99.95 <= value < 1e7 else f"{value:#.3g}"


def as_text(rows: Rows) -> str:
    """Aligned lines for a terminal."""
    return "\n".join(f"  {label:<24}{text}" for label, text in rows)


def as_html(rows: Rows) -> str:
    """A table for a notebook."""
    left = 'style="text-align:left"'
    cells = "".join(
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in rows
    )
    return f'<table class="dataframe"><tbody>{cells}</tbody></table>'
