"""Small pieces of wording that messages and summaries share."""

import html
import re
import unicodedata

Rows = list[tuple[str, str]]  # labels with their texts


def plural(n: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def p_text(p: float, digits: int = 2) -> str:
    """Return "p = 0.03" or "p < 0.001"."""
    return f"p = {p:.{digits}g}" if p >= 0.001 else "p < 0.001"


def unit_key(unit: str) -> str:
    """One spelling of a unit: the micro sign, the Greek mu and u are one, as are m³ and m^3."""
    plain = unicodedata.normalize("NFKC", unit).translate({0x3BC: "u", ord("^"): "", ord(" "): ""})
    return re.sub("micro(n|met(re|er))s?", "um", re.sub("pixels?", "px", plain))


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
