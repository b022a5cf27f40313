"""A file's own experiment: its stimulus, which is switched off, and whatever else depends on time."""

import json
import re
from collections.abc import Iterable

import myokit
import myokit.lib.guess

from ..errors import InputError, warn
from .cell_file import depends_on_state, find, needed, original_of
from .currents import is_a_current, may_act_as_a_current
from .time_course import TimeCourse

_DRIVES = ("pace", "diffusion_current")  # the inputs by which a simulator stimulates a cell. Others keep their values.
_STIMULUS = re.compile(r"stim(ul|[^a-z]|$)", re.IGNORECASE)  # as in Istim or stimulus_current, but not estimate
_COMPARISONS = (myokit.Less, myokit.LessEqual, myokit.More, myokit.MoreEqual)
_SHAPES = (myokit.Exp, myokit.Power, myokit.Divide, myokit.Sin, myokit.Cos)  # that make a smooth pulse from a timer


def switch_off_stimulus(
    cell: myokit.Model, potential: myokit.Variable, names: str | Iterable[str] | None, kept: list[myokit.Variable]
) -> None:
    """Set the variables named, or else the one that is guessed, to 0. Refuse any other dependence on time.

    Those that are `kept` have been given values by the user.
    """
    drives = [variable for binding, variable in cell.bindings() if binding in _DRIVES]
    for binding, variable in list(cell.bindings()):
        if binding != "time":
            variable.set_binding(None)
    for drive in drives:
        drive.set_rhs(0)
    if names is None:
        stimuli = _guessed(cell, potential, kept)
        for guess in stimuli:
            _warn_if_more_than_a_stimulus(guess, drives)
    else:
        stimuli = _named(cell, names, kept)
    switched_off = dict.fromkeys([*stimuli, *map(original_of, stimuli)])
    formulas = [variable.rhs() for variable in switched_off]
    for variable in switched_off:
        variable.set_rhs(0)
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
        if original_of(stimulus).is_state() or original_of(stimulus) is cell.time():
            raise InputError(f"stimulus= names {name!r}, which is a state or the time, and cannot be switched off.")
        if original_of(stimulus) in kept:
            raise InputError(f"Both stimulus= and parameters= name {stimulus.qname()}: keep one.")
        stimuli.append(stimulus)
    return stimuli


def _guessed(cell: myokit.Model, potential: myokit.Variable, kept: list[myokit.Variable]) -> list[myokit.Variable]:
    """Myokit's guess may be anything that depends on time, or a constant with a likely name."""
    guess = myokit.lib.guess.stimulus_current(cell)
    if guess is None:
        return []
    original = original_of(guess)
    if original.is_state() or original is cell.time() or original in kept or _is_a_timer(guess):
        return []
    if _is_called_a_stimulus(guess) or is_a_current(guess, potential):
        return [guess]
    return [guess] if may_act_as_a_current(guess, potential) and _course(guess).pauses else []


def _warn_if_more_than_a_stimulus(guess: myokit.Variable, drives: list[myokit.Variable]) -> None:
    """What is not 0 between pulses may hold a steady current, or be a part of the cell."""
    cell = guess.model()
    course = _course(guess)
    is_driven = any(guess.rhs().depends_on(myokit.Name(source), deep=True) for source in (cell.time(), *drives))
    if guess not in needed(cell) or (_is_called_a_stimulus(guess) and (course.usual == 0 or not is_driven)):
        return
    if course.pauses and (course.usual == 0 or not course.settles):
        return
    remedy = "Choose what to switch off with stimulus=, which may be an empty list."
    level = course.usual or course.first
    if course.settles and not depends_on_state(guess):
        remedy += f" To keep a holding current, give parameters={json.dumps({guess.uname(): level})}."
    warn(f"{guess.qname()} was taken for the stimulus and switched off, although it stays near {level:g}. {remedy}")


def _course(variable: myokit.Variable) -> TimeCourse:
    return TimeCourse(variable.rhs(), variable.model())


def _is_marked(variable: myokit.Variable) -> bool:
    return variable.meta.get("oxmeta") == "membrane_stimulus_current" or variable.label() == "stimulus_current"


def _is_called_a_stimulus(variable: myokit.Variable) -> bool:
    """By any of the names that connections give it."""
    aliases = [alias.rpartition(".")[2] for alias in variable.meta.get("aliases", "").split()]
    return _is_marked(variable) or any(map(_STIMULUS.search, (variable.name(), *aliases)))


