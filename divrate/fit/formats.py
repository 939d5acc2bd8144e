"""What a saved fit holds, in each version of the format.

A layout names the stored keys and their types. It is independent of the result classes, which
may gain, lose or rename fields. A released layout never changes: to store something more, add a
version here, and the step that leads to it in `upgrades`.
"""

from typing import Any

import numpy as np

from divrate.common.arrays import Array, frozen

FORMAT = "divrate-fit"

_TABLE = {"x": Array, "y": Array}
_KERNEL_ESTIMATE = {
    "bandwidth": float,
    "family": Array,
    "bias_proxy": Array,
    "penalty": Array,
    "warnings": [str],
    "table": _TABLE,
}
_SHARED_1 = {
    "n": int,
    "kappa": float,
    "division_size_mean": float,
    "division_size_cv": float,
    "reliable_range": [float],
    "warnings": [str],
    "settings": dict,
    "histogram": {"edges": Array, "counts": Array},
    "version": str,
}
_GL_1 = _SHARED_1 | {
    "growth_rate": float,
    "support": float,
    "bound": float,
    "density_estimate": _KERNEL_ESTIMATE,
    "derivative_estimate": _KERNEL_ESTIMATE,
    "cells": int,
}
_POSTERIOR_1 = {
    "log_rate": {
        "scale": float,
        "knots": Array,
        "coefficients": Array,
        "covariance": Array,
        "weights": Array,
        "offsets": Array,
        "sds": Array,
    },
    "density": _TABLE,
    "measured_density": _TABLE,
    "division_density": _TABLE,
    "division_density_sd": _TABLE,
    "birth_density": _TABLE,
    "birth_density_sd": _TABLE,
    "log_errors": dict,
}
_LIKELIHOOD_1 = _SHARED_1 | {
    "n_outside_gate": int,
    "birth_size_mean": float,
    "birth_size_cv": float,
    "goodness": {
        "p_value": float,
        "misfit": float,
        "misfit_by_chance": float,
        "edges": Array,
        "observed": Array,
        "expected": Array,
    },
    "converged": bool,
    "posterior": _POSTERIOR_1,
}

# Version 2 adds units, the kinds of warnings, the verdict, and all that concerns unknown options.
_SHARED_2 = {"warnings": [{"kind": str, "text": str}], "size_unit": str, "time_unit": str}
_UNKNOWN = {
    "name": str,
    "range": [float],
    "value": float,
    "interval": [float],
    "determined": bool,
    "share_of_mean": float,
    "share_of_cv": float,
}
_POSTERIOR_2 = _POSTERIOR_1 | {
    "measured_clumps": _TABLE,
    "measured_debris": _TABLE,
    "places": Array,
    "joint_covariance": Array,
}
_LIKELIHOOD_2 = {"verdict": str, "unknowns": [_UNKNOWN], "posterior": _POSTERIOR_2}

LAYOUTS: dict[int, dict[str, dict[str, Any]]] = {
    1: {"gl": _GL_1, "likelihood": _LIKELIHOOD_1},
    2: {"gl": _GL_1 | _SHARED_2, "likelihood": _LIKELIHOOD_1 | _SHARED_2 | _LIKELIHOOD_2},
}
FORMAT_VERSION = max(LAYOUTS)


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
