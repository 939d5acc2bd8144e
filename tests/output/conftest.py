from dataclasses import replace

import numpy as np
import pytest

import divrate
from divrate.output.folder import folder_names
from divrate.output.results import SampleResult


@pytest.fixture(scope="session")
def fit(sizes):
    return divrate.estimate(sizes[:800], doubling_time=30, organism="bacteria", size_unit="µm")


@pytest.fixture(scope="session")
def rejected(sizes):
    fit = divrate.estimate(np.r_[sizes[:1500], 3 * sizes[:1500]], doubling_time=30, size_unit="µm")
    assert fit.verdict == "rejected"
    return fit


@pytest.fixture(scope="session")
def batch(sizes):
    """Make the samples of a batch from a mapping of names to fits, or to the texts of errors."""

    def batch(fits, column="length"):
        reading = divrate.Reading(sizes=sizes, source="<b>.csv", column=column, sha256="abc123")
        samples = []
        for (name, fit), folder in zip(fits.items(), folder_names(fits), strict=True):
            found = {"error": fit} if isinstance(fit, str) else {"fit": fit}
            sample = SampleResult.of(name, reading, {"@n": name, "n": "1"})
            samples.append(replace(sample, folder=folder, **found))
        return samples

    return batch
