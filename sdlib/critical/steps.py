"""Where a critical solution crosses the steps of its model: there the Jacobian has a delta function."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..ground.errors import Array
from ..simulation.mesh import Mesh
from ..simulation.survey import jumps
from .results import CriticalSolution


class Crossing(NamedTuple):
    """One passage of the voltage through a step."""

    x: float
    state: Array
    jump: Array  # in each rate, as the voltage rises through the step
    slope: float  # of the voltage


def mean_slope(mesh: Mesh, values: Array, x: float) -> Array:
    """The mean of the slopes just left and right of x, for nodal values [..., node]."""
    sides = x + 1e-9 * mesh.sizes.min() * np.array([-1, 1])
    return mesh.interpolate_broken(mesh.slopes(values[..., mesh.index]), sides).mean(axis=-1)


def crossings(critical: CriticalSolution) -> Iterator[Crossing]:
    """Every crossing on the whole line."""
    model, x, voltage = critical.model, critical.x, next(iter(critical.u.values()))
    for step, level in enumerate(model._compiled.levels):
        for i in np.flatnonzero(np.diff(voltage > level)).tolist():
            ends = x[max(i - 1, 0)], x[min(i + 2, len(x) - 1)]
            place = scipy.optimize.brentq(lambda y, a=level: critical._on(np.array([y]))[0, 0] - a, *ends, xtol=1e-15)
            state = critical._on(np.array([place]))[:, 0]
            yield Crossing(place, state, jumps(model, state)[step], float(mean_slope(critical._mesh, voltage, place)))


def delta_terms(critical: CriticalSolution, mesh: Mesh) -> scipy.sparse.csc_array:
    """The weak form of the delta functions in the Jacobian, for unknowns ordered [variable, node]."""
    count, nodes = len(critical.u), len(mesh.x)
    total = scipy.sparse.csc_array((count * nodes, count * nodes))
    for x, _, jump, slope in crossings(critical):
        if mesh.edges[0] < x < mesh.edges[-1]:
            (owner,), (basis,) = mesh.locate(np.array([x]))
            point = scipy.sparse.csc_array((basis, (mesh.index[owner], 0 * mesh.index[owner])), shape=(nodes, 1))
            total += scipy.sparse.kron(np.outer(jump, np.eye(count)[0]) / abs(slope), point @ point.T)
    return total
