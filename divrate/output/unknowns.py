"""Each unknown of the experiment explained, for the reports and for the help of its flag.

The labels are those of `NUISANCE`. That table needs scipy, which --help must not wait for.
"""

from typing import NamedTuple


class Explanation(NamedTuple):
    """An unknown, for someone who has not read the book."""

    meaning: str
    share_of: str = ""  # if it is given in per cent, of what


# A row here gives `estimate` and `simulate` a flag. A test asks for one for each unknown.
EXPLANATIONS = {
    "growth": Explanation("how a cell's growth speeds up with size: 1 is exponential, 0 linear"),
    "split_sd": Explanation(
        "how unevenly cells divide: the standard deviation of a daughter's size",
        "the mother's size",
    ),
    "pause": Explanation("the time without growth before division", "the doubling time"),
    "offset": Explanation(
        "a constant in every size that neither grows nor halves, such as the rim of an outline"
    ),
    "noise_cv": Explanation(
        "the random error of one measurement: its standard deviation", "a cell's size"
    ),
    "debris": Explanation("small objects that are not cells", "objects"),
    "clumps": Explanation("several cells measured as one", "the other objects"),
}
