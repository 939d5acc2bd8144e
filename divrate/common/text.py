"""Small pieces of wording that messages and summaries share."""


def plural(n: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def p_text(p: float, digits: int = 2) -> str:
    """Return "p = 0.03" or "p < 0.001"."""
    return f"p = {p:.{digits}g}" if p >= 0.001 else "p < 0.001"
