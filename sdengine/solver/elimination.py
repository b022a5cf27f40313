"""The linear systems of an implicit step, (J - shift) k = b, with J the whole cable's Jacobian.

Variables that do not diffuse are eliminated at all nodes at once, which leaves a banded system in the
others. Nothing is pivoted: the shift dominates the diagonal for a short enough step, and the error
control rejects a step that is not. Indices are unsigned where that spares numba a test for negatives.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from ..compiler.jit import inner
from ..compiler.kinetics import Kinetics, workspace
from ..medium.mesh import Mesh


class Grid(NamedTuple):
    """A mesh as the kernels see it. Unknown r of the banded system is variable r % d at node r // d."""

    x: np.ndarray
    weights: np.ndarray  # for ∫ dx, whatever the geometry
    laplacian: np.ndarray
    diffusion: np.ndarray
    is_linear: bool  # so that a step is integrated exactly within an element
    sigmoids: np.ndarray  # what each step stands for, as in `Averaged.table`
    first: np.ndarray  # the first and one past the last node that shares an element with each node
    last: np.ndarray
    left: np.ndarray  # the same for each unknown
    right: np.ndarray


class Factors(NamedTuple):
    """Working memory for one factorisation."""

    table: np.ndarray  # the Jacobian program's output, factorised in place
    cuts: np.ndarray  # [step, 0 1 2, i]: derivative of node i's share by the voltage at i - 1, i, i + 1
    band: np.ndarray
    vector: np.ndarray


