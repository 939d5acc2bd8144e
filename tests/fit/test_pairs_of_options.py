"""The intervals hold wherever two options meet, on cultures that no solver made."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from benchmarks.pairs import OPTIONS, trial
from divrate.study import repeat


@pytest.mark.slow
def test_every_option_covers_as_it_claims_beside_every_other():
    pairs = list(combinations(OPTIONS, 2))
    results = np.array([repeat(partial(trial, pair), 3, seed=i) for i, pair in enumerate(pairs)])
    held, rejected = results[..., :-1], results[..., -1]

    def least(n):
        """The fewest of n true 95% intervals that hold, but for one time in 2,000."""
        return stats.binom.ppf(0.0005, n, 0.95)

    assert (held.sum(axis=(0, 1)) >= least(rejected.size)).all()  # 90%
    for option in OPTIONS:
        own = held[[option in pair for pair in pairs]]
        assert (own.sum(axis=(0, 1)) >= least(own[..., 0].size)).all(), option
    assert rejected.mean() < 0.02
