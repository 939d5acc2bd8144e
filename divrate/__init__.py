"""The division rate of cells, from one snapshot of their sizes.

>>> import divrate
>>> sizes = divrate.solve("ecoli").sample(20_000, rng=0)
>>> fit = divrate.estimate(sizes, doubling_time=30)
>>> round(fit.division_size_mean, 1)
4.2
"""

from importlib import import_module
from typing import TYPE_CHECKING

from divrate._version import __version__

if TYPE_CHECKING:
    from divrate import datasets, gl, study
    from divrate.calibration.measure import calibrate
    from divrate.calibration.result import Calibration
    from divrate.common.containers import Histogram, Reading
    from divrate.common.errors import InputError
    from divrate.comparison.compare import Comparison, compare
    from divrate.files import read_sizes
    from divrate.fit.added import AddedSize, added_size
    from divrate.fit.base import Fit
    from divrate.fit.gl import GLFit, estimate_gl
    from divrate.fit.likelihood import LikelihoodFit, estimate
    from divrate.fit.loading import load
    from divrate.model.direct import SteadyState, solve
    from divrate.model.simulator import Adder, Culture, simulate
    from divrate.sample.growth_curve import GrowthRate, estimate_growth_rate

__all__ = [
    "AddedSize",
    "Adder",
    "Calibration",
    "Comparison",
    "Culture",
    "Fit",
    "GLFit",
    "GrowthRate",
    "Histogram",
    "InputError",
    "LikelihoodFit",
    "Reading",
    "SteadyState",
    "__version__",
    "added_size",
    "calibrate",
    "compare",
    "datasets",
    "estimate",
    "estimate_gl",
    "estimate_growth_rate",
    "gl",
    "load",
    "read_sizes",
    "simulate",
    "solve",
    "study",
]

# Names are imported on first use, so that `divrate --help` loads neither scipy nor pandas.
_HOMES = {
    "calibration.measure": ("calibrate",),
    "calibration.result": ("Calibration",),
    "comparison.compare": ("Comparison", "compare"),
    "common.containers": ("Histogram", "Reading"),
    "common.errors": ("InputError",),
    "files": ("read_sizes",),
    "fit.added": ("AddedSize", "added_size"),
    "fit.base": ("Fit",),
    "fit.gl": ("GLFit", "estimate_gl"),
    "fit.likelihood": ("LikelihoodFit", "estimate"),
    "fit.loading": ("load",),
    "model.simulator": ("Adder", "Culture", "simulate"),
    "model.direct": ("SteadyState", "solve"),
    "sample.growth_curve": ("GrowthRate", "estimate_growth_rate"),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"divrate.{home}"), name)
        if name in __all__:
            return import_module(f"divrate.{name}")
        raise AttributeError(f"module 'divrate' has no attribute {name!r}")
