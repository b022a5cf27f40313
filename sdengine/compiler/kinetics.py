"""A model's compiled rates at given parameter values, for kernels and for numpy."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .constants import value
from .equations import Pattern, Structure
from .jit import LANES, call_program, inner, jit
from .program import Code
from .tree import Node

#: From which rates are interpolated across a singularity, in its half-widths. There is a lane for each.
STENCIL = (-8.0, -4.0, -2.0, -1.0, 1.0, 2.0, 4.0, 8.0)
#: A small range of one variable about a point where the formulas give 0/0 or 0·∞. If it `has_sides`, each
#: formula holds only on its own side of any step there. If it `is_broken`, by a kink or a jump, each side has a cubic
#: of its own, and at the centre itself the upper one has the share `lean`.
SINGULARITY = np.dtype(
    [("variable", int), ("centre", float), ("width", float), ("has_sides", bool), ("is_broken", bool), ("lean", float)],
    align=True,
)
_CUBIC = 4  # points
_ROUNDING = 1e-9  # a result depends on an exponential's cap if lowering the cap changes it by a greater share
_NOTHING = 1e-100  # as good as zero: e^-700, or its cube root


class Kinetics(NamedTuple):
    """What a kernel needs to evaluate a model.

    A state array has a row for each variable and then one for each step, which holds the share of the
    node that lies above the step. Its width comes from `workspace`.
    """

    variables: int
    inputs: int  # the rows of a state array
    rates: Code
    jacobian: Code  # the rates, and then their derivatives
    parameters: np.ndarray  # the constants that the programs read
    lowered: np.ndarray  # the same, with the caps on exponentials lowered
    pattern: Pattern
    levels: np.ndarray  # the voltage of each step
    singularities: np.ndarray  # of SINGULARITY


def workspace(rows: int, nodes: int) -> np.ndarray:
    """Zeros, wide enough for whole blocks of lanes and one spare block."""
    return np.zeros((rows, (nodes + 2 * LANES - 1) // LANES * LANES))


@inner
def _show_overflows(kinetics: Kinetics, code: Code, u: np.ndarray, out: np.ndarray, nodes: int) -> None:
    """Repeat each block in the spare one, with the caps lowered, and spoil the rates that change."""
    spare = u.shape[1] - LANES
    for first in range(0, nodes, LANES):
        for k in range(len(u)):
            for j in range(LANES):
                u[k, spare + j] = u[k, first + j]
        call_program(code.address, u, kinetics.lowered, out, spare, LANES)
        for k in range(kinetics.variables):
            for j in range(LANES):
                rate = out[k, first + j]
                other = out[k, spare + j]
                # A gate that moves at 1e300 is at its steady state, as it would be at any higher rate.
                is_slaved = k > 0 and (abs(other) > 1 / _NOTHING or 0 < abs(u[k, first + j]) < _NOTHING)
                is_same = rate == other or abs(rate - other) <= _ROUNDING * abs(rate) + _NOTHING
                if not (is_same or is_slaved):
                    out[k, first + j] = np.nan


@inner
def weight(j: int, z: float, is_broken: bool, lean: float) -> float:
    """Of the stencil's point j, in Lagrange's cubic at z: through the middle four points, or the four on z's side."""
    first = _CUBIC // 2
    share = 1.0
    if is_broken:
        upper = lean if z == 0 else 1.0 * (z > 0)
        if j >= _CUBIC:
            first = _CUBIC
            share = upper
        else:
            first = 0
            share = 1 - upper
    if not first <= j < first + _CUBIC:
        return 0.0
    for other in range(first, first + _CUBIC):
        if other != j:
            share *= (z - STENCIL[other]) / (STENCIL[j] - STENCIL[other])
    return share


