"""The one interface between a model and the solvers."""

import copy
import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiler.equations import Structure, structure
from ..compiler.kinetics import bind, tabulate
from ..compiler.program import Program
from ..compiler.singularities import with_limits
from ..errors import InputError, listing
from ..values import cached_property
from .closed_form import ClosedForm, KnownSolution
from .mesh import Chain, Mesh, check_size
from .rest import require_defined, settle

_LEAST_JUMP, _ROUNDING = 1e-6, 1e-15  # relative and absolute: a switch with a smaller jump only joins two formulas
_HAIR = 1e-12  # relative: just clear of rounding
_DIGITS = 13  # that a few roundings leave
_ASIDE = 0.1  # any shift will do that moves a gate off 0 and leaves it under 1


class Geometry(NamedTuple):
    """A cable, unless it has more dimensions or a spacing."""

    dimensions: int = 1
    spacing: float = 0.0

    @property
    def is_chain(self) -> bool:
        """Is it separate nodes, with nothing between them?"""
        return self.spacing > 0

    @property
    def solid_angle(self) -> float:
        """The whole of space is this times ∫ r^(n-1) dr."""
        return (2, 2 * math.pi, 4 * math.pi)[self.dimensions - 1]

    def mesh(self, edges: np.ndarray, degree: int, origin: float) -> Mesh:
        """Elements between the edges. A chain has its own nodes instead, from the first edge to the last."""
        if not self.is_chain:
            return Mesh(edges, degree, self.dimensions, origin)
        first, last = edges[[0, -1]] / self.spacing
        check_size(last - first)
        return Chain(self.spacing * np.arange(math.floor(first), math.ceil(last) + 1), origin)

    def nearest(self, place: float) -> float:
        """The place, or on a chain the nearest node."""
        return float(self.spacing * np.round(place / self.spacing) if self.is_chain else place)

    def sparse_mesh(self, places: np.ndarray, origin: float) -> Mesh:
        """Linear elements between the places. Of a chain it keeps only the node that is nearest to each."""
        if not self.is_chain:
            return Mesh(places, 1, self.dimensions, origin)
        return Chain(self.spacing * np.unique(np.round(places / self.spacing)))

    def __str__(self) -> str:
        if self.is_chain:
            return f"on a chain of spacing {self.spacing:g}"
        return "on a cable" if self == CABLE else f"in {self.dimensions} dimensions"


CABLE = Geometry()


