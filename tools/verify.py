"""Recompute the headline results and compare each with its stored value. Nothing is written."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tools import notebooks


def recompute(path, seed):
    try:
        notebook = notebooks.execute(path, None if seed is None else {"seed": seed})
    except Exception as error:  # its results are then reported as not computed
        print(f"{path.name} failed: {error}", file=sys.stderr)
        return {}
    return {result["label"]: result["value"] for result in notebooks.results(path, notebook)}


def verdict(stored, value):
    """Return whether a result holds, and a line that says so."""
    if value is None:
        return False, f"FAILS      {stored['label']}: not computed"
    holds = abs(value - stored["value"]) <= stored["tolerance"]
    figures = f"{value:g}, stored {stored['value']:g} ± {stored['tolerance']:.2g}"
    return holds, f"{'holds' if holds else 'FAILS':11}{stored['label']}: {figures}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*", help="the start of a notebook's name, such as 08")
    parser.add_argument("--seed", type=int, help="another seed than the stored one")
    args = parser.parse_args()
    stored = {path: notebooks.results(path) for path in notebooks.matching(args.prefixes)}
    if not any(stored.values()):
        sys.exit("That notebook records no headline result.")
    paths, skipped = notebooks.runnable([path for path in stored if stored[path]])
    failures = 0
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        fresh = pool.map(partial(recompute, seed=args.seed), paths)
        for path, values in zip(paths, fresh, strict=True):
            for result in stored[path]:
                holds, line = verdict(result, values.get(result["label"]))
                failures += not holds
                print(line, flush=True)
    for path, reason in skipped.items():
        for result in stored[path]:
            print(f"not rerun  {result['label']}: no data. {reason}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