@inner
def _interpolate(kinetics: Kinetics, code: Code, u: np.ndarray, out: np.ndarray, i: int, number: int) -> None:
    """Node i is near a singularity: give it the cubic through the stencil, which is evaluated in the spare block."""
    singularity = kinetics.singularities[number]
    spare = u.shape[1] - LANES
    for j in range(len(STENCIL)):
        for k in range(len(u)):
            u[k, spare + j] = u[k, i]
        u[singularity["variable"], spare + j] = singularity["centre"] + singularity["width"] * STENCIL[j]
        for step in range(len(kinetics.levels) if singularity["has_sides"] else 0):
            u[kinetics.variables + step, spare + j] = 1.0 if u[0, spare + j] > kinetics.levels[step] else 0.0
    call_program(code.address, u, kinetics.parameters, out, spare, LANES)

    z = (u[singularity["variable"], i] - singularity["centre"]) / singularity["width"]
    for k in range(code.rows):
        out[k, i] = 0.0
    for j in range(len(STENCIL)):
        share = weight(j, z, singularity["is_broken"], singularity["lean"])
        for k in range(code.rows if share else 0):  # a point that is not used may be NaN
            out[k, i] += share * out[k, spare + j]


@inner
def _take_limits(kinetics: Kinetics, code: Code, u: np.ndarray, out: np.ndarray, nodes: int) -> None:
    for number in range(len(kinetics.singularities)):
        singularity = kinetics.singularities[number]
        variable = singularity["variable"]
        centre = singularity["centre"]
        width = singularity["width"]
        for i in range(nodes):
            if abs(u[variable, i] - centre) < width:
                _interpolate(kinetics, code, u, out, i, number)


@jit
def evaluate(kinetics: Kinetics, code: Code, u: np.ndarray, out: np.ndarray, nodes: int) -> None:
    """Fill `out` from a program, taking the limit at each singularity. A result that overflowed is NaN."""
    if call_program(code.address, u, kinetics.parameters, out, 0, nodes):
        _show_overflows(kinetics, code, u, out, nodes)
    _take_limits(kinetics, code, u, out, nodes)


@inner
def trial_rates(kinetics: Kinetics, u: np.ndarray, out: np.ndarray, nodes: int) -> None:
    """The rates with no test for overflow, which can mean a second evaluation. A kept state must be tested."""
    call_program(kinetics.rates.address, u, kinetics.parameters, out, 0, nodes)
    _take_limits(kinetics, kinetics.rates, u, out, nodes)


@inner
def switch(kinetics: Kinetics, u: np.ndarray, nodes: int) -> None:
    """Set each step on or off by the voltage at the node itself."""
    for j in range(len(kinetics.levels)):
        for i in range(nodes):
            u[kinetics.variables + j, i] = 1.0 if u[0, i] > kinetics.levels[j] else 0.0


def tabulate(kinetics: Kinetics, code: Code, states: np.ndarray, above: np.ndarray) -> np.ndarray:
    """A program's rows at states [variable, node], with each step on where `above` [step, node] is true."""
    nodes = states.shape[1]
    u = workspace(kinetics.inputs, nodes)
    out = workspace(code.rows, nodes)
    u[: kinetics.variables, :nodes] = states
    u[kinetics.variables :, :nodes] = above
    evaluate(kinetics, code, u, out, nodes)
    return out[:, :nodes]


def bind(structure: Structure, numbers: Mapping[str, Node]) -> Kinetics:
    """Give the parameters values, which come from `Constants.numbers`. No singularities are known yet."""
    variables, inputs = structure.pattern.slots.shape
    parameters = [value(formula, numbers) for formula in structure.constants.found]
    levels = np.array([value(level.voltage, numbers) for level in structure.levels])
    levels[np.isinf(levels)] = np.nan  # no voltage is above this, or crosses it
    is_inclusive = [value(level.is_inclusive, numbers) == 1 for level in structure.levels]
    just_below = np.nextafter(levels, -np.inf)  # to be at a number is to be above the last one

    return Kinetics(
        variables=variables,
        inputs=inputs,
        rates=structure.rates.code,
        jacobian=structure.jacobian.code,
        parameters=np.array([*parameters, 0.0]),  # the last tells a program whether to lower its caps
        lowered=np.array([*parameters, 1.0]),
        pattern=structure.pattern,
        levels=np.where(is_inclusive, just_below, levels),
        singularities=np.zeros(0, SINGULARITY),
    )
