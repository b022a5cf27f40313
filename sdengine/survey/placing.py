"""The survey of a cable that is stimulated at its end, adapted to another electrode or geometry."""

import functools
from dataclasses import replace

import numpy as np
import scipy

from ..errors import NotConverged
from ..solver.site import Site
from .findings import REMEMBERED, Survey

_RTOL = 1e-7  # a profile is a guess for Newton's method, or a barrier with much room to spare
_HEADROOM = 0.8  # of the way from the plane subsolution's peak to the excited state: ample for a curved one
_MOST_DOUBLINGS = 14  # of a plateau, from one element. A medium that needs more is as good as balanced.
_FURTHEST = 1e3  # elements, in which a profile has fallen to rest or turned back
_POINTS = 400  # of a profile


def placed(found: Survey, site: Site) -> Survey:
    """Laps count only beyond the electrode's field, and at the speed that a curved front has."""
    if site.is_papers:
        return found
    bend = (site.geometry.dimensions - 1) * found.medium.diffusion[0]
    criteria = found.criteria._replace(
        clearance=site.extent, bend=bend, origin=site.shape.origin, is_two_sided=site.shape.is_two_sided
    )
    if found.is_bistable and bend:
        criteria = criteria._replace(subsolution=_subsolution(found, site.shape.origin))
    # A run may be decided far from the origin, so the mesh and the steps must not coarsen on the way.
    return replace(found.rescaled(coarsening_length=np.inf), criteria=criteria)


def descent(found: Survey, peak: float, radius: float, foot: float = 0.0) -> tuple[np.ndarray, bool]:
    """The steady profile that is level at a radius, as rows (r, voltage). Does it reach the foot, or turn back?"""
    scales = found.scales
    medium = found.medium
    bends = medium.geometry.dimensions - 1
    diffusion = medium.diffusion[0]

    def change(r: float, state: np.ndarray) -> list[float]:
        voltage, slope = state
        pull = -float(scales.excess_rate([scales.voltage_at(voltage)])) / diffusion
        if r == 0:  # slope / r tends to the second derivative
            return [slope, pull / (bends + 1)]
        return [slope, pull - bends * slope / r]

    def is_down(_: float, state: np.ndarray) -> float:
        return state[0] - foot

    def turns(_: float, state: np.ndarray) -> float:
        return state[1]

    for event, direction in ((is_down, -1), (turns, 1)):
        event.__dict__.update(terminal=True, direction=direction)
    span = (radius, radius + _FURTHEST * scales.element)
    atol = _RTOL * scales.kick * np.array([1, 1 / scales.element])
    shot = scipy.integrate.solve_ivp(
        change, span, [peak, 0], events=(is_down, turns), dense_output=True, rtol=_RTOL, atol=atol
    )
    r = np.linspace(radius, shot.t[-1], _POINTS)
    return np.array([r, shot.sol(r)[0]]), bool(len(shot.t_events[0]))


@functools.lru_cache(maxsize=REMEMBERED)
def _subsolution(found: Survey, origin: float) -> np.ndarray:
    """A plateau, wide enough that the curvature of its edge does not stop it. Places count from the origin."""
    highest, *_, foot = found.criteria.subsolution[1]
    peak = highest + _HEADROOM * (found.scales.height - highest)
    for plateau in found.scales.element * (2.0 ** np.arange(_MOST_DOUBLINGS) - 1):
        profile, reaches = descent(found, peak, origin + plateau, foot)
        if reaches:
            return profile - np.array([[origin], [0]])
    raise NotConverged(f"No ball of excitation was found that grows in {found.medium.label}: it is all but balanced.")
