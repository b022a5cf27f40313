"""A file's own experiment: its stimulus, which is switched off, and whatever else depends on time."""

import json
import re
from collections.abc import Iterable, Iterator

import myokit
import myokit.lib.guess

from ..errors import InputError, warn
from .cell_file import depends_on_state, find, needed, original_of
from .currents import is_a_current, is_named_like_a_current, may_act_as_a_current
from .time_course import TimeCourse, value_with

_DRIVES = ("pace", "diffusion_current")  # the inputs by which a simulator stimulates a cell. Others keep their values.
_STIMULUS = re.compile(r"stim(ul|[^a-z]|$)", re.IGNORECASE)  # as in Istim or stimulus_current, but not estimate
_COMPARISONS = (myokit.Less, myokit.LessEqual, myokit.More, myokit.MoreEqual)
_CALLS = (myokit.Function, myokit.Power, *_COMPARISONS)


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
            _warn_if_more_than_a_stimulus(guess, potential, drives)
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
        _warn_if_left_on(cell, potential, stimuli, [*kept, *drives])


def _named(cell: myokit.Model, names: str | Iterable[str], kept: list[myokit.Variable]) -> list[myokit.Variable]:
    likely = [variable for variable in needed(cell) if not variable.is_state()]
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        names = [names]
    stimuli = []
    for name in names:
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
    if original.is_state() or original is cell.time() or original in kept:
        return []
    if _is_marked(guess):
        return [guess]
    is_likely = _is_called_a_stimulus(guess) or is_a_current(guess, potential)
    is_possible = is_likely or (may_act_as_a_current(guess, potential) and _course(guess).pauses)
    return [guess] if is_possible and not _leaves_something_on(guess) else []


def _leaves_something_on(variable: myokit.Variable) -> bool:
    """At 0, the time since the last stimulus would hold a pulse at its start for ever."""
    cell = variable.model()
    course = _course(variable)
    if course.is_a_pulse and course.is_stepwise:
        return False
    at_zero = dict.fromkeys([myokit.Name(variable), myokit.Name(cell.time())], myokit.Number(0))
    left_on = [use for use in _uses(variable) if value_with(use, at_zero) != 0]
    if course.final is None and not is_named_like_a_current(variable):
        return bool(left_on) or _is_an_argument(variable)
    return any(TimeCourse(use, cell).final == 0 for use in left_on)


def _is_an_argument(variable: myokit.Variable) -> bool:
    """Of a function, a power or a comparison. A stimulus is only scaled and added."""
    parts = [part for user in needed(variable.model()) for part in user.rhs().walk()]
    calls = [part for part in parts if isinstance(part, _CALLS) and not isinstance(part, myokit.If | myokit.Piecewise)]
    return any(call.depends_on(myokit.Name(variable), deep=True) for call in calls)


def _uses(variable: myokit.Variable) -> Iterator[myokit.Expression]:
    """The largest formulas that are computed from a variable and from no state. By these it acts on the cell."""
    name = myokit.Name(variable)
    waiting = [user.rhs() for user in needed(variable.model()) if depends_on_state(user)]
    while waiting:
        formula = waiting.pop()
        if formula.depends_on_state(deep=True):
            if not isinstance(formula, myokit.LhsExpression):
                waiting.extend(formula)
        elif formula.depends_on(name, deep=True):
            yield formula


def _warn_if_more_than_a_stimulus(
    guess: myokit.Variable, potential: myokit.Variable, drives: list[myokit.Variable]
) -> None:
    """What is not 0 between pulses may hold a steady current, or be a part of the cell."""
    cell = guess.model()
    is_named = _is_called_a_stimulus(guess)
    is_driven = any(guess.rhs().depends_on(myokit.Name(source), deep=True) for source in (cell.time(), *drives))
    if guess not in needed(cell) or (is_named and not is_driven):
        return

    course = _course(guess)
    level = None
    if course.final and course.pauses:
        doubt = f"it goes to {course.final:g} and stays there, as a drug may. The cell is as it was before that"
    elif level := course.baseline or course.final:
        doubt = f"it stays at {level:g}, as a holding current does"
    elif not course.pauses and course.final is None:
        doubt = "it never pauses"
    elif course.first and not is_named and not is_a_current(guess, potential):
        level = course.first
        doubt = f"it begins at {level:g}, and may be a part of the cell"
    else:
        return

    remedy = "Choose what to switch off with stimulus=, which may be an empty list."
    if level and not depends_on_state(guess):
        remedy += f" To keep that value, give parameters={json.dumps({guess.uname(): level})}."
    warn(f"{guess.qname()} was taken for the stimulus and switched off, although {doubt}. {remedy}")


def _course(variable: myokit.Variable) -> TimeCourse:
    return TimeCourse(variable.rhs(), variable.model())


def _is_marked(variable: myokit.Variable) -> bool:
    return variable.meta.get("oxmeta") == "membrane_stimulus_current" or variable.label() == "stimulus_current"