def make_grid(mesh: Mesh, diffusion: np.ndarray, sigmoids: np.ndarray) -> Grid:
    """The kernels' view of a mesh."""
    node = np.arange(len(mesh.x))
    p = mesh.degree
    d = len(diffusion)
    first = np.maximum((node - 1) // p * p, 0)
    last = np.minimum((node // p + 1) * p + 1, len(node))
    return Grid(
        x=mesh.x,
        weights=mesh.lengths,
        laplacian=mesh.laplacian(),
        diffusion=diffusion,
        is_linear=mesh.degree == 1 and mesh.is_continuous,
        sigmoids=sigmoids,
        first=first.astype(np.uint64),
        last=last.astype(np.uint64),
        left=np.repeat(first * d, d).astype(np.uint64),
        right=np.repeat(last * d, d).astype(np.uint64),
    )


def make_factors(kinetics: Kinetics, grid: Grid) -> Factors:
    """Working memory for a model on a grid."""
    nodes = len(grid.x)
    d = len(grid.diffusion)
    half = d * (grid.laplacian.shape[1] // 2 + 1) - 1
    return Factors(
        table=workspace(kinetics.pattern.slots.max() + 1, nodes),
        cuts=np.zeros((len(kinetics.levels), 3, nodes)),
        band=np.zeros((nodes * d, 2 * half + 1)),
        vector=np.zeros(nodes * d),
    )


@inner
def subtract_diffusion(grid: Grid, u: np.ndarray, b: np.ndarray) -> None:
    """Take D u_xx from b."""
    p = uint64(grid.laplacian.shape[1] // 2)
    for m in range(len(grid.diffusion)):
        for i in range(uint64(len(grid.x))):
            first, last = grid.first[i], grid.last[i]
            if p == 1:  # written out, since so short a loop would be mostly overhead
                total = grid.laplacian[i, 0] * (u[m, first] - u[m, i])
                total += grid.laplacian[i, 2] * (u[m, last - p] - u[m, i])
            else:
                total = 0.0
                for j in range(first, last):
                    total += grid.laplacian[i, p + j - i] * (u[m, j] - u[m, i])
            b[m, i] -= grid.diffusion[m] * total


@inner
def _subtract(target: np.ndarray, row: int, table: np.ndarray, slot: int, other: int, nodes: int) -> None:
    """Take from a row of `target` another of its rows, times an entry of the Jacobian."""
    for i in range(nodes):
        target[uint64(row), i] -= table[uint64(slot), i] * target[uint64(other), i]


@inner
def factorise(kinetics: Kinetics, grid: Grid, factors: Factors, shift: float) -> bool:
    """Factorise J - shift, given the kinetic Jacobian in `factors.table`.

    False if a pivot shows a mode that grows faster than the shift. So long a step would damp that mode,
    and hold the run on the unstable critical solution for ever. False too if a variable's own slope is infinite,
    which would hold it still.
    """
    slots, pivots, below, first_below, beside, first_beside = kinetics.pattern
    table = factors.table
    count = kinetics.variables
    nodes = len(grid.x)
    for row in range(kinetics.jacobian.rows, len(table)):
        for i in range(nodes):
            table[row, i] = 0
    is_finite = True
    for k in range(count):
        for i in range(nodes):
            table[slots[k, k], i] -= shift
            is_finite &= abs(table[slots[k, k], i]) != np.inf
    for a in range(len(pivots)):
        q = int(pivots[a])
        diagonal = uint64(slots[q, q])
        for i in range(nodes):
            table[diagonal, i] = 1 / table[diagonal, i]
        for k in below[first_below[a] : first_below[a + 1]]:
            ratio = uint64(slots[k, q])
            for i in range(nodes):
                table[ratio, i] *= table[diagonal, i]
            for j in beside[first_beside[a] : first_beside[a + 1]]:
                _subtract(table, int(slots[k, j]), table, slots[k, q], slots[q, j], nodes)
    _assemble(kinetics, grid, factors)
    return _decompose(factors.band, grid.right) and is_finite


@inner
def _assemble(kinetics: Kinetics, grid: Grid, factors: Factors) -> None:
    slots = kinetics.pattern.slots
    table = factors.table
    band = factors.band
    d = len(grid.diffusion)
    half = band.shape[1] // 2
    p = grid.laplacian.shape[1] // 2
    for k in range(d):
        for i in range(len(grid.x)):
            if d > 1:
                for j in range(band.shape[1]):
                    band[i * d + k, j] = 0
            for j in range(2 * p + 1):
                band[uint64(i * d + k), uint64(half + (j - p) * d)] = grid.diffusion[k] * grid.laplacian[i, j]
        for m in range(d):
            if slots[k, m] >= 0:
                for i in range(len(grid.x)):
                    band[uint64(i * d + k), uint64(half + m - k)] += table[uint64(slots[k, m]), i]
        for step in range(len(factors.cuts)):
            slot = slots[k, kinetics.variables + step]
            if slot >= 0:
                for j in range(3):
                    for i in range(len(grid.x)):
                        band[i * d + k, half + (j - 1) * d - k] += table[slot, i] * factors.cuts[step, j, i]


@inner
def _decompose(band: np.ndarray, right: np.ndarray) -> bool:
    """LU in place, with the reciprocals of the pivots on the diagonal. False at a pivot that is not negative."""
    half = uint64(band.shape[1] // 2)
    one = uint64(1)
    for r in range(uint64(len(band))):
        if not band[r, half] < 0:
            return False
        inverse = 1 / band[r, half]
        band[r, half] = inverse
        coupled = right[r] - r
        for q in range(one, coupled):
            ratio = band[r + q, half - q] * inverse
            band[r + q, half - q] = ratio
            for c in range(one, coupled):
                band[r + q, half - q + c] -= ratio * band[r, half + c]
    return True


@inner
def _substitute(band: np.ndarray, left: np.ndarray, right: np.ndarray, b: np.ndarray) -> None:
    # Each sweep waits on the value it has just found, so that one stays in a register and comes last.
    half = uint64(band.shape[1] // 2)
    one = uint64(1)
    size = uint64(len(band))
    newest = b[0]
    for r in range(one, size):
        total = b[r]
        c = left[r]
        while c + one < r:
            total -= band[r, half + c - r] * b[c]
            c += one
        b[r] = newest = total - band[r, half - one] * newest
    b[size - one] = newest = newest * band[size - one, half]
    for back in range(one, size):
        r = size - one - back
        total = b[r]
        c = right[r] - one
        while c > r + one:
            total -= band[r, half + c - r] * b[c]
            c -= one
        b[r] = newest = total * band[r, half] - band[r, half + one] * band[r, half] * newest


@inner
def solve(kinetics: Kinetics, grid: Grid, factors: Factors, b: np.ndarray, is_clamped: bool) -> None:
    """Overwrite b[variable, node] with the solution. If `is_clamped`, the variables that diffuse are held at zero."""
    slots, pivots, below, first_below, beside, first_beside = kinetics.pattern
    table = factors.table
    vector = factors.vector
    count = kinetics.variables
    nodes = len(grid.x)
    d = len(grid.diffusion)
    for a in range(len(pivots)):
        q = int(pivots[a])
        for k in below[first_below[a] : first_below[a + 1]]:
            _subtract(b, k, table, slots[k, q], q, nodes)
    if is_clamped:
        b[:d] = 0
    elif d == 1:
        _substitute(factors.band, grid.left, grid.right, b[0])
    else:
        for k in range(d):
            for i in range(nodes):
                vector[i * d + k] = b[k, i]
        _substitute(factors.band, grid.left, grid.right, vector)
        for k in range(d):
            for i in range(nodes):
                b[k, i] = vector[i * d + k]
    if count == d:
        return
    for step in range(len(factors.cuts)):
        cut = factors.cuts[step]
        row = uint64(count + step)
        for i in range(nodes):  # the workspace has room for i + 1, and at either end the factor is zero
            b[row, i] = cut[0, i] * b[0, max(i - 1, 0)] + cut[1, i] * b[0, i] + cut[2, i] * b[0, i + 1]
    for a in range(len(pivots) - 1, -1, -1):
        q = int(pivots[a])
        for j in beside[first_beside[a] : first_beside[a + 1]]:
            _subtract(b, q, table, slots[q, j], j, nodes)
        diagonal = uint64(slots[q, q])
        for i in range(nodes):
            b[uint64(q), i] *= table[diagonal, i]
