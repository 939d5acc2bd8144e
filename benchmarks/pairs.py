"""Fit cultures under every pair of options, and count how often the 95% intervals hold.

Faults hide where two options meet. Each culture's true values are drawn from the ranges that the
fit is given, and its sizes are in a random unit, so every interval should hold 95% of the time.
Run it with `make stress`. The summary goes to benchmarks/pairs.json, which the book shows.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

import divrate
from divrate.study import repeat

RANGES = {
    "growth": (0.6, 1.4),
    "split_sd": (0.02, 0.06),
    "noise_cv": (0.02, 0.07),
    "offset": (0.05, 0.3),
    "pause": (0.05, 0.3),
    "debris": (0.02, 0.15),
    "clumps": (0.01, 0.06),
}
OPTIONS = [*RANGES, "lineage", "split_mean", "growth_rate_se", "gate", "rounded", "histogram"]
CHECKS = ["division_size_mean", "division_size_cv", "birth_size_mean", "kappa", "band"]
CELLS, CYCLES = 2000, 30_000
AT_DIVISION = stats.lognorm(0.13, scale=2)  # the hazard of division is this distribution's


def steady_cycles(truth, lineage, rng):
    """The true sizes of independent cells, births and divisions with their weights, and lambda.

    No equation is solved: each generation's mothers are drawn by how soon they divided.
    """
    q, birth = 1 - truth["growth"] or 1e-6, AT_DIVISION.rvs(CYCLES, rng) / 2
    for generation in range(6):
        division = np.maximum(AT_DIVISION.rvs(CYCLES, rng), birth)  # few are born that large
        time = (division**q - birth**q) / q
        rate, weights = 0.0, np.ones(CYCLES)
        if not lineage:
            stay = 2 ** -truth["pause"]
            rate = optimize.brentq(lambda r, t=time, s=stay: s * np.exp(-r * t).mean() - 0.5, 0, 9)
            weights = stay * np.exp(-rate * time)
        share = rng.normal(truth["split_mean"], truth["split_sd"], CYCLES)
        share = share if lineage else np.where(rng.random(CYCLES) < 0.5, share, 1 - share)
        if generation < 5:
            birth = share * rng.choice(division, CYCLES, p=weights / weights.sum())
    doubling_time = time.mean() / (1 - truth["pause"]) if lineage else np.log(2) / rate
    time += truth["pause"] * doubling_time
    cycle, age = rng.integers(CYCLES, size=20 * CYCLES), rng.uniform(0, time.max(), 20 * CYCLES)
    seen = (age < time[cycle]) & (rng.random(age.size) < np.exp(-rate * age))
    grown = np.maximum(birth[cycle[seen]] ** q + q * age[seen], 1e-9) ** (1 / q)
    return np.minimum(grown, division[cycle[seen]]), birth, division, weights, doubling_time


def trial(pair, rng):
    """For each of `CHECKS`, whether its interval held; and whether the fit was rejected."""
    unit, lineage = 10 ** rng.uniform(-3, 3), "lineage" in pair
    truth = dict.fromkeys(RANGES, 0.0) | {"growth": 1.0, "split_mean": 0.5}
    truth |= {name: rng.uniform(*RANGES[name]) for name in pair if name in RANGES}
    options = {name: RANGES[name] for name in pair if name in RANGES}
    if "split_mean" in pair:
        truth["split_mean"] = options["split_mean"] = 0.45
    if "offset" in pair:
        options["offset"] = tuple(unit * end for end in RANGES["offset"])
    cells, birth, division, weights, doubling_time = steady_cycles(truth, lineage, rng)

    sizes, kind = rng.choice(cells, CELLS), rng.random(CELLS)
    for share in truth["clumps"] / 3.0 ** np.arange(3):
        sizes += (kind < share) * rng.choice(cells, CELLS)
    noise = truth["noise_cv"]
    sizes = (sizes + truth["offset"]) * rng.lognormal(-(noise**2) / 2, noise, CELLS)
    sizes = unit * np.where(1 - kind < truth["debris"], 0.05 + rng.exponential(0.2, CELLS), sizes)
    if "rounded" in pair:
        sizes = 0.04 * unit * np.ceil(sizes / (0.04 * unit) - 0.5).clip(1)
    if "gate" in pair:  # which leaves the share of debris within it as it was drawn
        options["gate"] = (None, unit * (2.3 + truth["offset"]))
    if "histogram" in pair:
        sizes = divrate.Histogram(*np.histogram(sizes, unit * (0.02 + 0.08 * np.arange(99)))[::-1])
    rate = np.log(2) / doubling_time
    if "growth_rate_se" in pair:
        rate *= rng.lognormal(0, 0.1)
        options["growth_rate_se"] = 0.1 * rate
    sampling = "lineage" if lineage else "population"
    fit = divrate.estimate(sizes, growth_rate=rate, sampling=sampling, **options)

    division, cells = division + truth["offset"], cells + truth["offset"]
    mean = np.average(division, weights=weights)
    edges = mean * np.array([0.97, 1.03])
    counted = np.histogram(division, edges, weights=weights / weights.sum())[0][0]
    counted *= (
        (1 if lineage else np.log(2)) / doubling_time / np.mean(np.digitize(cells, edges) == 1)
    )
    values = {
        "division_size_mean": unit * mean,
        "division_size_cv": np.sqrt(np.average((division / mean - 1) ** 2, weights=weights)),
        "birth_size_mean": unit * (birth.mean() + truth["offset"]),
        "kappa": unit ** (1 - truth["growth"]),
        "band": counted,
    }
    ends = {name: fit.interval(name) for name in CHECKS[:-1]} | {"band": fit.band(unit * mean)}
    # Where kappa is lambda its interval is a point, and the simulation's own error must pass.
    ends["kappa"] = np.multiply(ends["kappa"], [0.996, 1.004])
    held = [ends[name][0] <= values[name] <= ends[name][1] for name in CHECKS]
    return [*held, fit.verdict == "rejected"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=40, help="of each pair")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    pairs = list(combinations(OPTIONS, 2))
    with ProcessPoolExecutor() as pool:
        rows = [
            repeat(partial(trial, pair), args.repeats, seed=args.seed + i, executor=pool).mean(0)
            for i, pair in enumerate(pairs)
        ]
    shares = pd.DataFrame(rows, [" and ".join(pair) for pair in pairs], [*CHECKS, "rejected"])
    options = {name: shares[[name in pair for pair in pairs]].mean() for name in OPTIONS}
    options = pd.DataFrame(options | {"all": shares.mean()}).T.round(3)
    worst = shares[CHECKS].stack().nsmallest(8).round(3)
    print(options.to_string(), worst.to_string(), sep="\n\n")
    result = {"seed": args.seed, "repeats": args.repeats, "pairs": len(pairs), "cells": CELLS}
    result |= {"options": options.T.to_dict(), "worst": [[*key, v] for key, v in worst.items()]}
    Path(__file__).with_suffix(".json").write_text(json.dumps(result, indent=1) + "\n")


if __name__ == "__main__":
    main()
