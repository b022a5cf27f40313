"""Cell models from CellML and Myokit files."""

import contextlib
import math
import os
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ..errors import Error, InputError, choice, positive
from ..progress import working
from ..quiet import quiet
from ..survey.lone import leave_alone
from ..survey.moving import rhythm
from ..survey.survey import survey_cell
from ..typed.model import Model, altered, medium_of


@working("loading the cell")
@np.errstate(under="ignore")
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
    equations, such as a repeated id or an initial value on a variable that has an equation, gets a warning. Other
    invalid files are refused, with the line and the cause. So are implicit equations, even C dV/dt = ..., reactions,
    resets, higher derivatives and conversions between units whose zeros differ. The voltage must be a state. An
    unconnected input that is named like something the file computes is refused, or gets a warning if CellML 2 allows
    it. A variable that is not declared as an input is taken for the constant that it says it is.

    Anything that depends on time, other than the file's stimulus, must be switched off with `stimulus=` or held with
    `parameters=`. So a pulse that is written inside a rate needs a variable of its own. A test on time that the
    stimulus shares is held as it is at time 0.

    Durations are in the file's unit of time, or its first if it has several. A strength is -D ∂V/∂x, in
    voltage × length / time: multiply it by the membrane capacitance per unit length of cable to get a current.
    `model.units` has both.

    Needs the extra `files`, but no C compiler.

    Args:
        path: a file ending in .cellml, .xml or .mmt.
        diffusion: D, in length² per unit of the file's time. It fixes the unit of length.
        voltage: the name of the state that is the membrane potential. Default: Myokit's guess, if it has no rival.
        start: "file" for the file's initial values, which are usually those between two beats, or "rest" for the
            equilibrium that they settle to. Default: the file's values, with two differences. The theories, which
            refuse "file", use rest. And if other parameters make the cell leave those values, simulation is refused.
        stimulus: the name of the variable to set to 0, or a list of any number of them. Default: a current that the
            file's metadata marks as the stimulus, and one with a name like `i_stim` if it is zero between its pulses
            and depends on no state. Myokit's pacing input is always set to 0.
        parameters: values for constants, which are set before the cell is settled or judged. An initial value
            that is computed from one follows it here, but not in `with_parameters`. A variable that has no value in
            the file, or that depends on time alone, can be given one too. A value is in the unit of the variable that
            is named, and holds for all that are connected to it.
    """
    coefficient = positive("diffusion", diffusion)
    if start is not None:
        choice("start", start, ("file", "rest"))
    with _using_myokit():
        from .cell_file import potential_of, read_cell, set_parameters, warn_if_unused
        from .protocol import switch_off_stimulus
        from .translation import translate

        cell = read_cell(path)
        potential = potential_of(cell, voltage)
        given = set_parameters(cell, parameters)
        switch_off_stimulus(cell, potential, stimulus, list(given))
        model, initial = translate(cell, potential, coefficient)
        warn_if_unused(cell, list(given))
        replaced = {v.uname(): own for v, own in given.items() if v.uname() in model.parameters and math.isfinite(own)}
    model = model.starting_from(initial)
    _require_quiet(model, start)
    if start == "rest":
        return altered(model, start="rest", start_values=None)
    own_values = {**model.parameters, **replaced}  # the file's initial values go with its own constants
    return altered(model, start_values=own_values, has_default_start=start is None)


@contextlib.contextmanager
def _using_myokit() -> Iterator[None]:
    """Myokit, imported by one thread at a time, with its warnings ignored and its arithmetic errors made ours."""
    with quiet("myokit"):  # it warns of inconsistent units and the like, which change no equation
        try:
            import charset_normalizer  # noqa: F401
            import lxml.etree  # noqa: F401
            import myokit.lib.guess
        except ImportError:
            raise Error('Reading model files needs Myokit: install the extra, with pip install ".[files]".') from None
        except OSError as error:
            raise Error(
                f"Myokit, which reads model files, keeps its settings in the home folder and could not ({error}). "
                "Set the environment variable HOME to a folder that you can write in."
            ) from None
        try:
            yield
        except myokit.NumericalError as error:
            raise InputError(f"A constant or an initial value is undefined. Myokit says: {error}") from None


def _require_quiet(model: Model, start: str | None) -> None:
    """A cell that fires by itself is refused now, and not at first use."""
    medium = medium_of(model)
    remedy = "If a steady current in the file drives it, set that to 0 in parameters=."
    if start == "rest":
        if reason := rhythm(leave_alone(medium, medium.start)):
            raise InputError(f"{model!r} is refused: {reason}, so it has no threshold. {remedy}")
        _ = model.rest
    elif (found := survey_cell(medium)).failure is InputError:
        if "by itself" in found.obstacle:
            remedy += ' If it fires only on its way to rest, give start="rest", and then pace it if you wish.'
            raise InputError(f"{model!r} is refused: {found.obstacle}. {remedy}")
        found.require_wave()
