"""The names of units: finding them in a column's name, comparing them, and labelling axes."""

import re
import unicodedata

_UNIT = r"(?:[µμunmc]m|microns?|micromet(?:er|re)s?|px|pixels?)(?:\^?[23²³])?|[fp]l"
_ENDS_IN_UNIT = re.compile(rf"(?P<name>.+?)[\s_,/(\[]+(?P<unit>{_UNIT})[)\]]?", re.IGNORECASE)


def unit_of_sizes(column: str) -> str:
    """The unit at the end of a column's name, such as "um" for "Length (um)"; empty if none."""
    match = _ENDS_IN_UNIT.fullmatch(column)
    unit = match["unit"] if match else ""
    # A volume that was computed from a diameter or an area is not in that column's unit.
    derived = "volume" in column.lower() and not unit.lower().endswith(("3", "³", "fl", "pl"))
    return "" if derived else unit


def standard_unit(unit: str) -> str:
    """One spelling for each unit: "um^3", "µm³" and "fL" all give the same."""
    unit = unicodedata.normalize("NFKC", unit).lower().replace("^", "").replace(" ", "")
    unit = re.sub(r"μm|microns?|micromet(er|re)s?", "um", unit)
    return re.sub(r"pixels?", "px", unit).replace("fl", "um3")


def same_unit(first: str, second: str) -> bool:
    return standard_unit(first) == standard_unit(second)


def with_unit(name: str, unit: str) -> str:
    """An axis label: the name with `unit` in brackets, in place of any that it had."""
    if not unit or f"({unit})" in name:
        return name
    match = _ENDS_IN_UNIT.fullmatch(name)
    return f"{match['name'] if match else name} ({unit})"
