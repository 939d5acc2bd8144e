import os
from functools import cache
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import divrate

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=20, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def steady():
    """`divrate.solve`, remembering its answers."""
    return cache(divrate.solve)


@pytest.fixture(scope="session")
def sizes(steady):
    values = steady("ecoli").sample(5000, rng=0)
    values.flags.writeable = False
    return values


@pytest.fixture(params=["estimate", "estimate_gl"])
def estimator(request):
    return getattr(divrate, request.param)


@pytest.fixture
def outside():
    """The folder named by an environment variable; the test is skipped if there is none."""

    def folder(variable):
        if not os.environ.get(variable) or not any(Path(os.environ[variable]).glob("*")):
            pytest.skip(f"{variable} names no folder of data")
        return Path(os.environ[variable])

    return folder
