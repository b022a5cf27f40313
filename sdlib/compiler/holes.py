"""Telling the points where a formula has a limit, but gives 0/0 or 0·∞, from its true poles."""

from collections.abc import Mapping

import numpy as np

from .constants import value
from .equations import Structure
from .kinetics import HOLE, STENCIL, Kinetics, tabulate
from .program import Code
from .tree import Node

#: Within this fraction of its exponential's scale from a 0/0 point, rates are interpolated across it. The cubic's
#: error (the fraction⁴) and the formula's cancellation (ε over the fraction) are then both about 1e-13.
_FRACTION = 1e-3
_CLOSER, _POLE_GROWTH = 1e-3, 100  # so much closer in, a true pole is 1000 times larger, and a 0/0 point no larger
#: A line has no scale, so these widths are tried. Outside the least, (1/x)^25 does not yet overflow.
_WIDTHS = np.geomspace(1e-12, 0.1, 24)
_NEAR = 1e-5  # of the widest: so near, a weak pole outweighs the other terms, and cancellation is still slight
_AT_CENTRE = np.array([-1, 4, 4, -1]) / 6  # the weights that give the stencil's cubic there
_AGREED = 1e-11  # of a rate's size: widths that agree so well are both narrow enough, and clear of cancellation


def with_holes(kinetics: Kinetics, structure: Structure, numbers: Mapping[str, Node], state: np.ndarray) -> Kinetics:
    """The kinetics with a hole about each zero of a denominator that is no pole, judged at an ordinary state."""
    holes: list[tuple[int, float, float, bool]] = []

    def is_new(variable: int, centre: float, width: float) -> bool:
        is_covered = any(variable == k and abs(centre - other) < max(width, w) for k, other, w, _ in holes)
        return bool(np.isfinite(centre + width)) and not is_covered

    def along(code: Code, variable: int, points: np.ndarray) -> np.ndarray:
        """[row, ...] at the state with one variable set to each of the points."""
        states = np.repeat(state[:, None], points.size, axis=1)
        states[variable] = points.ravel()
        return tabulate(kinetics, code, states, states[0] > kinetics.levels[:, None]).reshape(-1, *points.shape)

    def is_pole(variable: int, centre: float, width: float) -> bool:
        sizes = abs(along(kinetics.rates, variable, centre + width * np.array([-1, 1, _CLOSER])))
        return bool(np.any(sizes[:, 2] > _POLE_GROWTH * sizes[:, :2].max(axis=1)))

    zeros = [zero for zero in structure.zeros if not value(zero.exponent, numbers) >= 0]
    places = [(zero.variable, value(zero.centre, numbers), abs(value(zero.scale, numbers))) for zero in zeros]
    places = sorted(place for place in places if np.isfinite(place).all())
    for centre, width in ((centre, _FRACTION * scale) for _, centre, scale in places if scale):
        if is_new(0, centre, width) and not is_pole(0, centre, width):
            holes.append((0, centre, width, False))
    for variable, centre in ((variable, centre) for variable, centre, scale in places if not scale):
        # Another variable than the voltage meets its zero only by starting there.
        if is_new(variable, centre, 0) and (variable == 0 or state[variable] == centre):
            widths = _WIDTHS * max(1, abs(centre))
            width = _best(widths, along(kinetics.jacobian, variable, centre + np.outer(widths, STENCIL)))
            if width and not is_pole(variable, centre, min(width, _NEAR * widths[-1])):
                holes.append((variable, centre, width, True))
    return kinetics._replace(holes=np.array(holes, HOLE))


def _best(widths: np.ndarray, table: np.ndarray) -> float:
    """The least width that agrees with the next two on the limit of each row, or else the one that comes nearest.

    `table` is [row, width, point of the stencil]. Returns 0 if the formulas are undefined on one side.
    """
    with np.errstate(all="ignore"):
        sizes = np.where(np.isfinite(table), abs(table), 0)[:, widths > _NEAR * widths[-1]].max(axis=(1, 2))
        gaps = (abs(np.diff(table @ _AT_CENTRE))[sizes > 0] / sizes[sizes > 0, None]).max(axis=0, initial=_AGREED)
    gaps = np.maximum(gaps[1:], gaps[:-1])
    return 0.0 if np.isnan(gaps).all() else float(widths[np.nanargmin(gaps)])
