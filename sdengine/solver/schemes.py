"""The time steps of the paper's appendices, on a uniform grid with no flux at the far end.

The current enters as the charge that it delivers during each step, so the total is exact wherever the
pulse ends.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import inner, jit
from ..compiler.kinetics import Kinetics, evaluate, switch, workspace
from ..medium.medium import Medium
from .cuts import cut, cut_integrals, is_cut


class UniformGrid(NamedTuple):
    """A medium on a uniform grid, as the kernels see it."""

    kinetics: Kinetics
    diffusion: np.ndarray
    dx: float
    dt: float
    nodes: int
    rates: np.ndarray  # working memory


class ThetaScheme(NamedTuple):
    """For each variable, the factors of A + θ dt (D B - g A), and working memory.

    A is the mass matrix, B the stiffness matrix, and g the variable's linear decay at rest.
    """

    beside: np.ndarray  # [variable]: the entry beside the diagonal
    inverse: np.ndarray  # [variable, node]: the reciprocal of each pivot
    right_side: np.ndarray
    flipped: np.ndarray  # the two nodes of a cut element, each as if it were on the step's other side
    flipped_rates: np.ndarray


def uniform_grid(medium: Medium, dx: float, dt: float, nodes: int) -> UniformGrid:
    """The kernels' view of a grid."""
    return UniformGrid(medium.kinetics, medium.diffusion, dx, dt, nodes, workspace(medium.kinetics.inputs, nodes))


def theta_scheme(medium: Medium, rest: np.ndarray, grid: UniformGrid, theta: float) -> ThetaScheme:
    """Factorise the θ-scheme's matrices."""
    decay = np.minimum(medium.jacobian(rest).diagonal(), 0)
    implicit_dt = theta * grid.dt
    spread = medium.padded_diffusion * implicit_dt / grid.dx
    mass = grid.dx * (1 - implicit_dt * decay)
    beside = mass / 6 - spread
    inverse = np.empty((len(decay), grid.nodes))
    _pivots(beside, mass / 3 + spread, inverse)
    rows = medium.kinetics.inputs
    return ThetaScheme(
        beside,
        inverse,
        right_side=workspace(rows, grid.nodes),
        flipped=workspace(rows, 2),
        flipped_rates=workspace(rows, 2),
    )


@jit
def _pivots(beside: np.ndarray, half: np.ndarray, inverse: np.ndarray) -> None:
    for k in range(len(beside)):
        inverse[k, 0] = 1 / half[k]
        for i in range(1, inverse.shape[1]):
            diagonal = half[k] if i == inverse.shape[1] - 1 else 2 * half[k]
            inverse[k, i] = 1 / (diagonal - beside[k] ** 2 * inverse[k, i - 1])


@jit
def react(grid: UniformGrid, u: np.ndarray) -> None:
    """The kinetic rates node by node, into `grid.rates`."""
    switch(grid.kinetics, u, grid.nodes)
    evaluate(grid.kinetics, grid.kinetics.rates, u, grid.rates, grid.nodes)


@jit
def explicit_steps(grid: UniformGrid, u: np.ndarray, charges: np.ndarray) -> None:
    """Forward Euler and central differences, with a mirror node at each end. One step for each charge."""
    kinetics, diffusion, dx, dt, nodes, rates = grid
    for charge in charges:
        react(grid, u)
        for k in range(len(diffusion)):
            v = u[k]
            f = rates[k]
            weight = diffusion[k] / dx**2
            for i in range(nodes - 2):
                f[i + 1] += weight * (v[i] - 2 * v[i + 1] + v[i + 2])
            f[0] += 2 * weight * (v[1] - v[0])
            f[nodes - 1] += 2 * weight * (v[nodes - 2] - v[nodes - 1])
        for k in range(kinetics.variables):
            for i in range(nodes):
                u[k, i] += dt * rates[k, i]
        u[0, 0] += 2 * charge / dx


