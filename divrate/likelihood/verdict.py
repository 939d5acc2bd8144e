"""From the test of fit to a verdict, and to intervals that allow for a small misfit."""

from divrate.common.errors import Caution
from divrate.common.text import p_text
from divrate.likelihood.goodness import Goodness
from divrate.model.experiment import Experiment

LEVEL = 0.01  # below this p-value a fit is approximate at best
# The share of cells misplaced beyond chance that is still "small". Healthy published samples
# reach 2%, while the mildest sample that we know to be wrong has 3.5%.
TOLERATED = 0.025


def judge(goodness: Goodness, experiment: Experiment) -> str:
    """Any real sample fails an exact test if it is large enough, so the size of a misfit counts."""
    excess = goodness.misfit - goodness.misfit_by_chance
    if goodness.p_value >= LEVEL:
        return "fits"
    if experiment.ideal:  # stricter, since these intervals are never widened
        small = excess < 0.01 and goodness.misfit < 0.03
    else:  # among a few hundred cells chance alone can pass the limit, so the test must be sure
        small = excess < TOLERATED or goodness.p_value >= LEVEL / 10
    return "approximate" if small else "rejected"


def misfit_in_words(goodness: Goodness) -> str:
    """How badly the test failed, and at which sizes."""
    worst = int(abs(goodness.residuals).argmax())
    p = p_text(goodness.p_value, 1)
    return (
        f"({p}): it misplaces {goodness.misfit:.1%} of the cells, where chance explains "
        f"{goodness.misfit_by_chance:.1%}, and there are too "
        f"{'many' if goodness.residuals[worst] > 0 else 'few'} of sizes "
        f"{goodness.edges[worst]:.3g} to {goodness.edges[worst + 1]:.3g}."
    )


def approximate(goodness: Goodness, n: float, worth: float) -> Caution:
    """The intervals are those of a sample of `worth` cells."""
    allowance = (
        f"The misfit is small, and the intervals are widened to those of {worth:,.0f} cells."
        if worth < n
        else f"The misfit is small, as {n:,.0f} cells can show, but the bands may be too narrow. "
        "With --organism they are widened to allow for it."
    )
    return Caution(
        "approximate", f"The model does not fit exactly {misfit_in_words(goodness)} {allowance}"
    )
