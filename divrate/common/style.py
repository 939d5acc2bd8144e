"""What all plots share. Importing it does not load matplotlib."""

import re
import unicodedata
from typing import TYPE_CHECKING, Any

from divrate.common.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
GREY = "#CCCCCC"

_UNIT = r"(?:[µμunmc]m|microns?|micromet(?:er|re)s?|px|pixels?)(?:\^?[23²³])?|[fp]l"
_ENDS_IN_UNIT = re.compile(rf"(?P<name>.+?)[\s_,/(\[]+(?P<unit>{_UNIT})[)\]]?", re.IGNORECASE)


def given_or_current(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot  # only here: reports are drawn without a display

    return pyplot.gca()


def shade(ax: "Axes", x: Array, band: tuple[Array, Array], colour: Any) -> None:
    ax.fill_between(x, *band, color=colour, alpha=0.22, linewidth=0)


def shortened(label: str, most: int) -> str:
    """A label on one line, with its middle left out if it has more than `most` characters."""
    label, half = " ".join(label.split()), (most - 1) // 2
    return label if len(label) <= most else f"{label[:half]}…{label[half + 1 - most :]}"


def unit_of_sizes(column: str) -> str:
    """The unit at the end of a column's name, such as "um" for "Length (um)"; empty if none."""
    match = _ENDS_IN_UNIT.fullmatch(column)
    unit = match["unit"] if match else ""
    # A volume that was computed from a diameter or an area is not in that column's unit.
    derived = "volume" in column.lower() and not unit.lower().endswith(("3", "³", "fl", "pl"))
    return "" if derived else unit


def same_unit(first: str, second: str) -> bool:
    """Whether two spellings mean one unit of size, as "um^3", "µm³" and "fL" do."""

    def standard(unit: str) -> str:
        unit = unicodedata.normalize("NFKC", unit).lower().replace("^", "").replace(" ", "")
        unit = re.sub(r"μm|microns?|micromet(er|re)s?", "um", unit)
        return re.sub(r"pixels?", "px", unit).replace("fl", "um3")

    return standard(first) == standard(second)


def with_unit(name: str, unit: str) -> str:
    """An axis label: the name with `unit` in brackets, in place of any that it had."""
    if not unit or f"({unit})" in name:
        return name
    match = _ENDS_IN_UNIT.fullmatch(name)
    return f"{match['name'] if match else name} ({unit})"
