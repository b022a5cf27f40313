"""A Myokit model that no longer depends on time, as a Model."""

import json
import math
from functools import partial

import myokit

from ..compiler.tree import named
from ..errors import InputError
from ..typed.model import Model
from .cell_file import needed
from .myokit_formulas import formula_of


def translate(cell: myokit.Model, potential: myokit.Variable, diffusion: float) -> tuple[Model, dict[str, float]]:
    """The model, and the file's initial values."""
    _require_values(cell)
    model = _translate(cell, potential, diffusion)
    return model, {state.uname(): state.initial_value(as_float=True) for state in cell.states()}


def _require_values(cell: myokit.Model) -> None:
    used = needed(cell, with_start=True)
    unvalued = [variable for variable in used if variable.rhs().is_number() and math.isnan(variable.rhs().eval())]
    for variable in unvalued:
        if namesakes := variable.meta.get("namesakes", "").split():
            raise InputError(
                f"{variable.qname()} seems to lack a connection to {' or '.join(namesakes)}: add that to the file. "
                "Only if it is a different quantity, and a constant, give it a value in parameters=."
            )
    if unvalued:
        names = ", ".join(variable.qname() for variable in unvalued)
        blanks = ", ".join(f"{json.dumps(variable.uname())}: ..." for variable in unvalued)
        verb = "has" if len(unvalued) == 1 else "have"
        raise InputError(f"{names} {verb} no value in the file: give parameters={{{blanks}}}.")


def _translate(cell: myokit.Model, potential: myokit.Variable, diffusion: float) -> Model:
    cell.create_unique_names()
    name_of = partial(_name_of, taken={variable.uname() for variable in cell.variables(deep=True)})
    parameters = {}
    definitions = {}
    waiting = [state.lhs() for state in cell.states()]
    seen = set()
    while waiting:  # only what the rates need
        lhs = waiting.pop()
        variable = lhs.var()
        if lhs in seen or (variable.is_state() and not lhs.is_derivative()):
            continue
        seen.add(lhs)
        references = variable.rhs().references()
        waiting.extend(references)
        formula = formula_of(variable.rhs(), name_of)
        if not references and not math.isfinite(formula.value):
            place = variable.meta.get("place", "the file")
            raise InputError(
                f"{variable.qname()}, on {place}, is not a finite real number. Look for an infinity, or for a root "
                "of a negative number. Mend the file, or give it a value in parameters=."
            )
        if not references and not variable.is_state():
            parameters[variable.uname()] = variable.rhs().eval()
        else:
            definitions[name_of(lhs)] = formula

    # A rate that another formula uses stays a definition.
    used = {name for formula in definitions.values() for name in formula.names}
    rates = {}
    for state in cell.states():
        name = name_of(state.lhs())
        rates[state.uname()] = named(name) if name in used else definitions.pop(name)

    time = _unit(cell.time(), "time")
    volt = _unit(potential, "voltage")
    return Model(
        rates,
        dict(sorted(parameters.items())),
        {potential.uname(): diffusion},
        {state.uname(): state.initial_value(as_float=True) for state in cell.states()},
        definitions=dict(sorted(definitions.items())),
        units={"duration": time, "strength": f"{volt}/{time} × length"},
        name=cell.name(),
    )


def _name_of(lhs: myokit.LhsExpression, taken: set[str]) -> str:
    """A variable's name in the model, or a name for its rate that no variable has."""
    if not lhs.is_derivative():
        return lhs.var().uname()
    name = f"dot_{lhs.var().uname()}"
    while name in taken:
        name = f"d{name}"
    return name


def _unit(variable: myokit.Variable, word: str) -> str:
    text = str(variable.unit()).strip("[]")
    return word if text in ("None", "1") else text
