"""Films of whole colonies (Yamauchi, Nozoe, Okura, Kussell and Wakamoto, 2022; MIT licence)."""

import numpy as np

from divrate.common.arrays import Array
from divrate.common.errors import choice, number
from divrate.datasets.fetch import fetch_all
from divrate.datasets.observations import Observations

DAYS = ("glu30/0319", "glu30/0404", "glu37/0308", "glu37/0309")
PIXEL = 0.064  # micrometres
FRAME = 0.05  # hours


def colony_films(
    day: str, *, start: float = 0.75, stop: float = 1.0, midway: bool = False
) -> Observations:
    """Pool one day's films of growing colonies. Sizes are areas, in square micrometres.

    From Yamauchi and others, eLife 11:e72299 (2022), under the MIT licence.

    Parameters
    ----------
    day
        One of `DAYS`.
    start, stop
        The part of each film to use, as shares of its length. The last frame is never used, since
        it cannot show whether a cell divides.
    midway
        Take each division to fall midway to the next frame, and add the growth of that time to the
        mother's size. That is the fairer count. By default her size is that of her last frame.
    """
    start, stop = number("start", start, 0, 0.95), number("stop", stop, start + 0.05, 1)
    films = [
        read_film(np.loadtxt(path, delimiter=",", usecols=(0, 4, 6)), start, stop)
        for path in fetch_all(f"yamauchi2022/{choice('day', day, DAYS)}/")
    ]
    sizes, divided, splits = (np.concatenate(part) for part in zip(*films, strict=True))
    if midway:  # a colony grows by one cell for each division, and its cells at the same rate
        divided *= np.exp(divided.size / sizes.size / 2)
    return Observations(
        sizes=sizes * PIXEL**2, interval=FRAME, division_sizes=divided * PIXEL**2, splits=splits
    )


def read_film(rows: Array, start: float, stop: float) -> tuple[Array, Array, Array]:
    """Return the sizes, the sizes at division and the daughters' shares in a part of a film.

    A row holds an area, a frame, and the number (from 1) of the row of the same cell or its
    mother one frame earlier. A row to which two rows point divides. Broken links are ignored.
    """
    area, frame, earlier = rows[:, 0], rows[:, 1], rows[:, 2].astype(int) - 1
    linked = np.flatnonzero((earlier >= 0) & (earlier < area.size))
    linked = linked[frame[earlier[linked]] == frame[linked] - 1]
    divides = np.bincount(earlier[linked], minlength=area.size) == 2
    used = (frame >= start * frame.max()) & (frame < stop * frame.max())
    daughters = linked[(divides & used)[earlier[linked]]]
    together = np.bincount(earlier[linked], area[linked], area.size)
    return area[used], area[used & divides], area[daughters] / together[earlier[daughters]]
