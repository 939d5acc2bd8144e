"""Execute the committed notebooks in place. One that fails is left as it was."""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import nbformat

from divrate.common.storage import write_files
from tools import notebooks


def refresh(path):
    """Run and rewrite one notebook; return whether that worked."""
    began = time.perf_counter()
    try:
        notebook = notebooks.execute(path)
        problems = notebooks.faults(notebook)
    except Exception as error:  # whatever a cell or the kernel raised
        problems = [str(error)]
    if problems:
        print(f"FAILED: {path.name} is left as it was.", *problems, sep="\n", file=sys.stderr)
        return False
    write_files({path: nbformat.writes(notebook) + "\n"} | notebooks.exports(notebook))
    print(f"{path.name}: {time.perf_counter() - began:.0f} s", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*", help="the start of a name, such as 03")
    parser.add_argument("--list", action="store_true", help="only name those that can run here")
    args = parser.parse_args()
    paths, skipped = notebooks.runnable(notebooks.matching(args.prefixes))
    notebooks.announce(skipped)
    if args.list:
        print(*(path.relative_to(notebooks.ROOT) for path in paths))
        return 0
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return int(not all(list(pool.map(refresh, paths))))


if __name__ == "__main__":
    sys.exit(main())
