"""A model's compiled rates at given parameter values, for kernels and for numpy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .equations import Structure
from .errors import Array
from .jit import LANES, call_program, jit

#: Within this fraction of its exponential's scale from a 0/0 point, rates are interpolated across it.
_HOLE = 1e-3
_STENCIL = (-2.0, -1.0, 1.0, 2.0)


class Kinetics(NamedTuple):
    """What a kernel needs to evaluate a model.

    A state array has a row for each variable and then one for each step, which holds the share of the
    node that lies above the step. Its width comes from `workspace`.
    """

    rates: int  # address of the program
    jacobian: int  # address of the program that gives the rates and then `entries` derivatives
    entries: int
    parameters: Array
    slots: Array  # [variable, input] -> row of the Jacobian program's output, or -1
    order: Array  # the inputs in the order of elimination
    levels: Array  # the voltage of each step
    holes: Array  # (voltage, half-width) of each removable singularity


def workspace(rows: int, nodes: int) -> Array:
    """Zeros, wide enough for whole blocks of lanes and one spare block."""
    return np.zeros((rows, (nodes + 2 * LANES - 1) // LANES * LANES))


@jit
def evaluate(kinetics: Kinetics, program: int, u: Array, out: Array, rows: int, nodes: int) -> None:
    """Fill `rows` rows of `out` from a program, taking the limit at each removable singularity."""
    call_program(program, u, kinetics.parameters, out, 0, nodes)
    spare = u.shape[1] - LANES
    for hole in range(len(kinetics.holes)):
        centre, width = kinetics.holes[hole, 0], kinetics.holes[hole, 1]
        for i in range(nodes):
            z = (u[0, i] - centre) / width
            if not abs(z) < 1:
                continue
            for j in range(4):
                for k in range(1, len(u)):
                    u[k, spare + j] = u[k, i]
                u[0, spare + j] = centre + width * _STENCIL[j]
            call_program(program, u, kinetics.parameters, out, spare, LANES)
            outer, inner = (z * z - 1) / 12, (4 - z * z) / 6  # the cubic through the stencil
            for k in range(rows):
                out[k, i] = outer * ((2 - z) * out[k, spare] + (2 + z) * out[k, spare + 3]) + inner * (
                    (1 - z) * out[k, spare + 1] + (1 + z) * out[k, spare + 2]
                )


@jit
def switch(kinetics: Kinetics, u: Array, nodes: int) -> None:
    """Set each step on or off by the voltage at the node itself."""
    for j in range(len(kinetics.levels)):
        for i in range(nodes):
            u[len(kinetics.slots) + j, i] = u[0, i] > kinetics.levels[j]


def tabulate(kinetics: Kinetics, program: int, rows: int, states: Array) -> Array:
    """A program's rows at states of shape (variables, nodes)."""
    count, nodes = states.shape
    u, out = workspace(kinetics.slots.shape[1], nodes), workspace(rows, nodes)
    u[:count, :nodes] = states
    u[count:, :nodes] = states[0] > kinetics.levels[:, None]
    evaluate(kinetics, program, u, out, rows, nodes)
    return out[:, :nodes]


def value(formula: Any, values: Mapping[Any, Any]) -> float:
    """A formula in the parameters as a float, or NaN where it is not real."""
    try:
        return float(formula.xreplace(values))
    except TypeError:
        return np.nan


def bind(structure: Structure, values: Mapping[Any, Any], rest: Array) -> Kinetics:
    """Give the parameters values. `rest` is a state at which to tell a 0/0 point from a true pole."""
    kinetics = Kinetics(
        structure.rates.address,
        structure.jacobian.address,
        len(structure.jacobian.entries),
        np.array([float(values[symbol]) for symbol in structure.equations.parameters]),
        structure.slots,
        structure.order,
        np.array([value(level, values) for level in structure.switches]),
        np.zeros((0, 2)),
    )
    holes: list[tuple[float, float]] = []
    for centre, width in sorted((value(c, values), _HOLE * abs(value(w, values))) for c, w in structure.poles):
        if np.isfinite(centre + width) and not any(abs(centre - other) < width for other, _ in holes):
            states = np.repeat(rest[:, None], 3, axis=1)
            states[0] = centre + width * np.array([-1, 1, 1e-3])
            sizes = abs(tabulate(kinetics, kinetics.rates, len(rest), states))
            if not np.any(sizes[:, 2] > 100 * sizes[:, :2].max(axis=1)):
                holes.append((centre, width))
    return kinetics._replace(holes=np.array(holes).reshape(-1, 2))