class Medium:
    """A model as numbers and machine code. Get it with `medium_of(model)`. Equal models have equal media.

    A state is an array whose first axis runs over the variables. The first, "the voltage", takes the current.
    """

    def __init__(
        self,
        label: str,
        structure: Structure,
        parameters: Mapping[str, float],
        diffusion: np.ndarray,
        guess: np.ndarray,
        known_solution: KnownSolution | None,
        geometry: Geometry,
    ) -> None:
        self.label = label  # for messages
        self.equations = structure.equations
        self.variables = structure.equations.variables
        self.is_scalar = len(self.variables) == 1
        self.diffusion = diffusion  # of the variables that diffuse, which come first
        self.padded_diffusion = np.append(diffusion, np.zeros(len(guess) - len(diffusion)))  # of all
        numbers = structure.constants.numbers(parameters)
        self.kinetics = with_limits(bind(structure, numbers), structure, numbers, guess)  # for the kernels
        self._known_solution = known_solution
        self.geometry = geometry
        self.parameters = np.array(list(parameters.values()))
        self.guess = guess  # at the rest state
        self.starts_at_rest = True
        self._start = guess
        self._structure = structure

    @cached_property
    def rest(self) -> np.ndarray:
        """The stable equilibrium that the guess comes to. The theory needs it."""
        return _rest_of(self.in_gaps()) if self.geometry.is_chain else self.settled(self.guess)

    @property
    def closed_form(self) -> ClosedForm | None:
        """Of the critical solution, where one is known."""
        return self._known_solution(self._named_parameters()) if self._known_solution else None

    def _named_parameters(self) -> dict[str, float]:
        return dict(zip(self.equations.parameters, self.parameters.tolist(), strict=True))

    def settled(self, state: np.ndarray) -> np.ndarray:
        """The stable equilibrium that a state comes to."""
        return settle(self.rates, self.jacobian, state, self.variables)

    @property
    def start(self) -> np.ndarray:
        """The uniform state that runs begin from."""
        return self.rest if self.starts_at_rest else self._start

    def starting_from(self, state: np.ndarray) -> "Medium":
        """The same medium, with runs that begin from a state which is not rest."""
        require_defined(self.rates, self.jacobian, state, self.variables, f"where {self.label} starts", "start at")
        other = copy.copy(self)
        other.starts_at_rest = False
        other._start = state
        other.__dict__.pop("has_step", None)
        return other

    def shaped(self, geometry: Geometry) -> "Medium":
        """The same medium, in another shape."""
        other = copy.copy(self)
        other.geometry = geometry
        if geometry.is_chain != self.geometry.is_chain:
            other.__dict__.pop("has_step", None)
        return other

    def led_by(self, k: int) -> "Medium":
        """The same medium, with another of the variables that diffuse in the voltage's place."""
        order = np.arange(len(self.variables))
        order[[0, k]] = k, 0
        variables = tuple(self.variables[i] for i in order)
        rates = tuple(self.equations.rates[i] for i in order)
        compiled = structure(replace(self.equations, variables=variables, rates=rates))
        parameters = self._named_parameters()
        diffusion = self.padded_diffusion[order][: len(self.diffusion)]
        other = Medium(self.label, compiled, parameters, diffusion, self.start[order], None, self.geometry)
        return other if self.starts_at_rest else other.starting_from(self.start[order])

    def in_gaps(self) -> "Medium":
        """A chain with its spacing as the unit of length. Fibres that differ only in scale are then equal."""
        other = self.shaped(Geometry(spacing=1.0))
        other.diffusion = np.array([float(f"{d / self.geometry.spacing**2:.{_DIGITS}g}") for d in self.diffusion])
        other.padded_diffusion = np.append(other.diffusion, self.padded_diffusion[len(self.diffusion) :])
        # A parameter that only sets the diffusion, and a label that shows it, would tell them apart.
        formulas = (*self.equations.rates, *(formula for _, formula in self.equations.definitions))
        is_used = [any(name in formula.names for formula in formulas) for name in self.equations.parameters]
        other.parameters = self.parameters * is_used
        other.label = self.label.partition("(")[0]
        return other

    def diffusion_length(self, time: float) -> float:
        """√(D t), how far the voltage spreads in a time. On a chain it is at least one gap."""
        return max(math.sqrt(self.diffusion[0] * time), self.geometry.spacing)

    @cached_property
    def has_step(self) -> bool:
        """Does a rate jump at some voltage? A second state is tried too, lest a factor that is 0 at first hide it."""
        if self.geometry.is_chain:  # there is nothing between two nodes for a step to cut
            return False
        return bool(self.jumps(self.start).any() or self.jumps((1 - _ASIDE) * self.start + _ASIDE).any())

    @cached_property
    def limits(self) -> np.ndarray:
        """[lower or upper, variable]: where the kinetics cease to be defined, if that is at 0 or at the guess.

        It has no rows if there is no such place.
        """
        count = len(self.variables)
        sides = np.array([-1, 1])
        limits = np.outer(sides, np.full(count, np.inf))
        each = np.eye(count, dtype=bool)

        def is_defined(values: np.ndarray) -> np.ndarray:
            """With each variable in turn at its value, and the others at the guess."""
            states = np.where(each, values[:, None], self.guess[:, None])
            return np.isfinite(self.rates(states)).all(axis=0)

        for values in (np.zeros(count), self.guess):
            is_inside = is_defined(values)
            for row, side in enumerate(sides):
                just_beyond = values + side * _HAIR * (abs(values) + _HAIR)
                well_beyond = values + side * _ASIDE * (abs(values) + 1)  # rounding alone can give 0/0 just beyond
                is_limit = is_inside & ~is_defined(just_beyond) & ~is_defined(well_beyond)
                limits[row, is_limit] = values[is_limit]
        return limits if np.isfinite(limits).any() else limits[:0]

    @property
    def advice_on_limits(self) -> str:
        """To end the message of a computation that may have failed by crossing one of the `limits`."""
        guards = []
        for clip, row in zip(("max", "min"), self.limits, strict=False):
            for name, limit in zip(self.variables, row, strict=True):
                if np.isfinite(limit):
                    guards.append(f"{clip}({name}, {limit:.15g})")
        if not guards:
            return ""
        return f" The kinetics are not defined for all values: under a root or a power, write {listing(guards, 4)}."

    def _key(self) -> tuple[object, ...]:
        arrays = (self.parameters, self.diffusion, self.guess, self._start)
        choices = (self._known_solution, self.geometry, self.starts_at_rest)
        return (self.label, self._structure.equations, *choices, *map(bytes, arrays))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Medium) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def rates(self, state: ArrayLike) -> np.ndarray:
        """[k, ...] = f_k."""
        return self._evaluate(self._structure.rates, state)

    def jacobian(self, state: ArrayLike) -> np.ndarray:
        """[k, i, ...] = ∂f_k/∂u_i."""
        return self._slopes(self._structure.jacobian, state)

    def hessian(self, state: ArrayLike) -> np.ndarray:
        """[k, i, j, ...] = ∂²f_k/∂u_i∂u_j."""
        flat = self._slopes(self._structure.hessian, state)
        return flat.reshape(len(self.variables), len(self.variables), *flat.shape[1:])

    def cell_eigenvalues(self, states: np.ndarray) -> np.ndarray:
        """[..., which]: the eigenvalues of a lone cell at each of the states."""
        return np.linalg.eigvals(np.moveaxis(self.jacobian(states), (0, 1), (-2, -1)))

    def jumps(self, state: np.ndarray) -> np.ndarray:
        """[step, variable]: how much each rate jumps as the voltage of a state rises through each step."""
        kinetics = self.kinetics
        levels = self.kinetics.levels
        states = np.repeat(state[:, None], len(levels), axis=1)
        states[0] = levels
        # H(V - a) and H(a - V) switch one rounding apart, and their jumps may cancel.
        below = tabulate(kinetics, kinetics.rates, states, np.nextafter(levels, -np.inf) > levels[:, None])
        above = tabulate(kinetics, kinetics.rates, states, np.nextafter(levels, np.inf) >= levels[:, None])
        is_jump = abs(above - below) > _LEAST_JUMP * (abs(above) + abs(below)) + _ROUNDING
        return np.where(is_jump, above - below, 0).T

    def _evaluate(self, program: Program, state: ArrayLike) -> np.ndarray:
        states = np.asarray(state, dtype=float)
        if states.shape[:1] != (len(self.variables),):
            raise InputError(f"A state needs a row for each of {self.variables}; this has shape {states.shape}.")
        columns = states.reshape(len(states), -1)
        table = tabulate(self.kinetics, program.code, columns, columns[0] > self.kinetics.levels[:, None])
        return table.reshape(len(table), *states.shape[1:])

    def _slopes(self, program: Program, state: ArrayLike) -> np.ndarray:
        """[output, variable, ...], with zeros where the program has no derivative."""
        table = self._evaluate(program, state)
        outputs = program.code.rows - len(program.entries)
        slopes = np.zeros((outputs, self.kinetics.inputs, *table.shape[1:]))
        if program.entries:
            slopes[tuple(zip(*program.entries, strict=True))] = table[outputs:]
        return slopes[:, : len(self.variables)]


@functools.lru_cache
def _rest_of(chain: Medium) -> np.ndarray:
    """Fibres of all diameters share it. Settling takes a third of the time of a threshold."""
    return chain.settled(chain.guess)