def _is_called_a_stimulus(variable: myokit.Variable) -> bool:
    """By any of the names that connections give it."""
    aliases = [alias.rpartition(".")[2] for alias in variable.meta.get("aliases", "").split()]
    return _is_marked(variable) or any(map(_STIMULUS.search, (variable.name(), *aliases)))


def _is_a_timer(variable: myokit.Variable) -> bool:
    """Is it like the time since the last stimulus, which never settles, and from which a pulse is shaped?"""
    course = _course(variable)
    if course.final is not None:
        return False
    if course.pauses and _is_an_argument(variable):
        return True
    return any(TimeCourse(use, variable.model()).final is not None for use in _uses(variable))


def _may_be_a_stimulus(variable: myokit.Variable, potential: myokit.Variable) -> bool:
    if variable.is_state():
        return False
    return _is_called_a_stimulus(variable) or (not depends_on_state(variable) and is_a_current(variable, potential))


def _hold_tests(cell: myokit.Model, potential: myokit.Variable, stimuli: list[myokit.Expression]) -> None:
    """A test on time that the stimulus makes is part of the file's experiment, which stays at its beginning.

    That is not so in a second stimulus, which would be left on for ever.
    """
    time = myokit.Name(cell.time())
    zero = myokit.Number(0)
    held = {}
    for formula in stimuli:
        for test in formula.walk(_COMPARISONS):
            if time in test:
                held[test] = myokit.Equal(zero, zero) if test.eval() else myokit.NotEqual(zero, zero)

    users = []
    for variable in needed(cell):
        makes_a_test = any(test in held for test in variable.rhs().walk(_COMPARISONS))
        if makes_a_test and not _may_be_a_stimulus(variable, potential):
            users.append(variable)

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
        remedies.append(f"To hold a protocol at its baseline, give parameters={json.dumps(held)}.")
    if any(map(depends_on_state, pulses)):
        remedies.append("If it is a current of the cell's own, give its switch a variable, to hold in parameters=.")
    else:
        remedies.append("If it is something else, give it a steady value in parameters=.")
    remedies += [_change_in(variable) for variable in inputs if _begins_otherwise(variable)]
    names = ", ".join(variable.qname() for variable in inputs)
    verb = "depends" if len(inputs) == 1 else "depend"
    return f"{names} {verb} on time, which a cell must not. {' '.join(remedies)}"


def _begins_otherwise(variable: myokit.Variable) -> bool:
    """A pulse at time 0 cannot be told from a part of the cell that is later blocked."""
    course = _course(variable)
    return not depends_on_state(variable) and course.first not in (0, course.final)


def _change_in(variable: myokit.Variable) -> str:
    course = _course(variable)
    later = "then varies" if course.final is None else f"{course.final:g} later"
    return f"Check which value you mean: {variable.qname()} is {course.first:g} at time 0, and {later}."


def _is_like_a_stimulus(variable: myokit.Variable, potential: myokit.Variable) -> bool:
    return _may_be_a_stimulus(variable, potential) or _course(variable).is_a_pulse


def _steady_value(variable: myokit.Variable, potential: myokit.Variable) -> float | None:
    """What it is in a cell that is left alone, or None if that is no constant."""
    if variable.is_state():
        return None
    course = _course(variable)
    if course.is_a_pulse:
        return 0.0
    if depends_on_state(variable):
        return 0.0 if _is_called_a_stimulus(variable) and not course.baseline else None
    if _may_be_a_stimulus(variable, potential):
        return course.baseline or 0.0
    if may_act_as_a_current(variable, potential) and course.baseline is not None:
        return course.baseline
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
    return variable if _leaves_something_on(pulses[0]) else pulses[0]


def _warn_if_left_on(
    cell: myokit.Model, potential: myokit.Variable, stimuli: list[myokit.Variable], chosen: list[myokit.Variable]
) -> None:
    """Myokit's guess misses a steady stimulus that has no unit, or an unusual name.

    Nothing is said of one that is computed from a `chosen` value.
    """
    suspects = []
    for variable in needed(cell):
        if variable.is_constant() and _is_called_a_stimulus(variable) and is_a_current(variable, potential):
            suspects.append(variable)

    for variable in suspects:
        is_a_part = any(other.rhs().depends_on(myokit.Name(variable), deep=True) for other in suspects)
        is_chosen = any(myokit.Name(variable).depends_on(myokit.Name(given), deep=True) for given in chosen)
        if not is_a_part and not is_chosen and abs(variable.eval()) > 0:
            warn(
                f"{variable.qname()} looks like a stimulus, but is a constant, and was left at {variable.eval():g}. "
                f"Switch it off with stimulus={_shown([*stimuli, variable])}, or give it a value in parameters=."
            )


def _shown(variables: list[myokit.Variable]) -> str:
    """Names as they would be given to stimulus=."""
    names = [variable.uname() for variable in variables]
    return json.dumps(names[0] if len(names) == 1 else names)
