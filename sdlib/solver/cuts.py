"""Exact integrals over the linear elements that a step in the kinetics cuts in two."""

import numpy as np

from ..compiler.jit import inner
from ..compiler.kinetics import Kinetics
from .elimination import Grid


@inner
def is_cut(u: np.ndarray, i: int, level: float) -> bool:
    """Does the voltage cross the level between nodes i and i + 1?"""
    return (u[0, i] > level) != (u[0, i + 1] > level)


@inner
def cut(u: np.ndarray, i: int, level: float) -> tuple[int, int, float]:
    """The nodes where the step is on and off, and the fraction z of the element where it is on."""
    on, off = (i, i + 1) if u[0, i] > level else (i + 1, i)
    return on, off, (u[0, on] - level) / (u[0, on] - u[0, off])


@inner
def cut_integrals(z: float) -> tuple[float, float, float]:
    """∫ φa², ∫ φa φb and ∫ φb² over the fraction z of a unit element that is nearest to its node a."""
    return z - z**2 + z**3 / 3, z**2 / 2 - z**3 / 3, z**3 / 3


@inner
def share_steps(kinetics: Kinetics, grid: Grid, u: np.ndarray) -> None:
    """Correct each node's share of a step to ∫ φ_i H(V - level) dx / ∫ φ_i dx."""
    for step, level in enumerate(kinetics.levels):
        for i in range(len(grid.x) - 1):
            if is_cut(u, i, level):
                (on, off, z), size = cut(u, i, level), grid.x[i + 1] - grid.x[i]
                u[kinetics.variables + step, on] -= size * (1 - z) ** 2 / 2 / grid.weights[on]
                u[kinetics.variables + step, off] += size * z**2 / 2 / grid.weights[off]


@inner
def share_slopes(kinetics: Kinetics, grid: Grid, u: np.ndarray, cuts: np.ndarray) -> None:
    """The derivatives of those shares by the voltage, laid out as `Factors.cuts`."""
    cuts[:] = 0
    for step, level in enumerate(kinetics.levels):
        for i in range(len(grid.x) - 1):
            if is_cut(u, i, level):
                on, off, z = cut(u, i, level)
                size, drop = grid.x[i + 1] - grid.x[i], u[0, on] - u[0, off]
                for node, hat in ((on, 1 - z), (off, z)):
                    cuts[step, 1 + on - node, node] += size * hat * (1 - z) / drop / grid.weights[node]
                    cuts[step, 1 + off - node, node] += size * hat * z / drop / grid.weights[node]
