"""Which of a Myokit model's variables act as currents that are applied to the cell."""

import re
from collections.abc import Iterator

import myokit

_APPLIED = re.compile(r"app|ext|inj|bias|hold|stim|^i$", re.IGNORECASE)  # the usual names for such a current
_SUMS = (myokit.Plus, myokit.Minus, myokit.PrefixPlus, myokit.PrefixMinus)


def is_a_current(variable: myokit.Variable, potential: myokit.Variable) -> bool:
    """Is it added to the voltage's rate, with a factor that does not depend on the voltage?"""
    return variable in _terms(potential.rhs(), potential)


def may_act_as_a_current(variable: myokit.Variable, potential: myokit.Variable) -> bool:
    """As I does in w I, where w is a state, or in g (I - V). But so do a pump's rate and a reversal potential."""
    return variable in _terms(potential.rhs(), potential, is_strict=False)


def is_named_like_a_current(variable: myokit.Variable) -> bool:
    """By the letters that stand for a current and a flux."""
    return variable.name()[0] in "IiJj"


def steady_currents(potential: myokit.Variable) -> list[myokit.Variable]:
    """The currents that are plain numbers other than 0, with the likeliest names first."""
    terms = dict.fromkeys(_terms(potential.rhs(), potential))
    steady = [term for term in terms if term.is_literal() and term.eval() != 0]
    return sorted(steady, key=lambda term: (not _APPLIED.search(term.name()), not is_named_like_a_current(term)))


def _is_a_scale(factor: myokit.Expression, voltage: myokit.Name) -> bool:
    """A constant, perhaps over a capacitance that changes."""
    if isinstance(factor, myokit.Divide) and not factor[1].depends_on(voltage, deep=True):
        factor = factor[0]
    return not factor.depends_on_state(deep=True)


def _terms(formula: myokit.Expression, potential: myokit.Variable, is_strict: bool = True) -> Iterator[myokit.Variable]:
    """The variables that a formula adds up, each perhaps scaled.

    If `is_strict`, a reversal potential is left out, and so is whatever is multiplied by a state.
    """
    voltage = myokit.Name(potential)
    parts = []
    if isinstance(formula, myokit.Name) and not formula.is_state_value():
        yield formula.var()
        parts = [formula.rhs()]
    elif isinstance(formula, _SUMS):
        parts = list(formula)
    elif isinstance(formula, myokit.Multiply) and not is_strict:
        parts = [part for part, other in (formula, reversed(formula)) if not other.depends_on(voltage, deep=True)]
    elif isinstance(formula, myokit.Multiply):
        parts = [part for part, other in (formula, reversed(formula)) if _is_a_scale(other, voltage)]
        parts = [part for part in parts if voltage not in part]  # as in g (V - E)
    elif isinstance(formula, myokit.Divide) and not formula[1].depends_on(voltage, deep=True):
        parts = [formula[0]]  # over a capacitance, which may change
    elif isinstance(formula, myokit.If | myokit.Piecewise):
        parts = [part for part in formula if not isinstance(part, myokit.Condition)]
    for part in parts:
        yield from _terms(part, potential, is_strict)
