"""Section 2.3 of the paper: Mornev's bound.

A steady current I holds a steady state if D u'' + f(u) = 0, with -D u'(0) = I. Multiply by u' and integrate from rest:

    I² = D G(u(0)),    where G(u) = -2 ∫ f du.

G is greatest at the unstable zero θ of f. So no current above √(D G(θ)) holds a state, and that is (42).
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sdengine import Bistable, InputError, Model, for_theory


class Fold(NamedTuple):
    """The last state that a steady current can hold."""

    θ: float  # its voltage at the electrode, measured from rest
    I_rh: float  # that current


def highest_fold(medium: Bistable) -> Fold:
    """f may have several unstable zeros. A current that passes the highest fold passes the others too."""
    G = 0.0
    folds = []
    for low, high in itertools.pairwise([0.0, *medium.zeros()]):
        G -= 2 * medium.integral(low, high)
        if G < 0:  # a front can already run from here
            break
        folds.append(Fold(high, math.sqrt(medium.D * G)))
    return max(folds, key=lambda fold: fold.I_rh)


@np.errstate(under="ignore")
def mornev_bound(model: Model) -> float:
    """The true rheobase of a bistable model of one variable: sqrt(-2 D ∫ f du), from rest to an unstable level.

    The threshold of a rectangular pulse falls to it as the duration grows (Mornev, 1981). If f has several unstable
    levels, it is the one where that integral is greatest, of those that come before the integral returns to zero.

    >>> import sdlib as sd
    >>> round(sd.mornev_bound(sd.models.mckean(a=0.4)), 9)
    0.4
    """
    model = for_theory(model)
    if len(model.variables) > 1:
        raise InputError(f"Mornev's bound holds for one variable, and {model!r} has {len(model.variables)}.")
    medium = Bistable(model, mirrored=True)  # its f and D, with the sign of u reversed if it fires downwards
    return highest_fold(medium).I_rh