def _is_a_timer(variable: myokit.Variable) -> bool:
    """Is it like the time since the last stimulus, which shapes a pulse? Held at 0, it could leave that on for ever."""
    if _is_marked(variable) or _course(variable).settles:
        return False
    cell = variable.model()
    name = myokit.Name(variable)
    parts = [part for user in needed(cell) for part in user.rhs().walk(_COMPARISONS + _SHAPES)]
    # A numerator only scales what it is in.
    uses = [
        part for part in parts if (part[1] if isinstance(part, myokit.Divide) else part).depends_on(name, deep=True)
    ]
    if _is_called_a_stimulus(variable):
        return bool(uses)
    return any(isinstance(use, _COMPARISONS) or TimeCourse(use, cell).is_a_pulse for use in uses)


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
    levels = {variable: _steady_value(variable, potential) for variable in inputs}
    for variable, level in levels.items():
        if level is None:
            subject = f"The rate of {variable.qname()}" if variable.is_state() else variable.qname()
            return (
                f"{subject} depends on time, which a cell must not. In the file, give the part that does so "
                "a variable of its own, and name that in stimulus= or parameters=."
            )
    pulses = [variable for variable in inputs if levels[variable] == 0 and _is_like_a_stimulus(variable, potential)]
    held = {variable.uname(): levels[variable] for variable in inputs if variable not in pulses}
    remedies = []
    if pulses:
        remedies.append(f"To switch off a stimulus, give stimulus={_shown([*stimuli, *pulses])}.")
    if held:
        remedies.append(f"To hold a protocol as it is before it acts, give parameters={json.dumps(held)}.")
    if any(map(depends_on_state, pulses)):
        remedies.append("If it is a current of the cell's own, give its switch a variable, to hold in parameters=.")
    else:
        remedies.append("If it is something else, give it a steady value in parameters=.")
    names = ", ".join(variable.qname() for variable in inputs)
    return f"{names} {'depends' if len(inputs) == 1 else 'depend'} on time, which a cell must not. {' '.join(remedies)}"


def _is_like_a_stimulus(variable: myokit.Variable, potential: myokit.Variable) -> bool:
    return _may_be_a_stimulus(variable, potential) or _course(variable).is_a_pulse


def _steady_value(variable: myokit.Variable, potential: myokit.Variable) -> float | None:
    """What it is in a cell that is left alone, or None if that is no constant."""
    if variable.is_state():
        return None
    course = _course(variable)
    if depends_on_state(variable):
        return 0.0 if course.is_a_pulse or _is_called_a_stimulus(variable) else None
    if course.is_a_pulse or (_is_called_a_stimulus(variable) and (course.usual == 0 or not course.settles)):
        return 0.0
    if _may_be_a_stimulus(variable, potential) and course.usual in course.early and not course.pauses:
        return course.usual  # a holding current, whose first pulse may come at time 0
    return course.first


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
    if _course(variable).pauses or not _course(pulses[0]).pauses or not is_a_current(pulses[0], potential):
        return variable
    return pulses[0]


def _warn_if_left_on(
    cell: myokit.Model, potential: myokit.Variable, stimuli: list[myokit.Variable], kept: list[myokit.Variable]
) -> None:
    """Myokit's guess misses a steady stimulus that has no unit, or an unusual name."""
    suspects = [v for v in needed(cell) if v.is_constant() and _is_called_a_stimulus(v) and is_a_current(v, potential)]
    for variable in suspects:
        is_a_part = any(other.rhs().depends_on(myokit.Name(variable), deep=True) for other in suspects)
        is_chosen = any(myokit.Name(variable).depends_on(myokit.Name(given), deep=True) for given in kept)
        if not is_a_part and not is_chosen and abs(variable.eval()) > 0:
            warn(
                f"{variable.qname()} looks like a stimulus, but is a constant, and was left at {variable.eval():g}. "
                f"Switch it off with stimulus={_shown([*stimuli, variable])}, or give it a value in parameters=."
            )


def _shown(variables: list[myokit.Variable]) -> str:
    """Names as they would be given to stimulus=."""
    names = [variable.uname() for variable in variables]
    return json.dumps(names[0] if len(names) == 1 else names)
