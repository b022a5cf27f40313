"""Cell models from CellML and Myokit files."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from ..errors import Error, InputError, choice, positive, warn
from ..progress import working
from ..quiet import quiet_myokit
from ..survey.lone import leave_alone
from ..survey.moving import rhythm
from .model import Model, altered, medium_of, survey_of
from .start import warn_if_settling_matters

if TYPE_CHECKING:
    import myokit

_MOST_TRIED = 4  # steady currents, as the cause of a cell's beating: each costs a survey


@working("loading the cell")
def load_model(
    path: str | os.PathLike[str],
    diffusion: float = 1.0,
    *,
    voltage: str | None = None,
    start: str | None = None,
    stimulus: str | Iterable[str] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Model:
    """A cable made of the cell in a CellML (1.0, 1.1 or 2.0) or Myokit .mmt file.

    The file's own stimulus is switched off, and any script in it is ignored. Its literal constants become
    parameters. Names lose their component, unless they need it to be unique (`ina.m` is `m`, or else `ina_m`).
    The arguments take a name in either form. A cell that fires by itself is refused.

    CellML imports are followed to files on disk, and never to a URL. A blemish that leaves one reading of the
    equations, such as a repeated id or an initial value on a variable that has an equation, gets a warning.

    Durations are in the file's unit of time, or its first if it has several. A strength is -D ∂V/∂x, in
    voltage × length / time: multiply it by the membrane capacitance per unit length of cable to get a current.
    `model.units` has both.

    Needs the extra `files`, but no C compiler.

    Args:
        path: a file ending in .cellml, .xml or .mmt.
        diffusion: D, in length² per unit of the file's time. It fixes the unit of length.
        voltage: the name of the state that is the membrane potential. Default: Myokit's guess.
        start: "file" for the file's initial values, which are usually those between two beats, or "rest" for the
            equilibrium that they settle to, which the theories need. Default: rest, with a warning if settling
            moves a single cell's threshold by over 7 %. That is tried at one duration, and can miss a larger change
            at another. Where there is no rest that carries a wave, but the file's values do carry one, the default
            is those, with a warning.
        stimulus: the name of the variable to set to 0, or a list of any number of them. Default: Myokit's guess,
            if that is called a stimulus or acts as a current. Any holding current in it goes too, with a warning.
        parameters: values for constants, which are set before the cell is settled or judged. An initial value
            that is computed from one follows it. A variable that has no value in the file, or that depends on
            time alone, can be given one too. A value is in the unit of the variable that is named, and holds for
            all that are connected to it.
    """
    coefficient = positive("diffusion", diffusion)
    if start is not None:
        choice("start", start, ("file", "rest"))
    with _using_myokit():
        from .cell_file import literals, potential_of, read_cell, set_parameters, warn_if_unused
        from .protocol import switch_off_stimulus
        from .translation import translate

        cell = read_cell(path)
        potential = potential_of(cell, voltage)
        own = literals(cell)
        given = set_parameters(cell, parameters)
        switch_off_stimulus(cell, potential, stimulus, given)
        model, initial = translate(cell, potential, coefficient)
        warn_if_unused(cell, given)
        replaced = {v.uname(): own[v] for v in given if v in own and v.uname() in model.parameters}
    try:
        started = _started(model, initial, start)
    except InputError as error:
        if "by itself" in str(error) and (remedy := _remedy_for_firing(potential, coefficient, start, given)):
            raise InputError(f"{error} It does not with {remedy}.") from None
        raise
    # The file's initial values go with its own constants.
    return altered(started, start_values={**model.parameters, **replaced}) if replaced else started


@contextlib.contextmanager
def _using_myokit() -> Iterator[None]:
    """Myokit, imported by one thread at a time, with its warnings ignored and its arithmetic errors made ours."""
    with quiet_myokit():
        try:
            import lxml.etree  # noqa: F401
            import myokit.lib.guess
        except ImportError:
            raise Error('Reading model files needs Myokit: install the extra, with pip install ".[files]".') from None
        try:
            yield
        except myokit.NumericalError as error:
            raise InputError(f"A constant or an initial value is undefined. Myokit says: {error}") from None


def _started(model: Model, initial: dict[str, float], start: str | None) -> Model:
    """A cell that fires by itself is refused now, not at first use."""
    from_file = model.starting_from(initial)
    medium = medium_of(from_file)
    if start == "file":
        if (found := survey_of(from_file)).failure is InputError:
            found.require_wave()
        return from_file
    if reason := rhythm(leave_alone(medium, medium.start)):
        raise InputError(f"{model!r} is refused: {reason}, so it has no threshold.")
    if start == "rest":
        _ = model.rest
        return altered(model, start="rest")
    try:
        _ = model.start
    except InputError:
        from_file = _started(model, initial, "file")
        warn(f'{model!r} comes to no rest state, so it starts from its initial values, as with start="file".')
        return from_file
    if medium_of(model).starts_at_rest:
        warn_if_settling_matters(medium_of(model))
    return model


def _remedy_for_firing(
    potential: myokit.Variable, diffusion: float, start: str | None, given: list[myokit.Variable]
) -> str:
    """The arguments with which a cell that fires by itself was seen not to, if any: a steady current off, or rest."""
    from .currents import steady_currents

    with _using_myokit():
        currents = [current.uname() for current in steady_currents(potential)[:_MOST_TRIED]]
        values = {variable.uname(): variable.eval() for variable in given}
    trials = [[current] for current in currents] + ([currents] if len(currents) > 1 else [])
    for trial in trials:
        if _is_quiet(potential, diffusion, trial, start):
            return f"parameters={json.dumps(values | dict.fromkeys(trial, 0))}"
    if start != "file":
        return ""
    if _is_quiet(potential, diffusion, [], "rest"):
        return 'start="rest"'
    remedy = _remedy_for_firing(potential, diffusion, "rest", given)
    return remedy and f'{remedy} and start="rest"'


def _is_quiet(potential: myokit.Variable, diffusion: float, switched_off: list[str], start: str | None) -> bool:
    """Would the cell be accepted with some constants at 0?"""
    from .translation import translate

    try:
        with _using_myokit():
            cell = potential.model().clone()
            cell.create_unique_names()
            for variable in cell.variables(deep=True):
                if variable.uname() in switched_off:
                    variable.set_rhs(0)
            model, initial = translate(cell, cell.get(potential.qname()), diffusion)
        medium = medium_of(model.starting_from(initial))
    except Error:
        return False
    if rhythm(leave_alone(medium, medium.start)):  # which is far quicker than a survey
        return False
    for tried in [start] if start else ["rest", "file"]:  # the default is one of these, and gives warnings
        with contextlib.suppress(Error):
            _started(model, initial, tried)
            return True
    return False
