"""The fitted densities of cells, clumps and debris, as curves to lay over the histogram."""

import numpy as np

from divrate.common.arrays import Array
from divrate.common.curves import Table
from divrate.likelihood.biology import Population
from divrate.likelihood.forward import ForwardModel


def measured_parts(
    model: ForwardModel, population: Population, theta: Array
) -> tuple[Table, Table, Table, Table]:
    """The density of cells without noise; then those of cells, clumps and debris as measured.

    Within the gate, the last three add up to a density of all objects.
    """
    scheme, experiment = population.scheme, population.scheme.experiment
    measurement = model.observe(population, experiment, theta)
    width = np.full(scheme.edges.size, scheme.step)
    width[[0, -1]] /= 2
    cells, clumps = (
        Table(scheme.edges, measurement.noise.blur(scheme.edges, part / width) / scheme.edges)
        for part in ((1 - experiment.clumps) * population.cells, measurement.clumps)
    )
    seen = sum(float(np.ptp(part.integral(model.cuts[[0, -1]]))) for part in (cells, clumps))
    scale = (1 - experiment.debris) / max(seen, 1e-12)
    return (
        Table(scheme.edges, population.cells / width / scheme.edges),
        Table(cells.x, scale * cells.y),
        Table(clumps.x, scale * clumps.y) if experiment.clumps else Table.zero(),
        _debris(model, experiment.debris, theta[model.blocks["debris"]]),
    )


def _debris(model: ForwardModel, share: float, shape: Array) -> Table:
    """The model gives the dust no shape, so there the curve follows the sample."""
    debris, sample = model.instrument.debris, model.sample
    if debris is None:
        return Table.zero()
    edges, amounts = debris.nodes, share * debris.between_nodes(shape)
    if 0 < (smallest := max(sample.lower[0], edges[0] / 1000)) < edges[0] / 1.1:
        steps = int(np.clip(np.sqrt(sample.below(edges[0])) / 2, 1, 30))
        dust = np.geomspace(smallest, edges[0], steps + 1)
        edges = np.append(dust[:-1], edges)
        amounts = np.append(np.diff(sample.below(dust)) / sample.n, amounts)
    # Evenly spaced in log size, since a spline through uneven points would ring.
    x = np.geomspace(np.clip(model.cuts[0], edges[0], edges[-1] / 2), edges[-1], 300)
    middles = np.sqrt(edges[1:] * edges[:-1])
    return Table(x, np.interp(x, middles, amounts / np.diff(edges)))
