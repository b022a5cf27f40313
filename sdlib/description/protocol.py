"""A file's own experiment: its stimulus, which is switched off, and whatever else depends on time."""

import json
import math
import re
from collections.abc import Iterable

import myokit
import myokit.lib.guess

from ..errors import InputError, warn
from .cell_file import depends_on_state, find, needed
from .currents import is_a_current

_DRIVES = ("pace", "diffusion_current")  # the inputs by which a simulator stimulates a cell. Others keep their values.
_STIMULUS = re.compile(r"stim(ul|[^a-z]|$)", re.IGNORECASE)  # as in Istim or stimulus_current, but not estimate
_TIMES = (0, *(math.pi**power for power in range(-8, 16)))  # in any unit, some fall between a protocol's pulses
_COMPARISONS = (myokit.Less, myokit.LessEqual, myokit.More, myokit.MoreEqual)


def switch_off_stimulus(
    cell: myokit.Model, potential: myokit.Variable, names: str | Iterable[str] | None, kept: list[myokit.Variable]
) -> None:
    """Set the variables named, or else the one that is guessed, to 0. Refuse any other dependence on time.

    Those that are `kept` have been given values by the user.
    """
    for binding, variable in list(cell.bindings()):
        if binding != "time":
            variable.set_binding(None)
        if binding in _DRIVES:
            variable.set_rhs(0)
    stimuli = _guessed(cell, potential, kept) if names is None else _named(cell, names, kept)
    formulas = [stimulus.rhs() for stimulus in stimuli]
    for stimulus in stimuli:
        stimulus.set_rhs(0)
    _hold_tests(cell, potential, formulas)
    if cell.time() in needed(cell):
        raise InputError(_advice(cell, potential, stimuli))
    if names is None:
        _warn_if_left_on(cell, potential, stimuli, kept)


def _named(cell: myokit.Model, names: str | Iterable[str], kept: list[myokit.Variable]) -> list[myokit.Variable]:
    likely = [variable for variable in needed(cell) if not variable.is_state()]
    stimuli = []
    for name in names if isinstance(names, Iterable) and not isinstance(names, str | bytes) else [names]:
        stimulus = find(cell, "stimulus=", name, likely)
        if stimulus.is_state() or stimulus is cell.time():
            raise InputError(f"stimulus= names {name!r}, which is a state or the time, and cannot be switched off.")
        if stimulus in kept:
            raise InputError(f"Both stimulus= and parameters= name {stimulus.qname()}: keep one.")
        stimuli.append(stimulus)
    return stimuli


def _guessed(cell: myokit.Model, potential: myokit.Variable, kept: list[myokit.Variable]) -> list[myokit.Variable]:
    """Myokit's guess may be anything that depends on time, or a constant with a likely name."""
    guess = myokit.lib.guess.stimulus_current(cell)
    if guess is None or guess.is_state() or guess is cell.time() or guess in kept:
        return []
    if _is_called_a_stimulus(guess) and not _is_a_timer(guess):
        return [guess]
    if not is_a_current(guess, potential):
        return []
    if not _pauses(guess):
        warn(
            f"{guess.qname()} was taken for the stimulus and switched off, although it never pauses. "
            "Choose what to switch off with stimulus=, which may be an empty list."
        )
    return [guess]


def _is_marked(variable: myokit.Variable) -> bool:
    return variable.meta.get("oxmeta") == "membrane_stimulus_current" or variable.label() == "stimulus_current"


def _is_called_a_stimulus(variable: myokit.Variable) -> bool:
    return _is_marked(variable) or bool(_STIMULUS.search(variable.name()))


def _is_a_timer(variable: myokit.Variable) -> bool:
    """Is it only ever compared, as the time since the last stimulus is? At 0 it could leave a pulse on for ever."""
    name = myokit.Name(variable)
    formulas = [user.rhs() for user in variable.refs_by()]
    uses = sum(part == name for formula in formulas for part in formula.walk(myokit.Name))
    tests = sum(name in test for formula in formulas for test in formula.walk(_COMPARISONS))
    return 0 < uses == tests and not _is_marked(variable)


def _value_at(variable: myokit.Variable, time: float) -> float:
    try:
        return variable.rhs().eval({myokit.Name(variable.model().time()): myokit.Number(time)})
    except myokit.NumericalError:
        return math.nan


def _pauses(variable: myokit.Variable) -> bool:
    """Is it sometimes 0, as a train of pulses is?"""
    return any(_value_at(variable, time) == 0 for time in _TIMES)


def _may_be_a_stimulus(variable: myokit.Variable, potential: myokit.Variable) -> bool:
    if variable.is_state():
        return False
    return _is_called_a_stimulus(variable) or (not depends_on_state(variable) and is_a_current(variable, potential))


