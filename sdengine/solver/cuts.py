"""Exact integrals over the linear elements that a step in the kinetics cuts in two, or a steep sigmoid."""

import numpy as np

from ..compiler.jit import inner
from ..compiler.kinetics import Kinetics
from .elimination import Factors, Grid

_TAIL = 20.0  # widths from its level, beyond which a logistic function is within 2e-9 of a step
_PANEL = 2.0  # widths, over which Gauss's rule with four points is good to 1e-6
_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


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
def _argument(grid: Grid, u: np.ndarray, step: int, level: float, i: int) -> float:
    """Of a step's sigmoid at node i, in its widths. Other variables may move its level, as in H(u - a - v)."""
    for k in range(1, grid.sigmoids.shape[1]):
        level += grid.sigmoids[step, k] * u[k, i]
    return (u[0, i] - level) / grid.sigmoids[step, 0]


@inner
def _is_near(za: float, zb: float) -> bool:
    """Does an element with these arguments at its ends come within a sigmoid?"""
    return min(za, zb) < _TAIL and max(za, zb) > -_TAIL


@inner
def _sigmoid_integrals(za: float, zb: float, width: float) -> tuple[float, float, float, float, float]:
    """∫ φa S and ∫ φb S, then ∫ φa² S', ∫ φa φb S' and ∫ φb² S', over a unit element from node a to node b."""
    first = min(max(za, -_TAIL), _TAIL)
    last = min(max(zb, -_TAIL), _TAIL)
    start = 0.0 if first == za else (first - za) / (zb - za)
    end = 1.0 if last == zb else (last - za) / (zb - za)
    a = b = aa = ab = bb = 0.0
    if za > _TAIL:  # S is 1 before the start
        a = start - start**2 / 2
        b = start**2 / 2
    if zb > _TAIL:  # or after the end
        a = (1 - end) ** 2 / 2
        b = (1 - end**2) / 2
    panels = 1 + int(abs(last - first) / _PANEL)
    for panel in range(panels):
        for j in range(len(_PLACES)):
            along = (panel + (1 + _PLACES[j]) / 2) / panels
            x = start + along * (end - start)
            weight = _WEIGHTS[j] / 2 * (end - start) / panels
            value = 1 / (1 + np.exp(-first - along * (last - first)))
            slope = value * (1 - value) / width
            a += weight * (1 - x) * value
            b += weight * x * value
            aa += weight * (1 - x) ** 2 * slope
            ab += weight * (1 - x) * x * slope
            bb += weight * x**2 * slope
    return a, b, aa, ab, bb


@inner
def _share_sigmoid(grid: Grid, u: np.ndarray, row: int, step: int, level: float) -> None:
    zb = _argument(grid, u, step, level, 0)
    u[row, 0] = zb > 0
    for i in range(len(grid.x) - 1):
        za = zb
        zb = _argument(grid, u, step, level, i + 1)
        u[row, i + 1] = zb > 0
        if _is_near(za, zb):
            a, b, _, _, _ = _sigmoid_integrals(za, zb, grid.sigmoids[step, 0])
            size = grid.x[i + 1] - grid.x[i]
            u[row, i] += size * (a - (za > 0) / 2) / grid.weights[i]
            u[row, i + 1] += size * (b - (zb > 0) / 2) / grid.weights[i + 1]


@inner
def _sigmoid_slopes(grid: Grid, u: np.ndarray, slopes: np.ndarray, step: int, level: float) -> None:
    zb = _argument(grid, u, step, level, 0)
    for i in range(len(grid.x) - 1):
        za = zb
        zb = _argument(grid, u, step, level, i + 1)
        if _is_near(za, zb):
            _, _, aa, ab, bb = _sigmoid_integrals(za, zb, grid.sigmoids[step, 0])
            size = grid.x[i + 1] - grid.x[i]
            slopes[1, i] += size * aa / grid.weights[i]
            slopes[2, i] += size * ab / grid.weights[i]
            slopes[0, i + 1] += size * ab / grid.weights[i + 1]
            slopes[1, i + 1] += size * bb / grid.weights[i + 1]


@inner
def share_steps(kinetics: Kinetics, grid: Grid, u: np.ndarray) -> None:
    """Correct each node's share of a step to ∫ φ_i H(V - level) dx / ∫ φ_i dx, or the same of its sigmoid."""
    for step, level in enumerate(kinetics.levels):
        if grid.sigmoids[step, 0]:
            _share_sigmoid(grid, u, kinetics.variables + step, step, level)
            continue
        for i in range(len(grid.x) - 1):
            if is_cut(u, i, level):
                on, off, z = cut(u, i, level)
                size = grid.x[i + 1] - grid.x[i]
                u[kinetics.variables + step, on] -= size * (1 - z) ** 2 / 2 / grid.weights[on]
                u[kinetics.variables + step, off] += size * z**2 / 2 / grid.weights[off]


@inner
def share_slopes(kinetics: Kinetics, grid: Grid, u: np.ndarray, cuts: np.ndarray) -> None:
    """The derivatives of those shares by the voltage, laid out as `Factors.cuts`."""
    cuts[:] = 0
    for step, level in enumerate(kinetics.levels):
        if grid.sigmoids[step, 0]:
            _sigmoid_slopes(grid, u, cuts[step], step, level)
            continue
        for i in range(len(grid.x) - 1):
            if is_cut(u, i, level):
                on, off, z = cut(u, i, level)
                size = grid.x[i + 1] - grid.x[i]
                drop = u[0, on] - u[0, off]
                for node, hat in ((on, 1 - z), (off, z)):
                    cuts[step, 1 + on - node, node] += size * hat * (1 - z) / drop / grid.weights[node]
                    cuts[step, 1 + off - node, node] += size * hat * z / drop / grid.weights[node]


@inner
def add_tilts(kinetics: Kinetics, grid: Grid, factors: Factors) -> None:
    """Add to the Jacobian how the other variables move each share. Their effect on a neighbour is put on the node."""
    slots = kinetics.pattern.slots
    table = factors.table
    for step in range(len(grid.sigmoids)):
        slopes = factors.cuts[step]
        for m in range(kinetics.variables):
            by_share = slots[m, kinetics.variables + step]
            for k in range(1, kinetics.variables):
                if by_share >= 0 and grid.sigmoids[step, k]:
                    for i in range(len(grid.x)):
                        slope = slopes[0, i] + slopes[1, i] + slopes[2, i]
                        table[slots[m, k], i] -= table[by_share, i] * slope * grid.sigmoids[step, k]
