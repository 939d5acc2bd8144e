"""The public entry to a comparison."""

from collections.abc import Collection

from divrate.comparison.design import Pairing, Side, arrange
from divrate.comparison.result import Comparison
from divrate.model.nuisance import NUISANCE

# The instrument's options. On simulated mutants whose growth, split and pause all differ from the
# reference's, sharing those too makes the intervals miss the truth up to one time in five.
SHARED = tuple(name for name, row in NUISANCE.items() if row.scope == "instrument")


def compare(
    reference: Side,
    other: Side,
    *,
    paired: Pairing = False,
    among: int = 1,
    names: tuple[str, str] = ("reference", "other"),
    shared: Collection[str] = SHARED,
    keep_rejected: bool = False,
) -> Comparison:
    """Ask whether a mutant, drug or medium changes the size at division, or its precision.

    The culture is the unit of replication. The logarithms of the cultures' values are compared by
    the more cautious of Student's and Welch's t-tests, or by the paired one, and never with less
    error than the numbers of cells allow. To that is added what the fits' uncertain options leave
    open, which no replicate removes. With one culture a side, only the fits' own errors are left,
    and a warning says that the flask may be the cause.

    Fits with the same calibration share its error, so only the change from one condition to
    another is left of it. Different calibrations mean different instruments. Fits with the same
    growth rate and standard error share that error too.

    Parameters
    ----------
    reference, other
        Each one fit from `estimate`, a sequence of replicates' fits, or a mapping from their
        names to them. Fit all with the same options, and in the same units.
    paired
        True pairs the cultures in order, or by key if both sides are mappings. Two lists give the
        day of each culture instead; those of one day and condition are averaged.
    among
        The number of conditions that you compare with this reference. P-values and intervals then
        hold for all of them together, by Sidak's correction.
    names
        The names of the two conditions, for the text and the plots.
    shared
        The uncertain options that are the same in both conditions, and so mostly cancel. By
        default they are the instrument's. Pass () for two instruments. Add "growth", "split_sd"
        or "pause" if you know that the condition leaves them alone.
    keep_rejected
        Use rejected fits too. Either way, a warning names them.

    Examples
    --------
    >>> import divrate
    >>> def culture(scale, seed):
    ...     sizes = scale * divrate.solve("ecoli").sample(3000, rng=seed)
    ...     return divrate.estimate(sizes, doubling_time=30)
    >>> wild = [culture(0.98, 0), culture(1.0, 1), culture(1.02, 2)]
    >>> mutant = [culture(1.18, 3), culture(1.2, 4), culture(1.22, 5)]
    >>> result = divrate.compare(wild, mutant)
    >>> round(result.ratio("division_size_mean"), 1), result.p_value("division_size_mean") < 0.01
    (1.2, True)
    """
    return Comparison(
        arrange(
            reference, other, paired=paired, among=among, names=names, shared=shared,
            keep_rejected=keep_rejected,
        )
    )  # fmt: skip
