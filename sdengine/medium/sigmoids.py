"""Kinetics whose steep sigmoids in the voltage are averaged over each linear element, as steps are.

Evaluated at the nodes alone, a sigmoid that is narrower than the voltage's change from node to node pins a front to
the mesh. So the rates f become f + A (s - S). Here S is a logistic function like the sigmoid, s is its exact average
about the node, and A is how much f changes across it. As the mesh is refined s tends to S, whatever the sigmoid's true
shape. So the problem is the same, and a poor likeness costs only work.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compiler.equations import Equations, structure
from ..compiler.tree import HALF, ONE, ZERO, Node, apply, named, substitute
from ..errors import InputError
from .medium import Medium

MOST_SIGMOIDS = 8  # each adds two evaluations of the kinetics


class Sigmoid(NamedTuple):
    """It is like 1 / (1 + exp(-(V - level) / width))."""

    level: float
    width: float
    margin: float  # its height is measured from this far below its level to as far above
    is_in_voltage: bool = False  # in the voltage's own rate it bends a front sharply, and in a gate's it does not
    #: If the level moves, its slope by each variable. `level` is then its value where those variables are 0.
    tilts: tuple[float, ...] = ()


class Averaged:
    """A medium's kinetics with a step for each sigmoid, whose input must be given the average s."""

    def __init__(self, medium: Medium, sigmoids: Sequence[Sigmoid]) -> None:
        if len(sigmoids) > MOST_SIGMOIDS:
            raise InputError(
                f"{medium.label} has more than {MOST_SIGMOIDS} steep sigmoids, which could pin a front to the mesh. "
                "Write them as steps, as in H(u - a)."
            )
        equations = medium.equations
        rates = equations.rates
        definitions = equations.definitions
        parameters = dict(zip(equations.parameters, medium.parameters.tolist(), strict=True))
        for number, (level, width, margin, _, tilts) in enumerate(sigmoids):
            values = {
                "level": level,
                "steepness": 1 / (2 * width),
                "top": level + margin,
                "bottom": level - margin,
                "gain": 1 / math.tanh(margin / width / 2),  # makes up for the tails beyond the margins
            }
            moving = {name: tilt for name, tilt in zip(equations.variables, tilts, strict=False) if tilt}
            values |= {f"tilt by {name}": tilt for name, tilt in moving.items()}
            # A space keeps these names apart from the user's. As parameters, they need no new code when they change.
            names = {word: f"{word} {number}" for word in values}
            parameters |= {names[word]: value for word, value in values.items()}
            movement = sum((named(names[f"tilt by {name}"]) * named(name) for name in moving), ZERO)
            top, of_top = _at_voltage(equations, names["top"], movement)
            bottom, of_bottom = _at_voltage(equations, names["bottom"], movement)
            excess = named(equations.variables[0]) - named(names["level"])
            logistic = HALF * (ONE + apply("tanh", named(names["steepness"]) * (excess - movement)))
            missed = named(names["gain"]) * (apply("step", excess) - logistic)
            rates = tuple(rate + (high - low) * missed for rate, high, low in zip(rates, top, bottom, strict=True))
            definitions += of_top + of_bottom
        probes = tuple(f"{word} {number}" for word in ("top", "bottom") for number in range(len(sigmoids)))
        compiled = structure(
            replace(equations, rates=rates, definitions=definitions, parameters=tuple(parameters), probes=probes)
        )
        self._medium = Medium(medium.label, compiled, parameters, medium.diffusion, medium.guess, None, medium.geometry)
        self.kinetics = self._medium.kinetics
        self.narrowest = min(sigmoid.width for sigmoid in sigmoids)
        self.narrowest_in_voltage = min((one.width for one in sigmoids if one.is_in_voltage), default=math.inf)
        #: A row for each step: the width of its sigmoid, or 0 if it is a true step. If any level moves, the rest of
        #: the row is its slope by each variable after the voltage.
        self.table = np.zeros((len(self.kinetics.levels), max(len(sigmoid.tilts) or 1 for sigmoid in sigmoids)))
        for sigmoid in sigmoids:
            row = (sigmoid.width, *sigmoid.tilts[1:])
            self.table[self.kinetics.levels == sigmoid.level, : len(row)] = row


def _at_voltage(equations: Equations, voltage: str, movement: Node) -> tuple[list[Node], tuple[tuple[str, Node], ...]]:
    """The rates with a parameter plus a movement in place of the voltage, and the definitions that they then need."""
    meanings = {equations.variables[0]: named(voltage) + movement}
    definitions = []
    for name, formula in equations.definitions:
        if not meanings.keys().isdisjoint(formula.names):
            definitions.append((f"{name} at {voltage}", substitute(formula, meanings)))
            meanings[name] = named(definitions[-1][0])
    return [substitute(rate, meanings) for rate in equations.rates], tuple(definitions)
