"""Read a saved fit."""

import json
import os
from pathlib import Path

from divrate.errors import InputError
from divrate.fit.base import Fit
from divrate.fit.codec import FORMAT, FORMAT_VERSION, decode
from divrate.fit.gl import GLFit
from divrate.fit.likelihood import LikelihoodFit


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit written by `Fit.save`, or the fit.json that the command line writes.

    The file holds numbers and text only, so loading runs no code and needs no growth function.
    """
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path} is not a whole saved fit. Give a file written by fit.save().")
    if stored.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {stored.get('format_version')!r}, and this release reads "
            f"version {FORMAT_VERSION}. Upgrade divrate."
        )
    try:
        kind = {"gl": GLFit, "likelihood": LikelihoodFit}[stored["method"]]
        fit: Fit = decode(kind, stored)
        fit.summary(), fit.division_rate(fit.reliable_range)  # mismatched parts fail here
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the fit again.") from error
    return fit