def _hold_tests(cell: myokit.Model, potential: myokit.Variable, stimuli: list[myokit.Expression]) -> None:
    """A test on time that the stimulus makes is part of the file's experiment, which stays at its beginning.

    That is not so in a second stimulus, which would be left on for ever.
    """
    tests = [test for formula in stimuli for test in formula.walk(_COMPARISONS) if myokit.Name(cell.time()) in test]
    zero = myokit.Number(0)
    held = {test: (myokit.Equal if test.eval() else myokit.NotEqual)(zero, zero) for test in tests}
    users = [variable for variable in needed(cell) if any(test in held for test in variable.rhs().walk(_COMPARISONS))]
    users = [variable for variable in users if not _may_be_a_stimulus(variable, potential)]
    for variable in users:
        variable.set_rhs(variable.rhs().clone(subst=held))
    if users:
        names = ", ".join(variable.qname() for variable in users)
        warn(f"The file's stimulus protocol also switches {names}. It is held as it is at time 0.")


def _advice(cell: myokit.Model, potential: myokit.Variable, stimuli: list[myokit.Variable]) -> str:
    """What still depends on time, and the arguments that would put an end to that."""
    inputs = _timed_inputs(cell, potential)
    if states := [variable for variable in inputs if variable.is_state()]:
        return (
            f"The rate of {states[0].qname()} depends on time, which a cell's must not. In the file, give the part "
            "that does so a variable of its own, and name that in stimulus= or parameters=."
        )
    pulses = [v for v in inputs if depends_on_state(v) or _may_be_a_stimulus(v, potential) or _pauses(v)]
    held = {variable.uname(): _value_at(variable, 0) for variable in inputs if variable not in pulses}
    remedies = []
    if pulses:
        remedies.append(f"To switch off a stimulus, give stimulus={_shown([*stimuli, *pulses])}.")
    if held:
        remedies.append(f"To hold a protocol as it is at time 0, give parameters={json.dumps(held)}.")
    elif not any(map(depends_on_state, pulses)):
        remedies.append("If it is something else, give it a steady value in parameters=.")
    names = ", ".join(variable.qname() for variable in inputs)
    return f"{names} {'depends' if len(inputs) == 1 else 'depend'} on time, which a cell must not. {' '.join(remedies)}"


def _timed_inputs(cell: myokit.Model, potential: myokit.Variable) -> list[myokit.Variable]:
    """The variables by which time enters the equations that involve the cell's state."""
    time = myokit.Name(cell.time())
    timed = [variable for variable in needed(cell) if variable.rhs().depends_on(time, deep=True)]
    protocols = [variable for variable in timed if not depends_on_state(variable)]
    inputs = []
    for variable in timed:
        if variable in protocols:
            continue
        sources = [protocol for protocol in protocols if variable.rhs().depends_on(myokit.Name(protocol))]
        is_timed_itself = variable.rhs().depends_on(time) or any(map(_is_a_timer, sources))
        if is_timed_itself or (sources and _may_be_a_stimulus(variable, potential)):
            inputs.append(variable)
        else:
            inputs += [_pulse_in(source, protocols, potential) for source in sources]
    return list(dict.fromkeys(inputs))


def _pulse_in(
    variable: myokit.Variable, protocols: list[myokit.Variable], potential: myokit.Variable
) -> myokit.Variable:
    """Of a current that is a steady part and a pulse, only the pulse is the stimulus."""
    pulses = [protocol for protocol in protocols if variable.rhs().depends_on(myokit.Name(protocol))]
    if len(pulses) != 1 or variable.rhs().depends_on(myokit.Name(variable.model().time())):
        return variable
    if _pauses(variable) or not _pauses(pulses[0]) or not is_a_current(pulses[0], potential):
        return variable
    return pulses[0]


def _warn_if_left_on(
    cell: myokit.Model, potential: myokit.Variable, stimuli: list[myokit.Variable], kept: list[myokit.Variable]
) -> None:
    """Myokit's guess misses a steady stimulus that has no unit, or an unusual name."""
    for variable in needed(cell):
        if not variable.is_literal() or variable in kept or not _is_called_a_stimulus(variable):
            continue
        if abs(variable.eval()) > 0 and is_a_current(variable, potential):
            warn(
                f"{variable.qname()} looks like a stimulus, but is a constant, and was left at {variable.eval():g}. "
                f"Switch it off with stimulus={_shown([*stimuli, variable])}, or give it a value in parameters=."
            )


def _shown(variables: list[myokit.Variable]) -> str:
    """Names as they would be given to stimulus=."""
    names = [variable.uname() for variable in variables]
    return json.dumps(names[0] if len(names) == 1 else names)