@inner
def _cut_loads(grid: UniformGrid, scheme: ThetaScheme, u: np.ndarray) -> None:
    """In each element that a step cuts, replace the interpolated jump by its exact integral."""
    kinetics = grid.kinetics
    rates = grid.rates
    flipped = scheme.flipped
    other = scheme.flipped_rates
    for step, level in enumerate(kinetics.levels):
        for i in range(grid.nodes - 1):
            if not is_cut(u, i, level):
                continue
            on, off, z = cut(u, i, level)
            for k in range(len(u)):
                flipped[k, 0] = u[k, on]
                flipped[k, 1] = u[k, off]
            flipped[kinetics.variables + step, 0] = 0
            flipped[kinetics.variables + step, 1] = 1
            evaluate(kinetics, kinetics.rates, flipped, other, 2)
            aa, ab, bb = cut_integrals(z)
            for k in range(kinetics.variables):
                at_on = rates[k, on] - other[k, 0]
                at_off = other[k, 1] - rates[k, off]
                scheme.right_side[k, on] += grid.dx * ((aa - 1 / 3) * at_on + ab * at_off)
                scheme.right_side[k, off] += grid.dx * ((ab - 1 / 6) * at_on + bb * at_off)


@jit
def galerkin_steps(grid: UniformGrid, scheme: ThetaScheme, u: np.ndarray, charges: np.ndarray) -> None:
    """Linear elements with the consistent mass matrix and the θ-scheme, solved for the increment."""
    kinetics, diffusion, dx, dt, nodes, rates = grid
    right_side = scheme.right_side
    last = nodes - 1
    for charge in charges:
        react(grid, u)
        for k in range(kinetics.variables):
            v = u[k]
            f = rates[k]
            b = right_side[k]
            weight = diffusion[k] / dx if k < len(diffusion) else 0.0
            for i in range(nodes - 2):
                b[i + 1] = dx / 6 * (f[i] + 4 * f[i + 1] + f[i + 2]) + weight * (v[i] - 2 * v[i + 1] + v[i + 2])
            b[0] = dx / 6 * (2 * f[0] + f[1]) + weight * (v[1] - v[0])
            b[last] = dx / 6 * (2 * f[last] + f[last - 1]) + weight * (v[last - 1] - v[last])
        _cut_loads(grid, scheme, u)
        right_side[0, 0] += charge / dt
        for k in range(kinetics.variables):  # Thomas's algorithm
            b = right_side[k]
            inverse = scheme.inverse[k]
            beside = scheme.beside[k]
            carry = 0.0
            for i in range(nodes):
                carry = b[i] * inverse[i] - beside * inverse[i] * carry
                b[i] = carry
            carry = 0.0
            for i in range(last, -1, -1):
                carry = b[i] - beside * inverse[i] * carry
                u[k, i] += dt * carry


@jit
def beam_warming(courant: float) -> tuple[float, float, float]:
    """For the term c ∂/∂ξ, the weights of a node and of the next two upwind. The Courant number is c dt / dx."""
    return (1 - courant) * (2 - courant) / 2, courant * (2 - courant), courant * (courant - 1) / 2


@jit
def pinning_courant(v: np.ndarray, middle: int, pin: float) -> float:
    """The Courant number that brings v at the middle node back to `pin`, or NaN if no stable one does.

    The scheme reads the parabola through three nodes, so it is the root of a quadratic.
    """
    excess = v[middle] - pin
    upwind = 1 if excess >= 0 else -1
    near = v[middle + upwind] - pin
    far = v[middle + 2 * upwind] - pin
    slope = (4 * near - 3 * excess - far) / 2
    bend = (excess - 2 * near + far) / 2
    size = 2 * abs(excess) / (np.sqrt(slope**2 - 4 * bend * excess) - upwind * slope)
    return upwind * size if 0 <= size <= 2 else np.nan


@jit
def advect(v: np.ndarray, nodes: int, courant: float, ahead: float) -> None:
    """One step of Beam and Warming's scheme in place, with the value `ahead` flowing in. `v` has two spare entries."""
    own, first, second = beam_warming(abs(courant))
    if courant >= 0:
        v[nodes] = v[nodes + 1] = ahead
        last = v[nodes - 1]
        for i in range(nodes):
            v[i] = own * v[i] + first * v[i + 1] + second * v[i + 2]
        v[nodes - 1] += v[nodes - 1] - last  # the last cell is half as wide
    else:
        for i in range(nodes - 1, -1, -1):
            v[i] = own * v[i] + first * v[max(i - 1, 0)] + second * v[max(i - 2, 0)]
