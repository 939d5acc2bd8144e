"""What is known of an experiment from its organism alone."""

from collections.abc import Mapping
from dataclasses import dataclass

from divrate.common.checks import choice
from divrate.common.errors import InputError
from divrate.model.nuisance import NuisancePrior, Uniform


@dataclass(frozen=True, kw_only=True)
class Organism:
    """One kind of cell, as laboratories measure it."""

    # A nuisance parameter left out is zero. A size is a share of the median cell's.
    priors: Mapping[str, NuisancePrior]
    division_cv: float  # a first guess, which the prior lets the data move by a factor of 3


# The source of each prior is in book/options.md.
ORGANISMS = {
    "bacteria": Organism(
        priors={
            "growth": Uniform(0.85, 1.15),
            "split_sd": Uniform(0.015, 0.065),
            "offset": Uniform.over("offset", 0, 0.35),
            "noise_cv": Uniform(0, 0.09),
            "debris": Uniform.over("debris", 0, 0.98),
            "clumps": Uniform.over("clumps", 0, 0.1),
        },
        division_cv=0.14,
    ),
    "fission-yeast": Organism(
        priors={
            "growth": Uniform(0.4, 1.25),
            "split_sd": Uniform(0.01, 0.035),
            "pause": Uniform(0.05, 0.3),
            "offset": Uniform(-0.1, 0.2),
            "noise_cv": Uniform(0.01, 0.05),
            "debris": Uniform.over("debris", 0, 0.98),
            "clumps": Uniform.over("clumps", 0, 0.1),
        },
        division_cv=0.08,
    ),
    "animal": Organism(
        priors={
            "growth": Uniform(0.4, 1.1),
            "split_sd": Uniform(0.015, 0.07),
            "noise_cv": Uniform(0.01, 0.12),
            "debris": Uniform.over("debris", 0, 0.98),
            "clumps": Uniform.over("clumps", 0, 0.15),
        },
        division_cv=0.18,
    ),
}


def organism_named(name: object) -> str:
    """Return the key of `ORGANISMS` that a user's name stands for."""
    if isinstance(name, str) and name.lower().startswith(("budding", "yeast")):
        raise InputError(
            "Budding yeast is not covered: its mothers and daughters follow different "
            "cycles. For S. pombe, the organism is 'fission-yeast'."
        )
    return choice("organism", name, ORGANISMS)
