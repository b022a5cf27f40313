"""A file's cell as a Myokit model, and the variables in it that a user names."""

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path

import charset_normalizer
import myokit
import myokit.lib.guess

from ..errors import Error, InputError, finite, listing, suggest, warn
from .cellml.reader import read_cellml

_MOST_LISTED = 8  # names in a message: about a line of them
_VOLTAGES = ("v", "vm", "v_m")  # the names by which Myokit knows the membrane potential
_OTHER_VOLTAGES = ("u", "e", "em", "e_m", "phi", "potential", "voltage")  # and those that it misses


def read_cell(source: str | os.PathLike[str]) -> myokit.Model:
    """The model in a file, with a warning of any blemishes."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        raise InputError(f"There is no file {source!r}: check the path.")
    path = Path(source)
    suffix = path.suffix.lower()
    if suffix not in (".mmt", ".cellml", ".xml"):
        raise InputError(f"{path.name} must end in .cellml, .xml or .mmt, so that its format is known.")
    try:
        cell = _read_mmt(path) if suffix == ".mmt" else read_cellml(path)
        if not cell.count_states():
            raise InputError(f"{path.name} has no model with differential equations in it.")
        cell.validate()
    except Error:
        raise
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error}") from error
    except Exception as error:  # its parsers raise many kinds
        cause = getattr(error, "cause", None) or error
        if isinstance(cause, myokit.CyclicalDependencyError):
            raise InputError(
                f"{path.name} has an implicit equation, which sdlib does not solve. It needs each variable as a "
                f"formula in others that do not depend on it. Myokit says: {cause}"
            ) from error
        raise InputError(f"{path.name} cannot be read as a model; mend the file. Myokit says: {error}") from error
    cell.set_name(cell.name() or path.stem)
    return cell


def _read_mmt(path: Path) -> myokit.Model:
    """Its protocol and its script are never used, and so are not read."""
    text = str(charset_normalizer.from_path(path).best())
    model, _, _ = myokit.split(text.splitlines())
    return myokit.parse_model(model)


def needed(cell: myokit.Model, with_start: bool = False) -> list[myokit.Variable]:
    """The variables that the rates are computed from, the states among them, in the file's order.

    `with_start` adds those that the initial values are computed from.
    """
    waiting = list(cell.states())
    seen = set()
    if with_start:
        waiting += [reference.var() for value in cell.initial_values() for reference in value.references()]
    while waiting:
        if (variable := waiting.pop()) not in seen:
            seen.add(variable)
            waiting.extend(reference.var() for reference in variable.rhs().references())
    return [variable for variable in cell.variables(deep=True) if variable in seen]


def depends_on_state(variable: myokit.Variable) -> bool:
    """Is it a state, or computed from one?"""
    return variable.is_state() or variable.rhs().depends_on_state(deep=True)


def original_of(variable: myokit.Variable) -> myokit.Variable:
    """The variable itself, unless it is another's copy in a different unit."""
    return variable.model().get(variable.meta.get("original", variable.qname()))


def find(cell: myokit.Model, argument: str, name: object, likely: Collection[myokit.Variable]) -> myokit.Variable:
    """The variable that a name stands for, with or without its component. The likely ones settle a tie."""
    if not isinstance(name, str):
        raise InputError(f"{argument} takes a variable's name as a string, not {name!r}.")
    matches = _matches(cell, name)
    if not matches:
        known = [variable.qname() if "." in name or not name else variable.uname() for variable in likely]
        raise InputError(f"{argument} names {name!r}, which the file does not have. {suggest(name, known)}")
    matches = [variable for variable in matches if variable in likely] or matches
    if len(matches) > 1:
        choices = listing([repr(variable.qname()) for variable in matches], _MOST_LISTED)
        raise InputError(f"{argument} names {name!r}, which the file has several of. Choose among {choices}.")
    return matches[0]


def _matches(cell: myokit.Model, name: str) -> list[myokit.Variable]:
    """The variables that have a name, in the strictest sense in which any has it."""
    exact = []
    known_as = []
    in_some_component = []
    for variable in cell.variables(deep=True):
        aliases = variable.meta.get("aliases", "").split()
        if name in (variable.qname(), variable.uname()):
            exact.append(variable)
        elif name in (variable.name(), *aliases):
            known_as.append(variable)
        elif any(alias.endswith(f".{name}") for alias in aliases):
            in_some_component.append(variable)
    return exact or known_as or in_some_component


