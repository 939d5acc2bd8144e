"""Dataclasses to JSON values and back, guided by their annotations.

The names of the fields are the stored format. Renaming, adding or removing one needs a new
FORMAT_VERSION and a migration in `loading`; the saved fits among the tests fail otherwise.
"""

import dataclasses
import typing
from typing import Any

import numpy as np

from divrate.arrays import Array, frozen

FORMAT = "divrate-fit"
FORMAT_VERSION = 1


def encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {field.name.lstrip("_"): encode(getattr(value, field.name)) for field in fields}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return value


def decode(kind: Any, value: Any) -> Any:
    """Rebuild a value of the annotated type, raising KeyError, TypeError or ValueError if unfit."""
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        names = [field.name for field in dataclasses.fields(kind)]
        return kind(**{name: decode(hints[name], value[name.lstrip("_")]) for name in names})
    if kind in (Array, float):
        if not np.isfinite(array := frozen(value)).all():
            raise ValueError("a number is missing")
        return float(value) if kind is float else array
    container = typing.get_origin(kind)
    if not isinstance(value, list if container is tuple else container or kind):
        raise TypeError(f"{value!r:.40} is of the wrong type")
    return (
        tuple(decode(typing.get_args(kind)[0], v) for v in value) if container is tuple else value
    )
