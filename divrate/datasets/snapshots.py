"""Public snapshots: bacteria in flasks, fission yeast, and Coulter counts of animal cells."""

import numpy as np
import pandas as pd

from divrate.common.containers import Histogram
from divrate.common.errors import InputError
from divrate.datasets.fetch import fetch


def batch_cultures(*, all_days: bool = False) -> pd.DataFrame:
    """Return one row for each cell of eight cultures, with the source's repeated rows removed.

    The columns are `carbon_source`, `replicate`, `length` and `volume` (in micrometres), and the
    culture's `growth_rate` and `growth_rate_se` (per hour). From the Cremer laboratory,
    doi:10.5281/zenodo.10048570, under the MIT licence.

    Parameters
    ----------
    all_days
        Return the 25 cultures of four days instead, with the further columns `date`, `strain`,
        `inducer_conc` and `width`.
    """
    culture, sizes = ["carbon_source", "replicate"], ["length", "volume"]
    if all_days:
        culture, sizes = ["date", "strain", "inducer_conc", *culture], [*sizes, "width"]
    names = {
        "growth_rate_hr": "growth_rate",
        "growth_rate_std": "growth_rate_se",
        "width_median": "width",
    }
    days = []
    for day in (17, 21, 22, 23) if all_days else (22,):
        cells, rates = (
            pd.read_csv(fetch(f"chure2024/2024-05-{day}_r1_{table}.csv"))
            .drop_duplicates()
            .rename(columns=names)
            for table in ("sizes", "growth_rates")
        )
        keys = [name for name in culture if name in rates]  # the first day had one strain only
        rates = rates[[*keys, "growth_rate", "growth_rate_se"]]
        days.append(cells[culture + sizes].merge(rates, on=keys, validate="many_to_one"))
    return pd.concat(days, ignore_index=True)


def fission_yeast() -> pd.DataFrame:
    """Return one row for each cell of eleven cultures of S. pombe.

    The columns are `culture` (the source's figure and the tagged protein), `length` and the
    authors' `septation_length` for the culture (in micrometres), and `nuclei`, which is 1 or 2 in
    the cultures of figure 4 and missing in the others. From Curran and others, PNAS (2022),
    doi:10.1073/pnas.2206172119, under the MIT licence.
    """
    cultures = []
    for figure in (2, 4):
        path = fetch(f"curran2022/Figure {figure}.xlsx")
        for name, sheet in pd.read_excel(path, None, header=None, engine="calamine").items():
            if "derivative" in name:  # these hold curves, not cells
                continue
            cells = sheet.iloc[4:, [0, 3]].apply(pd.to_numeric, errors="coerce")
            columns = {
                "culture": f"{figure} {name.split()[-1]}",
                "length": cells[0],
                "septation_length": sheet.iloc[1, 1],
                "nuclei": cells[3] if figure == 4 else float("nan"),
            }
            cultures.append(pd.DataFrame(columns).dropna(subset="length"))
    return pd.concat(cultures, ignore_index=True)


def animal_cells() -> pd.DataFrame:
    """Return one row for each of sixteen cultures. It needs the package rdata.

    The columns are `line` ("A10" or "NIH3T3"), `aphidicolin` (nM), `replicate`, `cycle_time`
    (hours), and `histogram`, a `Histogram` of volumes in cubic micrometres that starts at the
    counter's threshold. The source holds fractions; we take the least positive one for one cell,
    which makes them whole numbers. From Halter and others, Journal of Theoretical Biology 257
    (2009), doi:10.1016/j.jtbi.2008.10.031, under the GPL, version 2 or later.
    """
    try:
        import rdata
    except ImportError:
        raise InputError("These data are in R's format. Install the package rdata.") from None
    rows = []
    for line, file in [("A10", "A10_vSMC"), ("NIH3T3", "NIH3T3")]:
        path = fetch(f"halter2009/{file}_volume_data.rda")
        stored = rdata.read_rda(path, default_encoding="ascii")
        # The channels are evenly spaced in diameter, and the volumes are those of their middles.
        middles = np.cbrt(stored[f"volumes_{file if line == 'A10' else 'nih3t3'}"])
        half = np.diff(middles).mean() / 2
        edges = np.append(middles - half, middles[-1] + half) ** 3
        for name in sorted(key for key in stored if f"t{key}" in stored):
            first = int(np.flatnonzero(stored[name])[0])
            fractions, (condition, replicate) = stored[name][first:], name.split("_")
            counts = np.round(fractions / fractions[fractions > 0].min())
            dose = int(condition.removeprefix("Aph")) if line == "A10" else 0
            hours = float(stored[f"t{name}"][0])
            rows.append((line, dose, replicate, hours, Histogram(edges[first:], counts)))
    names = ["line", "aphidicolin", "replicate", "cycle_time", "histogram"]
    return pd.DataFrame(rows, columns=names).sort_values(names[:3], ignore_index=True)
