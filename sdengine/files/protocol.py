"""A file's own stimulus, which is switched off if the file says which it is. Any other protocol is refused."""

import math
import re
from collections.abc import Iterable

import myokit
import numpy as np

from ..errors import InputError, warn
from .cell_file import depends_on_state, find, needed, original_of, value_at

_DRIVES = ("pace", "diffusion_current")  # the inputs by which a simulator stimulates a cell. Others keep their values.
_STIMULUS = re.compile(r"([ij]_?st(im(ulus)?)?|stim(ulus)?(_current)?)_?\d*", re.IGNORECASE)
_COMPARISONS = (myokit.Less, myokit.LessEqual, myokit.More, myokit.MoreEqual)
#: [decade, sample]: times after any one pulse, in seconds or in ms. None is round, as the edge of a pulse is.
_TIMES = 100 * np.geomspace(1, 1e5, 100, endpoint=False).reshape(5, 20) * math.pi / 3
_NEGLIGIBLE = 1e-9  # of its greatest value: the tail of a smooth pulse, which moves no threshold


def switch_off_stimulus(
    cell: myokit.Model, potential: myokit.Variable, names: str | Iterable[str] | None, kept: list[myokit.Variable]
) -> None:
    """Set the pacing input to 0, and the variables named, or else those that the file calls its stimulus.

    Those that are `kept` have been given values by the user.
    """
    for binding, variable in list(cell.bindings()):
        if binding != "time":
            variable.set_binding(None)
        if binding in _DRIVES:
            variable.set_rhs(0)

    if names is None:
        inputs = [variable for variable in needed(cell) if not variable.is_state() and variable not in kept]
        called = list(filter(_is_called_a_stimulus, inputs))
        stimuli = [*filter(_is_marked, inputs), *filter(_pauses, called)]
    else:
        called = []
        stimuli = _named(cell, names, kept)

    formulas = {variable: variable.rhs() for variable in [*stimuli, *map(original_of, stimuli)]}
    tests = _lasting_tests(cell, formulas.values())
    for variable in formulas:
        variable.set_rhs(0)
    _hold(cell, tests)
    _refuse_time(cell)
    for variable in called:
        _refuse_if_left_on(variable, potential)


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


def _is_marked(variable: myokit.Variable) -> bool:
    return variable.meta.get("oxmeta") == "membrane_stimulus_current" or variable.label() == "stimulus_current"


def _is_called_a_stimulus(variable: myokit.Variable) -> bool:
    """By any of the names that connections give it. One that depends on a state is ionic, as a pacemaker's i_st is."""
    aliases = [alias.rpartition(".")[2] for alias in variable.meta.get("aliases", "").split()]
    return any(map(_STIMULUS.fullmatch, (variable.name(), *aliases))) and not depends_on_state(variable)


def _pauses(variable: myokit.Variable) -> bool:
    """Is it zero between its pulses, and so at some time in every decade? A holding current is not, nor is a sine."""
    sizes = np.abs([value_at(variable.model(), variable.rhs(), time) for time in (0, *_TIMES.flat)])
    is_off = sizes[1:] <= _NEGLIGIBLE * sizes.max()
    return bool(is_off.reshape(_TIMES.shape).any(axis=1).all())


def _lasting_tests(cell: myokit.Model, stimuli: Iterable[myokit.Expression]) -> dict[myokit.Expression, bool]:
    """The tests on time that the stimuli make, with their values at time 0.

    One that only marks out a pulse at time 0 is left out, since to hold it would leave that pulse on for ever.
    """
    tests = {}
    for formula in stimuli:
        for test in formula.walk(_COMPARISONS):
            if test.depends_on(myokit.Name(cell.time()), deep=True):
                is_true = value_at(cell, test, 0)
                if not value_at(cell, formula, 0) or is_true == value_at(cell, test, _TIMES[0, 0]):
                    tests[test] = bool(is_true)
    return tests


def _hold(cell: myokit.Model, tests: dict[myokit.Expression, bool]) -> None:
    """A test that the stimulus shares is part of the file's experiment, which stays at its beginning."""
    zero = myokit.Number(0)
    held = {test: (myokit.Equal if is_true else myokit.NotEqual)(zero, zero) for test, is_true in tests.items()}
    users = [variable for variable in needed(cell) if any(test in held for test in variable.rhs().walk(_COMPARISONS))]
    for variable in users:
        variable.set_rhs(variable.rhs().clone(subst=held))
    if users:
        names = ", ".join(variable.qname() for variable in users)
        warn(f"The file's stimulus protocol also switches {names}. It is held as it is at time 0.")


def _refuse_time(cell: myokit.Model) -> None:
    time = myokit.Name(cell.time())
    timed = [variable for variable in needed(cell) if variable.rhs().depends_on(time, deep=True)]
    if not timed:
        return
    names = [one.qname() for one in timed if not depends_on_state(one) or time in one.rhs().references()]
    raise InputError(
        f"{', '.join(names)} depends on time, which a cell must not. Switch off a stimulus with stimulus=, naming the "
        "current itself, and give anything else a steady value in parameters=. If time is written inside a rate or an "
        "ionic current, first give that part a variable of its own in the file."
    )


def _refuse_if_left_on(variable: myokit.Variable, potential: myokit.Variable) -> None:
    """It has the name of a stimulus. If it is only the amplitude of one that is off, it no longer acts."""
    rate = potential.rhs()
    effect = rate.eval() - rate.eval({myokit.Name(variable): myokit.Number(0)})
    if not abs(effect) > 0:  # NaN is for a value that the file lacks, which has a message of its own
        return
    name = variable.qname()
    raise InputError(
        f"{name} is named as a stimulus, but stays at {variable.eval():g}, as a holding current does. "
        f'To switch it off, give stimulus="{name}". To keep it, give parameters={{"{name}": {variable.eval():g}}}.'
    )
