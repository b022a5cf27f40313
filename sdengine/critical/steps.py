"""Where a critical solution crosses the steps of its model: there the Jacobian has a delta function."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..medium.mesh import Mesh
from ..typed.model import medium_of
from .results import CriticalSolution, Eigenmodes, mesh_of, state_at

_BESIDE = 1e-9  # of the smallest element: far above the error in locating a crossing, and too near to matter
_EITHER_SIDE = np.array([-1e-12, 1e-12])  # of the voltage of a step, and no further than need be


class Crossing(NamedTuple):
    """One passage of the voltage through a step."""

    x: float
    state: np.ndarray
    jump: np.ndarray  # in each rate, as the voltage rises through the step
    slope: float  # of the voltage


def _mean_slope(mesh: Mesh, values: np.ndarray, x: float) -> np.ndarray:
    """The mean of the slopes just left and right of x, for nodal values [..., node]."""
    sides = x + _BESIDE * mesh.sizes.min() * np.array([-1, 1])
    return mesh.interpolate_broken(mesh.slopes(values[..., mesh.index]), sides).mean(axis=-1)


def crossings(critical: CriticalSolution) -> Iterator[Crossing]:
    """Every crossing on the whole line."""
    medium = medium_of(critical.model)
    mesh = mesh_of(critical)
    voltage = next(iter(critical.u.values()))

    def excess(x: float, level: float) -> float:
        return state_at(critical, np.array([x]))[0, 0] - level

    for step, level in enumerate(medium.kinetics.levels):
        for i in np.flatnonzero(np.diff(voltage > level)).tolist():
            low, high = mesh.x.take([i - 1, i + 2], mode="clip")
            x = scipy.optimize.brentq(excess, low, high, (level,), xtol=1e-15)
            state = state_at(critical, np.array([x]))[:, 0]
            yield Crossing(x, state, medium.jumps(state)[step], float(_mean_slope(mesh, voltage, x)))


def delta_terms(critical: CriticalSolution, mesh: Mesh) -> scipy.sparse.csc_array:
    """The weak form of the delta functions in the Jacobian, for unknowns ordered [variable, node]."""
    count = len(critical.u)
    nodes = len(mesh.x)
    total = scipy.sparse.csc_array((count * nodes, count * nodes))
    for x, _, jump, slope in crossings(critical):
        if mesh.edges[0] < x < mesh.edges[-1]:
            (owner,), (basis,) = mesh.locate(np.array([x]))
            point = scipy.sparse.csc_array((basis, (mesh.index[owner], 0 * mesh.index[owner])), shape=(nodes, 1))
            strengths = np.outer(jump, np.eye(count)[0]) / abs(slope)  # only the voltage's column has any
            total += scipy.sparse.kron(strengths, point @ point.T)
    return total


def step_couplings(modes: Eigenmodes, right: np.ndarray, unstable: np.ndarray) -> np.ndarray | float:
    """What steps add to ½ ∫ W1 f''(û) V_m V_n dx, for V as [variable, mode, node] and W1 as [variable, node].

    At a step f'' is the derivative of a delta function. As the limit of a smooth step, the slopes of the kinked modes
    and the nucleus's curvature are the means of their two sides.
    """
    medium = medium_of(modes.critical.model)
    mesh = mesh_of(modes)
    total: np.ndarray | float = 0.0
    for x, state, jump, slope in crossings(modes.critical):
        both = np.vstack([jump @ unstable, right[0]])
        value = mesh.interpolate(both, np.array([x]))[:, 0]
        rate = _mean_slope(mesh, both, x)
        sides = state[:, None] + np.eye(len(state), 1) * _EITHER_SIDE * abs(state[0])
        bend = -medium.rates(sides)[0].mean() / medium.diffusion[0]
        pairs = np.outer(value[1:], value[1:])
        mixed = np.outer(rate[1:], value[1:])
        g = value[0] * pairs
        g_slope = rate[0] * pairs + value[0] * (mixed + mixed.T)
        total = total - (g_slope / slope - g * bend / slope**2) / abs(slope) / 2
    return total
