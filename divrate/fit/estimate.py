"""The likelihood estimator, from a user's options to a `LikelihoodFit`."""

import math

from divrate.calibration.result import CalibrationSource, as_calibration
from divrate.common.arrays import one_thread
from divrate.common.containers import Reading
from divrate.common.errors import InputError, number
from divrate.common.text import unit_of_sizes
from divrate.fit.likelihood import LikelihoodFit
from divrate.likelihood.inference import infer
from divrate.model.experiment import Experiment, Growth
from divrate.model.nuisance import Range
from divrate.model.scheme import NoSolutionError
from divrate.sample.sample import Gate, Sizes, binned, checked_gate


def estimate(
    sizes: Sizes,
    *,
    growth_rate: float | None = None,
    doubling_time: float | None = None,
    organism: str | None = None,
    calibration: CalibrationSource | None = None,
    growth: Growth | Range | None = None,
    split_sd: float | Range | None = None,
    split_mean: float = 0.5,
    noise_cv: float | Range | None = None,
    pause: float | Range | None = None,
    offset: float | Range | None = None,
    debris: float | Range | None = None,
    clumps: float | Range | None = None,
    gate: Gate = None,
    sampling: str = "population",
    growth_rate_se: float = 0.0,
    size_unit: str = "",
    time_unit: str = "",
) -> LikelihoodFit:
    """Estimate the division rate by penalised likelihood: the recommended method.

    It seeks the B whose steady distribution explains the sizes best, and averages over how smooth
    B may be. For real cells, name the `organism`.

    Each option from `growth` to `clumps`, except `split_mean`, is a number if it is known, or a
    pair (low, high) if not. The results are averaged over such a range, so that their intervals
    carry it. An option left out takes the calibration's prior, or else the organism's, or else
    its ideal value, which is exponential growth and zero for the others.

    B and the sizes at division and birth refer to sizes as you measure them: with the offset, and
    without noise, debris and clumps. B counts paused cells among the cells of each size.

    Parameters
    ----------
    sizes
        One size for each cell (NaN for a missing one), a `Histogram`, or what `read_sizes`
        returns. Use a size that daughters share out: volume, mass, or a rod's length or area.
    growth_rate, doubling_time
        Give exactly one: lambda, or log(2) / lambda. B comes out per that unit of time. For a
        lineage, `doubling_time` is the mean cycle time, and `growth_rate` is log(2) over it.
    organism
        "bacteria", "fission-yeast" or "animal", or a usual species such as "E. coli". It supplies
        priors for the options, and one under which the sizes at division have a single peak.
        Budding yeast is not covered.
    calibration
        What `calibrate` returned for your microscope, or the path of its file. It replaces the
        organism's priors for `growth`, `offset`, `split_sd` and `noise_cv`.
    growth
        "exponential" (g = x), "linear" (g = 1), a power p (g = x^p) or a vectorised function g.
    split_sd, split_mean
        The standard deviation and mean of a daughter's share of her mother's size, which has a
        beta law. In a population her sister takes the rest.
    noise_cv
        The coefficient of variation of a lognormal measurement error with mean 1.
    pause
        The time for which a cell stops growing before it splits, as a share of the doubling time.
    offset
        A constant in every measured size that neither grows nor halves, in the unit of size.
    debris
        The share of the objects within the gate that are small and are not cells.
    clumps
        The share of the other objects that are two or more cells stuck together.
    gate
        (low, high), where either may be None. Sizes outside are left out, and the likelihood
        allows for the cells that were cut away with them.
    sampling
        "population" for a culture, "lineage" for a mother machine, which follows one daughter.
    growth_rate_se
        The standard error of lambda, which widens the band. With `doubling_time` T and its
        standard error s, pass log(2) s / T^2.
    size_unit, time_unit
        Names for axes and tables, such as "µm" and "min". They change no number.

    Examples
    --------
    >>> import divrate
    >>> sizes = divrate.solve("ecoli", split_sd=0.03, noise_cv=0.04).sample(5000, rng=1)
    >>> fit = divrate.estimate(sizes, doubling_time=30, organism="bacteria")
    >>> fit.verdict, round(fit.division_size_mean, 1)
    ('fits', 4.2)
    """
    calibration = None if calibration is None else as_calibration(calibration)
    experiment = Experiment.describe(
        organism,
        calibration._priors() if calibration else None,
        growth=growth,
        split_sd=split_sd,
        split_mean=split_mean,
        noise_cv=noise_cv,
        pause=pause,
        offset=offset,
        debris=debris,
        clumps=clumps,
        sampling=sampling,
    )
    frequency = experiment.division_frequency(growth_rate, doubling_time)
    rate = frequency if sampling == "population" else frequency * math.log(2)
    relative_se = number("growth_rate_se", growth_rate_se, 0) / rate
    if relative_se > 1:
        raise InputError(
            f"The growth rate's standard error, {growth_rate_se:g}, exceeds the growth rate, "
            f"{rate:.3g}. For a doubling time T with standard error s, give 0.693 s / T^2."
        )
    window, sample = checked_gate(gate), binned(sizes, gate)
    unit = size_unit or (unit_of_sizes(sizes.column) if isinstance(sizes, Reading) else "")
    notes = calibration._check_sample(sample.typical, unit) if calibration else ()
    try:
        with one_thread():
            found = infer(sample, experiment, frequency, relative_se)
    except NoSolutionError:
        raise InputError(
            "No division rate gives a steady state near these sizes. Check the growth law, "
            "and that the sizes are those of one population."
        ) from None
    return LikelihoodFit(
        n=round(found.sample.n),
        n_outside_gate=sample.gated,
        **found.numbers,
        unknowns=found.nuisance,
        verdict=found.verdict,
        reliable_range=found.reliable_range,
        warnings=(*notes, *found.warnings),
        settings={
            "growth_rate": None if growth_rate is None else float(growth_rate),
            "doubling_time": None if doubling_time is None else float(doubling_time),
            **found.experiment.settings,
            "gate": None if gate is None else [e if 0 < e < math.inf else None for e in window],
            "growth_rate_se": float(growth_rate_se),
            **({"calibration": calibration.summary()} if calibration else {}),
        },
        histogram=found.sample.histogram(),
        size_unit=size_unit,
        time_unit=time_unit,
        goodness=found.goodness,
        converged=found.converged,
        _posterior=found.posterior,
    )
