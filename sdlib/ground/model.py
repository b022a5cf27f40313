"""The description of an excitable medium."""

import copy
import functools
import graphlib
from collections.abc import Iterator, Mapping
from dataclasses import FrozenInstanceError
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from .equations import Equations, structure
from .errors import Array, InputError, finite, suggest
from .kinetics import Kinetics, bind, tabulate, value
from .parsing import NAME, expression
from .rest import settle


class Model:
    """An excitable cable, u_t = D u_xx + f(u) for x > 0, stimulated through -D u_x(0, t) = current.

    A model is immutable. Strings are parsed as mathematics and never executed.

    Args:
        kinetics: the rate f of each variable, as a string or a sympy expression.
        parameters: the value of each named constant.
        diffusion: the coefficient of each variable that diffuses. The current enters the first one
            named, "the voltage", and a positive current raises it. Default: 1 for the first variable.
        rest: a guess at the rest state, which the cell is left to settle from. Default: zeros.
            Here and in `diffusion`, a value may be a formula in the parameters.
        definitions: named intermediate quantities, for use in the kinetics and in each other.
        ranges: the open interval (low, high) that a parameter must stay in.
        units: the units of "duration" and "strength", which label tables and plots.
        name: what to call the model in labels and messages.

    >>> import sdlib as sd
    >>> model = sd.Model({"u": "u*(u - θ)*(1 - u)"}, parameters={"θ": 0.1}, rest={"u": 0.01})
    >>> dict(model.rest)
    {'u': 0.0}
    """

    _equations: Equations
    _values: dict[str, float]
    _diffusion: tuple[Any, ...]
    _guess: tuple[Any, ...]
    _ranges: dict[str, tuple[float, float]]
    _units: dict[str, str]
    #: What the model is called in labels and messages.
    name: str

    def __init__(
        self,
        kinetics: Mapping[Any, Any],
        parameters: Mapping[Any, Any] | None = None,
        diffusion: Mapping[Any, Any] | None = None,
        rest: Mapping[Any, Any] | None = None,
        *,
        definitions: Mapping[Any, Any] | None = None,
        ranges: Mapping[Any, tuple[float, float]] | None = None,
        units: Mapping[str, str] | None = None,
        name: str = "model",
    ) -> None:
        rates, values = _by_name("kinetics", kinetics), _by_name("parameters", parameters)
        named = _by_name("definitions", definitions)
        if not rates:
            raise InputError('kinetics is empty: give at least one rate, such as {"u": "u*(u - 0.1)*(1 - u)"}.')
        names = [*rates, *values, *named]
        if twice := [n for n in {*names} if names.count(n) > 1]:
            raise InputError(f"{twice[0]!r} is more than one of variable, parameter and definition: rename one.")
        given = {next(iter(rates)): 1.0} if diffusion is None else _by_name("diffusion", diffusion, rates)
        spreading = {v: expression(d, values, f"The diffusion of {v}") for v, d in given.items()}
        spreading = {v: d for i, (v, d) in enumerate(spreading.items()) if i == 0 or not d.is_zero}
        if not spreading:
            raise InputError("diffusion is empty: name the variable that takes the current.")
        variables = [*spreading, *(v for v in rates if v not in spreading)]
        guess = _by_name("rest", rest, rates)
        self.__dict__.update(
            name=str(name),
            _equations=Equations(
                tuple(map(sp.Symbol, variables)),
                tuple(expression(rates[v], names, f"The rate of {v}") for v in variables),
                _in_order({sp.Symbol(n): expression(f, names, f"The definition of {n}") for n, f in named.items()}),
                tuple(map(sp.Symbol, values)),
                len(spreading),
            ),
            _diffusion=tuple(spreading.values()),
            _guess=tuple(expression(guess.get(v, 0), values, f"The rest value of {v}") for v in variables),
            _ranges={n: _interval(n, pair) for n, pair in _by_name("ranges", ranges, values).items()},
            _units={k: str(u) for k, u in _by_name("units", units, {"duration": 0, "strength": 0}).items()},
        )
        self._assign(values)

    def _assign(self, values: Mapping[str, Any]) -> None:
        self.__dict__["_values"] = {n: finite(f"The parameter {n}", x) for n, x in values.items()}
        for name, (low, high) in self._ranges.items():
            if not low < self._values[name] < high:
                raise InputError(
                    f"{name} = {self._values[name]:g} is out of range for {self.name}: "
                    f"choose {low:g} < {name} < {high:g}."
                )
        for i, (name, d) in enumerate(self.diffusion.items()):
            if not 0 <= d < np.inf or d == i == 0:
                raise InputError(f"The diffusion of {name} must be positive and finite, not {d:g}.")

    def with_parameters(self, /, **values: float) -> "Model":
        """The same model with other parameter values. Nothing is compiled again."""
        other = copy.copy(self)
        other._assign(self._values | _by_name("with_parameters", values, self._values))
        return other

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables' names: the voltage, the others that diffuse, and then the rest."""
        return tuple(symbol.name for symbol in self._equations.variables)

    @property
    def kinetics(self) -> Mapping[str, Any]:
        """Each variable's rate, as a sympy expression in plain symbols."""
        return MappingProxyType(dict(zip(self.variables, self._equations.rates, strict=True)))

    @property
    def definitions(self) -> Mapping[str, Any]:
        """The named intermediate quantities, as sympy expressions."""
        return MappingProxyType({symbol.name: formula for symbol, formula in self._equations.definitions})

    @property
    def parameters(self) -> Mapping[str, float]:
        """Each parameter's value."""
        return MappingProxyType(self._values)

    @property
    def units(self) -> Mapping[str, str]:
        """The units of "duration" and "strength", where they are known."""
        return MappingProxyType(self._units)

    @functools.cached_property
    def diffusion(self) -> Mapping[str, float]:
        """The coefficient of each variable that diffuses."""
        return MappingProxyType(dict(zip(self.variables, self._numbers(self._diffusion).tolist(), strict=False)))

    @functools.cached_property
    def rest(self) -> Mapping[str, float]:
        """The settled rest state. Raises InputError if there is none, or if it is unstable."""
        state = settle(self.rates, self.jacobian, self._numbers(self._guess), self.variables)
        return MappingProxyType(dict(zip(self.variables, state.tolist(), strict=True)))

    def rates(self, state: Any) -> Array:
        """f at a state, or at many: the first axis runs over `variables`."""
        return self._table(self._compiled.rates, len(self._guess), state)

    def jacobian(self, state: Any) -> Array:
        """[k, i, ...] = ∂f_k/∂u_i at a state, or at many. Steps count as flat."""
        return self._derivatives(structure(self._equations).jacobian, len(self._guess), state)

    def hessian(self, state: Any) -> Array:
        """[k, i, j, ...] = ∂²f_k/∂u_i∂u_j at a state, or at many. Steps count as flat."""
        count = len(self._guess)
        flat = self._derivatives(structure(self._equations).hessian, count**2, state)
        return flat.reshape(count, count, *flat.shape[1:])

    def _derivatives(self, program: Any, outputs: int, state: Any) -> Array:
        table = self._table(program.address, outputs + len(program.entries), state)
        result = np.zeros((outputs, self._compiled.slots.shape[1], *table.shape[1:]))
        if program.entries:
            result[tuple(zip(*program.entries, strict=True))] = table[outputs:]
        return result[:, : len(self._guess)]

    def _table(self, program: int, rows: int, state: Any) -> Array:
        states = np.asarray(state, dtype=float)
        if states.shape[:1] != (len(self._guess),):
            raise InputError(f"A state needs a row for each of {self.variables}; this has shape {states.shape}.")
        table = tabulate(self._compiled, program, rows, states.reshape(len(states), -1))
        return table.reshape(rows, *states.shape[1:])

    @functools.cached_property
    def _substitutions(self) -> dict[Any, Any]:
        return {sp.Symbol(name): sp.Float(x) for name, x in self._values.items()}

    def _numbers(self, formulas: tuple[Any, ...]) -> Array:
        return np.array([value(formula, self._substitutions) for formula in formulas])

    @functools.cached_property
    def _compiled(self) -> Kinetics:
        return bind(structure(self._equations), self._substitutions, self._numbers(self._guess))

    @property
    def _rest(self) -> Array:
        return np.array(list(self.rest.values()))

    def __getstate__(self) -> dict[str, Any]:
        """Everything but the cached properties, which hold machine code and depend on the parameters."""
        return {key: item for key, item in self.__dict__.items() if not hasattr(type(self), key)}

    def __setattr__(self, name: str, _: Any) -> None:
        raise FrozenInstanceError(f"A Model is immutable, so {name} cannot be set: use with_parameters.")

    def _key(self) -> tuple[Any, ...]:
        return (
            type(self),
            self.name,
            self._equations,
            self._diffusion,
            self._guess,
            *self._values.values(),
            *self._units.items(),
        )

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Model) and self._key() == other._key())

    def __hash__(self) -> int:
        return hash((self._equations, *self._values.values()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={x:g}" for name, x in self._values.items())
        return f"{self.name}({values if len(self._values) <= 6 else f'{len(self._values)} parameters'})"

    def _repr_latex_(self) -> str:
        return "$$\n\\begin{aligned}\n" + " \\\\[3pt]\n".join(self._latex_lines()) + "\n\\end{aligned}\n$$"

    def _latex_lines(self) -> Iterator[str]:
        for name, rate in self.kinetics.items():
            u, d = _latex(sp.Symbol(name)), self.diffusion.get(name, 0)
            spread = rf"{'' if d == 1 else _latex(sp.Float(d))}\,\partial_x^2 {u} + " if d else ""
            yield rf"\partial_t {u} &= {spread}{_latex(rate)}".replace("+ -", "-")
        for symbol, formula in self._equations.definitions:
            yield f"{_latex(symbol)} &= {_latex(formula)}"
        values = [f"{_latex(symbol)} = {_latex(x)}" for symbol, x in self._substitutions.items()]
        for start in range(0, len(values), 4):
            yield "&" + r",\quad ".join(values[start : start + 4])


def _latex(formula: Any) -> str:
    text = sp.latex(formula.replace(sp.Heaviside, lambda x, *_: sp.Function("H")(x)), min=-5, max=6)
    return text.replace("<", r"\lt ").replace(">", r"\gt ")


def _by_name(argument: str, given: Any, known: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A dictionary keyed by strings or symbols, as one keyed by checked names."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dictionary from names to values, not {type(given).__name__}.")
    result = {str(key): item for key, item in (given or {}).items()}
    for name in result:
        if known is not None and name not in known:
            raise InputError(f"{argument} names {name!r}, which the model does not have. {suggest(name, known)}")
        if not NAME.fullmatch(name):
            raise InputError(f"{argument} has the name {name!r}: use letters, digits and _, and no digit first.")
    return result


def _interval(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        raise InputError(
            f"The range of {name} must be (low, high), with math.inf for no limit, not {pair!r}."
        ) from None
    return low, high


def _in_order(definitions: dict[Any, Any]) -> tuple[tuple[Any, Any], ...]:
    """The definitions, each after those that it uses and otherwise as given."""
    uses = {s: [t for t in definitions if t in used] for s, f in definitions.items() for used in [f.free_symbols]}
    place = {symbol: i for i, symbol in enumerate(definitions)}
    if all(place[other] < place[symbol] for symbol in uses for other in uses[symbol]):
        return tuple(definitions.items())
    try:
        return tuple((s, definitions[s]) for s in graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(map(str, error.args[1]))
        raise InputError(f"The definitions go round in a circle ({circle}): break it.") from None
