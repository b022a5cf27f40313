"""Mornev's lower bound on the threshold."""

import math

import scipy

from ..ground.errors import InputError, NoThreshold
from ..ground.model import Model
from ..simulation.survey import survey


def mornev_bound(model: Model) -> float:
    """The true rheobase of a bistable model of one variable: sqrt(-2 D ∫ f du), from rest to the unstable level.

    The threshold of a rectangular pulse falls to it as the duration grows (Mornev, 1981).

    >>> import sdlib as sd
    >>> round(sd.mornev_bound(sd.models.mckean(a=0.4)), 9)
    0.4
    """
    medium = survey(model)
    scales = medium.scales
    if len(scales.rest) > 1:
        raise InputError(f"Mornev's bound holds for one variable, and {model!r} has {len(scales.rest)}.")
    if medium.obstacle:
        raise NoThreshold(f"{model!r} cannot carry a wave: {medium.obstacle}.")
    rest = scales.rest[0]
    area = scipy.integrate.quad(
        lambda u: model.rates([u])[0], rest, rest + scales.sizes[0], epsabs=0, epsrel=1e-10, limit=200
    )[0]
    return math.sqrt(2 * scales.diffusion[0] * abs(area))
