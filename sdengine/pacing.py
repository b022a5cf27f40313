"""Pacing a single cell, to start a cable after its beats."""

import functools
from collections.abc import Iterable

import numpy as np

from .errors import InputError, finite, positive
from .progress import working
from .starts.beats import state_after
from .typed.model import Model, after_beats, medium_of


@working("pacing the cell")
@np.errstate(under="ignore")
def pace(model: Model, periods: Iterable[float], strength: float | None = None, duration: float | None = None) -> Model:
    """The model that starts where a single cell is after some beats.

    The cell begins at `model.start`. It is stimulated at the beginning of each period, and stopped at the end of
    the last. So the last period is the coupling interval of a stimulus that is then given to the cable. A beat
    that does not fire gives a ResultWarning.

    The result remembers its beats, and `with_parameters` repeats them. To keep its state instead, as for a drug that
    arrives after the last beat, give its own `start` to its `starting_from`.

    Args:
        model: the medium.
        periods: the length of each beat, such as `[1000] * 20 + [350]`.
        strength: what is added to the voltage's rate. This is a single cell's current, in other units than a cable's.
            Default: twice the threshold of the recovered cell.
        duration: of each stimulus. Default: twice the time of an upstroke.

    >>> import sdlib as sd
    >>> paced = sd.pace(sd.models.fhn(), [200])
    >>> round(paced.start["v"], 2), paced.rest["v"]
    (0.01, 0.0)
    """
    if not np.iterable(periods) or isinstance(periods, str):
        raise InputError(f"periods must be a list with the length of each beat, such as [1000] * 20, not {periods!r}.")
    lengths = [positive("A period", period) for period in periods]
    if not lengths:
        raise InputError("periods is empty: give at least one.")
    current = None if strength is None else finite("The strength", strength)
    length = None if duration is None else positive("The duration", duration)
    state = state_after(medium_of(model), lengths, current, length)
    return after_beats(model, state, functools.partial(pace, periods=lengths, strength=strength, duration=duration))
