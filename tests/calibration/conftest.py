from functools import cache

import pytest

import divrate


@pytest.fixture(scope="session")
def time_lapse():
    """A simulated culture with some 25 frames in a cycle, and several hundred whole cycles."""

    @cache
    def culture(n=120, sampling="lineage", **faults):
        options = {"start": 2, "duration": 5, "frames": 181, "rng": 0, "sampling": sampling}
        return divrate.simulate(divrate.Adder(2, 0.2), n, **options, **faults)

    return culture


@pytest.fixture(scope="session")
def tracks(time_lapse):
    return time_lapse(split_sd=0.03, noise_cv=0.02).tracks()


@pytest.fixture(scope="session")
def calibration(tracks):
    return divrate.calibrate(tracks, size_unit="µm")
