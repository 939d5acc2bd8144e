"""Read a saved fit."""

import json
import os
from pathlib import Path

from divrate.common.containers import Histogram
from divrate.common.curves import Table
from divrate.common.errors import Caution, InputError
from divrate.fit.base import Fit
from divrate.fit.formats import FORMAT, FORMAT_VERSION, LAYOUTS, read
from divrate.fit.gl import GLFit
from divrate.fit.likelihood import LikelihoodFit
from divrate.fit.upgrades import Record, upgrade
from divrate.gl import KernelEstimate
from divrate.likelihood.goodness import Goodness
from divrate.likelihood.log_rate import LogRate
from divrate.likelihood.posterior import Posterior
from divrate.likelihood.unknowns import Unknown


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
    version = stored.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads versions up to "
            f"{FORMAT_VERSION}. Upgrade divrate."
        )
    try:
        method = stored["method"]
        record = read(LAYOUTS[stored["format_version"]][method], stored)
        record = upgrade(record, stored["format_version"], method)
        record["warnings"] = tuple(Caution(**warning) for warning in record["warnings"])
        record["histogram"] = Histogram(**record["histogram"])
        fit = _gl_fit(record) if method == "gl" else _likelihood_fit(record)
        fit.summary(), fit.division_rate(fit.reliable_range)  # mismatched parts fail here
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the fit again.") from error
    return fit


def _gl_fit(record: Record) -> Fit:
    for name in ("density_estimate", "derivative_estimate"):
        part = record[name]
        record[name] = KernelEstimate(_table=Table(**part.pop("table")), **part)
    return GLFit(_cells=record.pop("cells"), **record)


def _likelihood_fit(record: Record) -> Fit:
    parts = record.pop("posterior")
    posterior = Posterior(
        log_rate=LogRate(**parts.pop("log_rate")),
        log_errors=parts.pop("log_errors"),
        places=parts.pop("places"),
        joint_covariance=parts.pop("joint_covariance"),
        **{name: Table(**table) for name, table in parts.items()},
    )
    record["unknowns"] = tuple(Unknown(**unknown) for unknown in record["unknowns"])
    goodness = Goodness(**record.pop("goodness"))
    return LikelihoodFit(goodness=goodness, _posterior=posterior, **record)
