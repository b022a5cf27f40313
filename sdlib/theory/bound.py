"""The fold at which the states held by a steady current end. Its current is Mornev's lower bound on the threshold."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from ..description.model import Model, for_theory, survey_of
from ..errors import InputError
from ..solver.scales import Numbers, Scales

_QUADRATURE = {"epsabs": 0, "epsrel": 1e-10, "limit": 200}  # relative, for any units; with room to bisect at a step
_POINTS = 20_000  # at which the sign of f is looked at: as finely as the survey does
_NEAR = 1e-3  # of the first unstable level, where those points begin


class Fold(NamedTuple):
    """The last state that a steady current can hold."""

    level: float  # θ, its voltage at the electrode, as an excess. That is an unstable zero of f.
    current: float  # √(-2 D ∫ f du), from rest to θ


def mornev_bound(model: Model) -> float:
    """The true rheobase of a bistable model of one variable: sqrt(-2 D ∫ f du), from rest to an unstable level.

    The threshold of a rectangular pulse falls to it as the duration grows (Mornev, 1981). If f has several unstable
    levels, it is the one where that integral is greatest, of those that come before the integral returns to zero.

    >>> import sdlib as sd
    >>> round(sd.mornev_bound(sd.models.mckean(a=0.4)), 9)
    0.4
    """
    model = for_theory(model)
    found = survey_of(model)
    if not found.medium.is_scalar:
        raise InputError(f"Mornev's bound holds for one variable, and {model!r} has {len(model.variables)}.")
    found.require_wave()
    return highest_fold(found.scales).current


def highest_fold(scales: Scales) -> Fold:
    """Of a bistable medium of one variable. A current that passes this fold passes any others too."""
    medium = scales.medium
    kick = scales.kick
    jumps = scales.excess(medium.kinetics.levels)

    def rate(v: Numbers) -> np.ndarray:
        return scales.excess_rate([scales.voltage_at(v)])

    def area(low: float, high: float) -> float:
        inside = jumps[(low < jumps) & (jumps < high)]
        return scipy.integrate.quad(rate, low, high, points=inside, **_QUADRATURE)[0]

    # The integral has its extremes where f changes sign.
    v = np.geomspace(_NEAR * kick, scales.height, _POINTS, endpoint=False)
    zeros = []
    for i in np.flatnonzero(np.diff(rate(v) > 0)):
        zeros.append(scipy.optimize.bisect(lambda x: (rate(x) > 0) - 0.5, v[i], v[i + 1], xtol=math.ulp(kick)))

    depth = 0.0
    folds = []
    for low, high in itertools.pairwise([0.0, *zeros]):
        depth -= area(low, high)
        if depth < 0:
            break
        folds.append(Fold(high, math.sqrt(2 * medium.diffusion[0] * depth)))
    return max(folds, key=lambda fold: fold.current)
