"""Versioned JSON files, written and checked against a layout.

A layout names the stored keys and their types: a dict of layouts, a list of one layout, `Array`,
or a type.
"""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from divrate.common.arrays import Array, frozen
from divrate.common.errors import InputError

Record = dict[str, Any]


def open_record(path: str | os.PathLike[str], kind: str, newest: int, remedy: str) -> Record:
    """Return the JSON of a saved `kind`, such as "fit", of a version no later than `newest`."""
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != f"divrate-{kind}":
        raise InputError(f"{path} is not a whole saved {kind}. {remedy}")
    version = stored.get("format_version")
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path} has format version {version}, and this release reads versions up to "
            f"{newest}. Upgrade divrate."
        )
    return stored


def write(layout: Any, value: Any) -> Any:
    """Turn an object into JSON values. A key is filled from the attribute `key` or `_key`."""
    if isinstance(layout, dict):
        return {
            key: write(part, getattr(value, key if hasattr(value, key) else f"_{key}"))
            for key, part in layout.items()
        }
    if isinstance(layout, list):
        return [write(layout[0], item) for item in value]
    return value.tolist() if layout is Array else value


def read(layout: Any, stored: Any) -> Any:
    """Check JSON values against a layout; raise KeyError, TypeError or ValueError if unfit."""
    if isinstance(layout, dict):
        return {key: read(part, stored[key]) for key, part in layout.items()}
    if isinstance(layout, list):
        return tuple(read(layout[0], item) for item in read(list, stored))
    if layout in (Array, float):
        if not np.isfinite(array := frozen(stored)).all():
            raise ValueError("a number is missing")
        return float(stored) if layout is float else array
    if not isinstance(stored, layout):
        raise TypeError(f"{stored!r:.40} is of the wrong type")
    return stored
