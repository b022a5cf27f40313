"""Which of a Myokit model's variables act as currents that are applied to the cell."""

import math
import re
from collections.abc import Iterator

import myokit

_SAME_EFFECT = 1e-6  # relative: far above the rounding in a difference of two rates
_SHIFTS = (0.0123, 0.0456)  # from the starting voltage: any will do that land on no round number, where 0/0 lurks
_APPLIED = re.compile(r"app|ext|inj|bias|hold|stim|^i$", re.IGNORECASE)  # the usual names for such a current
_SUMS = (myokit.Plus, myokit.Minus, myokit.PrefixPlus, myokit.PrefixMinus)


def is_a_current(variable: myokit.Variable, potential: myokit.Variable) -> bool:
    """Does it add the same to the voltage's rate at two voltages?"""
    cell, place = variable.model().clone(), potential.index()
    for other in cell.variables(deep=True):
        if other.rhs().is_number() and math.isnan(other.eval()):  # it has no value, which is reported later
            other.set_rhs(1)
    state = cell.initial_values(as_floats=True)

    def rate(voltage: float, value: float) -> float:
        cell.get(variable.qname()).set_rhs(value)
        return cell.evaluate_derivatives([*state[:place], voltage, *state[place + 1 :]], ignore_errors=True)[place]

    here, there = (rate(state[place] + shift, 1) - rate(state[place] + shift, 0) for shift in _SHIFTS)
    return here != 0 and math.isclose(here, there, rel_tol=_SAME_EFFECT)


def steady_currents(potential: myokit.Variable) -> list[myokit.Variable]:
    """The constants that are added to the voltage's rate and are not 0, with the likeliest names first."""
    terms = [term for term in dict.fromkeys(_steady_terms(potential.rhs(), potential)) if term.eval() != 0]
    return sorted(terms, key=lambda term: (not _APPLIED.search(term.name()), term.name()[0] not in "IiJj"))


def _steady_terms(formula: myokit.Expression, potential: myokit.Variable) -> Iterator[myokit.Variable]:
    """The named numbers that a formula is linear in, with a constant slope. A reversal potential is left out."""
    parts = []
    if isinstance(formula, myokit.Name) and not formula.is_state_value():
        if formula.var().is_literal():
            yield formula.var()
        parts = [formula.rhs()]
    elif isinstance(formula, _SUMS):
        parts = list(formula)
    elif isinstance(formula, myokit.Multiply):
        parts = [part for part, other in (formula, reversed(formula)) if other.is_constant()]
        parts = [part for part in parts if myokit.Name(potential) not in part]  # as in g (V - E)
    elif isinstance(formula, myokit.Divide) and formula[1].is_constant():
        parts = [formula[0]]
    elif isinstance(formula, myokit.If | myokit.Piecewise):
        parts = [part for part in formula if not isinstance(part, myokit.Condition)]
    for part in parts:
        yield from _steady_terms(part, potential)