def potential_of(cell: myokit.Model, name: str | None) -> myokit.Variable:
    """The state that is the membrane potential."""
    states = list(cell.states())
    potential = _guess_potential(cell) if name is None else find(cell, "voltage=", name, states)
    if potential is not None and potential.is_state():
        if name is None:
            _refuse_rivals(potential)
        _warn_of_another_clock(potential)
        return potential

    fault = "No state is clearly the membrane potential"
    if potential is not None:
        sources = [state for state in states if potential.rhs().depends_on(myokit.Name(state), deep=True)]
        if len(sources) == 1:
            raise InputError(
                f"{potential.qname()} is not a state, but is computed from one. To let that one diffuse and take the "
                f'current, give voltage="{sources[0].qname()}". Strengths are then in its unit.'
            )
        fault = f"{potential.qname()} has no differential equation, so it cannot be the voltage of a cable"
    choices = listing([repr(state.qname()) for state in states], _MOST_LISTED)
    raise InputError(f"{fault}. If it is one of the states, name it with voltage=. They are {choices}.")


def _guess_potential(cell: myokit.Model) -> myokit.Variable | None:
    """With nothing to go on, Myokit settles for whichever variable is used most, and that is not accepted."""
    if sum(state.meta.get("oxmeta") == "membrane_voltage" for state in cell.states()) > 1:
        return None
    guess = myokit.lib.guess.membrane_potential(cell)
    if guess is None:
        return next(cell.states()) if cell.count_states() == 1 else None
    if guess.label() or guess.meta.get("oxmeta") or guess.name().lower() in _VOLTAGES:
        return guess
    has_unit = guess.unit() not in (None, myokit.units.dimensionless)
    return guess if guess.is_state() and (has_unit or cell.count_states() == 1) else None


def _refuse_rivals(guess: myokit.Variable) -> None:
    """A cell may have several compartments. Or its v may be the recovery variable, beside a voltage called u."""
    if guess.label() or guess.meta.get("oxmeta"):
        return
    others = [state for state in guess.model().states() if state is not guess]
    if rivals := [state for state in others if _is_a_rival(state, guess)]:
        choices = listing([repr(state.qname()) for state in (guess, *rivals)], _MOST_LISTED)
        raise InputError(
            f"The file does not say which is the membrane potential: choose among {choices} with voltage=."
        )


def _is_a_rival(state: myokit.Variable, guess: myokit.Variable) -> bool:
    if _is_in_volts(state) or _is_in_volts(guess):
        return _is_in_volts(state)
    if guess.name() == "v" and state.index() < guess.index():  # a recovery variable comes after its voltage
        return True
    return state.name().lower() in (*_VOLTAGES, *_OTHER_VOLTAGES)


def _warn_of_another_clock(potential: myokit.Variable) -> None:
    """A user is likely to take the voltage's unit of time for the file's."""
    if unit := potential.meta.get("time_unit"):
        warn(
            f"Durations and D are in {potential.model().time_unit()}, the unit of time of the file's first rate, "
            f"although the rate of {potential.qname()} is per {unit}. To use that unit, put its component first."
        )


def _is_in_volts(variable: myokit.Variable) -> bool:
    return variable.unit() is not None and myokit.Unit.can_convert(variable.unit(), myokit.units.V)


def set_parameters(cell: myokit.Model, parameters: Mapping[str, float] | None) -> dict[myokit.Variable, float]:
    """Give variables the values asked for, and return those that they had. One that follows a protocol is held.

    A value is in the unit of the variable that is named, and holds for all that are connected to it.
    """
    if parameters is None:
        return {}
    if not hasattr(parameters, "items"):
        raise InputError(f"parameters must be a dictionary from names to values, not {type(parameters).__name__}.")

    constants = [variable for variable in cell.variables(deep=True) if variable.is_constant()]
    values = {}
    for name, value in parameters.items():
        variable = find(cell, "parameters=", str(name), constants)
        original = original_of(variable)
        if original.is_state():
            raise InputError(f"parameters= names {name!r}, which is a state: set that with the model's starting_from.")
        if original is cell.time() or depends_on_state(original):
            raise InputError(f"parameters= names {name!r}, which is no constant: it changes as the cell does.")
        if original in values:
            raise InputError(f"parameters= names {original.qname()} twice: keep one.")
        values[original] = finite(f"The parameter {name}", value) / _scale_of(variable)

    before = {variable: value_at(cell, variable.rhs(), time=0) for variable in values}
    for variable, value in values.items():
        variable.set_binding(None)
        variable.set_rhs(value)
    return before


def value_at(cell: myokit.Model, formula: myokit.Expression, time: float) -> float:
    """A formula's value at a time, with the states at their initial values. NaN if it has none."""
    try:
        return float(formula.eval({myokit.Name(cell.time()): myokit.Number(time)}))
    except (myokit.NumericalError, TypeError):  # the second is for a complex number
        return math.nan


def _scale_of(variable: myokit.Variable) -> float:
    """A variable's value when its original is 1."""
    return myokit.Name(variable).eval({myokit.Name(original_of(variable)): myokit.Number(1)})


def warn_if_unused(cell: myokit.Model, variables: list[myokit.Variable]) -> None:
    """Say which of the parameters that were set have no effect."""
    used = needed(cell, with_start=True)
    if idle := [variable.qname() for variable in variables if variable not in used]:
        warn(f"Setting {listing(idle, _MOST_LISTED)} changes nothing: no rate or initial value depends on it.")
