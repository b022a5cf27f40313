"""The time steps of the paper's Appendix A, on a uniform grid with no flux at the far end.

The current enters as the charge that it delivers during each step, so the total is exact wherever the
pulse ends.
"""

from typing import NamedTuple

import numpy as np

from ..ground.errors import Array
from ..ground.jit import jit
from ..ground.kinetics import Kinetics, evaluate, switch


@jit
def react(kinetics: Kinetics, u: Array, rates: Array, nodes: int) -> None:
    """The kinetic rates node by node."""
    switch(kinetics, u, nodes)
    evaluate(kinetics, kinetics.rates, u, rates, len(kinetics.slots), nodes)


@jit
def explicit_steps(
    kinetics: Kinetics,
    diffusion: Array,
    dx: float,
    dt: float,
    charges: Array,
    u: Array,
    rates: Array,
    nodes: int,
) -> None:
    """Forward Euler and central differences, with a mirror node at each end."""
    for charge in charges:
        react(kinetics, u, rates, nodes)
        for k in range(len(diffusion)):
            v, f, weight = u[k], rates[k], diffusion[k] / dx**2
            for i in range(nodes - 2):
                f[i + 1] += weight * (v[i] - 2 * v[i + 1] + v[i + 2])
            f[0] += 2 * weight * (v[1] - v[0])
            f[nodes - 1] += 2 * weight * (v[nodes - 2] - v[nodes - 1])
        for k in range(len(kinetics.slots)):
            for i in range(nodes):
                u[k, i] += dt * rates[k, i]
        u[0, 0] += 2 * charge / dx


class Tridiagonal(NamedTuple):
    """For each variable, the factors of A + θ dt (D B - g A), with A the mass and B the stiffness matrix."""

    beside: Array  # [variable]: the entry beside the diagonal
    inverse: Array  # [variable, node]: the reciprocal of each pivot


def theta_matrices(diffusion: Array, decay: Array, dx: float, implicit_dt: float, nodes: int) -> Tridiagonal:
    """Factorise the θ-scheme's matrices. `decay` is the linear part g of each rate, `implicit_dt` is θ dt."""
    spread = np.append(diffusion, np.zeros(len(decay) - len(diffusion))) * implicit_dt / dx
    mass = dx * (1 - implicit_dt * decay)
    beside, half = mass / 6 - spread, mass / 3 + spread
    inverse = np.empty((len(decay), nodes))
    _pivots(beside, half, inverse)
    return Tridiagonal(beside, inverse)


@jit
def _pivots(beside: Array, half: Array, inverse: Array) -> None:
    for k in range(len(beside)):
        inverse[k, 0] = 1 / half[k]
        for i in range(1, inverse.shape[1]):
            diagonal = half[k] if i == inverse.shape[1] - 1 else 2 * half[k]
            inverse[k, i] = 1 / (diagonal - beside[k] ** 2 * inverse[k, i - 1])


@jit
def cut_integrals(z: float) -> tuple[float, float, float]:
    """∫ φa², ∫ φa φb and ∫ φb² over the fraction z of a unit element that is nearest to its node a."""
    return z - z**2 + z**3 / 3, z**2 / 2 - z**3 / 3, z**3 / 3


@jit
def _cut_loads(kinetics: Kinetics, dx: float, u: Array, rates: Array, load: Array, pair: Array, nodes: int) -> None:
    """In each element that a step cuts, replace the interpolated jump by its exact integral."""
    count, flipped, other = len(kinetics.slots), pair[0], pair[1]
    for step in range(len(kinetics.levels)):
        level = kinetics.levels[step]
        for i in range(nodes - 1):
            if (u[0, i] > level) == (u[0, i + 1] > level):
                continue
            on, off = (i, i + 1) if u[0, i] > level else (i + 1, i)
            for k in range(len(u)):
                flipped[k, 0], flipped[k, 1] = u[k, on], u[k, off]
            flipped[count + step, 0], flipped[count + step, 1] = 0, 1  # each node on the step's other side
            evaluate(kinetics, kinetics.rates, flipped, other, count, 2)
            aa, ab, bb = cut_integrals((u[0, on] - level) / (u[0, on] - u[0, off]))
            for k in range(count):
                at_on, at_off = rates[k, on] - other[k, 0], other[k, 1] - rates[k, off]
                load[k, on] += dx * ((aa - 1 / 3) * at_on + ab * at_off)
                load[k, off] += dx * ((ab - 1 / 6) * at_on + bb * at_off)


@jit
def galerkin_steps(
    kinetics: Kinetics,
    diffusion: Array,
    matrices: Tridiagonal,
    dx: float,
    dt: float,
    charges: Array,
    u: Array,
    rates: Array,
    load: Array,
    pair: Array,
    nodes: int,
) -> None:
    """Linear elements with the consistent mass matrix and the θ-scheme, solved for the increment."""
    last = nodes - 1
    for charge in charges:
        react(kinetics, u, rates, nodes)
        for k in range(len(kinetics.slots)):
            v, f, b = u[k], rates[k], load[k]
            weight = diffusion[k] / dx if k < len(diffusion) else 0.0
            for i in range(nodes - 2):
                b[i + 1] = dx / 6 * (f[i] + 4 * f[i + 1] + f[i + 2]) + weight * (v[i] - 2 * v[i + 1] + v[i + 2])
            b[0] = dx / 6 * (2 * f[0] + f[1]) + weight * (v[1] - v[0])
            b[last] = dx / 6 * (2 * f[last] + f[last - 1]) + weight * (v[last - 1] - v[last])
        _cut_loads(kinetics, dx, u, rates, load, pair, nodes)
        load[0, 0] += charge / dt
        for k in range(len(kinetics.slots)):  # Thomas's algorithm
            b, inverse, beside, carry = load[k], matrices.inverse[k], matrices.beside[k], 0.0
            for i in range(nodes):
                carry = b[i] * inverse[i] - beside * inverse[i] * carry
                b[i] = carry
            carry = 0.0
            for i in range(last, -1, -1):
                carry = b[i] - beside * inverse[i] * carry
                u[k, i] += dt * carry
