"""Fit random rates, growth laws, options and sample sizes, and list the fits that go wrong.

Run it with `make stress`. The summary goes to benchmarks/stress.json, which the book shows.
"""

import argparse
import json
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import divrate
from benchmarks.rates import ABSTRACT, CELL_LIKE, random_rate
from divrate.study import relative_error, repeat

KINDS = CELL_LIKE + ABSTRACT
DESIGNS = {
    "plain": {},
    "uneven": {"split_sd": 0.06},
    "noisy": {"noise_cv": 0.06},
    "lineage": {"sampling": "lineage", "split_sd": 0.03, "split_mean": 0.47},
    "gated": {},
    "rounded": {},
    "histogram": {},
}
COLUMNS = [
    "kind",
    "design",
    "n",
    "error",
    "coverage",
    "whole",
    "mean",
    "cv",
    "p",
    "converged",
    "s",
    "mixture",
]


def trial(rng):
    kind, design = rng.integers(len(KINDS)), rng.integers(len(DESIGNS))
    name, n = list(DESIGNS)[design], round(10 ** rng.uniform(2, 6))
    while True:
        rate, power = random_rate(KINDS[kind], rng)
        options = {"growth": power, **DESIGNS[name]}
        try:
            state = divrate.solve(rate, cells_per_octave=128, **options)
            break
        except divrate.InputError:  # no steady state: draw another rate
            continue
    sizes = state.sample(n, rng=rng)
    if name == "gated":
        options["gate"] = tuple(state.quantile([0.03, 0.97]))
    elif name == "rounded":
        step = state.quantile(0.5) * rng.uniform(0.005, 0.06)
        sizes = step * np.maximum(np.round(sizes / step), 1)
    elif name == "histogram":
        sizes = divrate.Histogram(*np.histogram(sizes, rng.integers(30, 300))[::-1])

    began = time.perf_counter()
    fit = divrate.estimate(sizes, doubling_time=state.doubling_time, **options)
    seconds = time.perf_counter() - began
    x = np.linspace(*state.quantile([0.05, 0.95]), 100)
    truth = state.division_rate(x)
    matters = truth > 0.05 * truth.max()

    def inside(value, edges):
        return (edges[0] <= value) & (value <= edges[1])

    return [
        kind,
        design,
        n,
        relative_error(fit.division_rate(x), truth),
        inside(truth, fit.band(x))[matters].mean(),
        inside(truth, fit.band(x, simultaneous=True))[matters].all(),
        inside(state.division_size_mean, fit.interval("division_size_mean")),
        inside(state.division_size_cv, fit.interval("division_size_cv")),
        fit.goodness.p_value,
        fit.converged,
        seconds,
        any("one population" in text for text in fit.warnings),
    ]


def summarise(fits):
    return {
        "fits": len(fits),
        "not converged": int((fits.converged == 0).sum()),
        "median error": round(fits.error.median(), 3),
        "worst error": round(fits.error.max(), 2),
        "band": round(fits.coverage.mean(), 3),
        "simultaneous band": round(fits.whole.mean(), 3),
        "mean": round(fits["mean"].mean(), 3),
        "CV": round(fits.cv.mean(), 3),
        "p < 0.05": round((fits.p < 0.05).mean(), 3),
        "p < 0.01": round((fits.p < 0.01).mean(), 3),
        "taken for a mixture": round(fits.mixture.mean(), 3),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".json"))
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        fits = pd.DataFrame(
            repeat(trial, args.fits, seed=args.seed, executor=pool), columns=COLUMNS
        )
    fits["kind"] = np.array(KINDS)[fits.kind.astype(int)]
    fits["design"] = np.array(list(DESIGNS))[fits.design.astype(int)]
    fits["cells"] = [f"1e{d} to 1e{d + 1}" for d in np.log10(fits.n - 0.5).astype(int).clip(2)]
    result = {"seed": args.seed, "all": summarise(fits)}
    for by in ("cells", "design", "kind"):
        result[by] = {name: summarise(part) for name, part in fits.groupby(by)}
        print(pd.DataFrame(result[by]).T.to_string(), end="\n\n")
    args.out.write_text(json.dumps(result, indent=1) + "\n")
    wild = fits.error > 0.1 + 12 / np.sqrt(fits.n)
    print(
        fits[wild | (fits.converged == 0) | (fits.p < 1e-4) | (fits.s > 0.5)].round(4).to_string()
    )


if __name__ == "__main__":
    main()
