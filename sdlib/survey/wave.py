"""Surveying a medium of several variables, second part: timing its stable wave, which shows what ignition is."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..ignition import Criteria
from ..medium.sigmoids import Averaged
from ..solver.resolution import Resolution, coarsest, ladder
from .findings import Survey
from .launch import LAP_WIDTHS, RIPPLE, USUAL, Fate, Launch, Way, launch, steps
from .steep import steep_sigmoids

#: Where the usual plateau dies, these are tried. One that overdrives a front can quench it, a flame's is wide, and
#: some cells need a current to charge a slow variable.
_OTHER_WAYS = (
    Way(height=0.6),
    Way(breadth=4),
    *(Way(0, 1, strength, duration) for duration in (1, 5, 25) for strength in (2, 4, 8, 16)),
)
_RTOL = 1e-4  # the speed is measured on the meshes that serve for this, far finer than its tolerance
_SHRINKAGE, _MOST_SHRINKINGS = 1.5, 8  # elements end at a 17th of their first size, where runs are too dear to use
_SPEED_TOLERANCES = (0.004, 0.04)  # from just over the error of the speed to well short of a critical wave's
_MESH_SHARE = 1 / 4  # of that tolerance, which the coarsest mesh may use up
_FINE_GAIN = 5  # the coarsest mesh's error is about this many times the fine one's, or more
_LAPS_TO_SETTLE = 8  # a lap spans enough of the settling distance to show any drift
_FORMED = 4  # extensions, after which the front is far from the plateau and has its own shape
_USUAL_WIDTH = 3  # a front's height over its steepest slope is usually this many of `Scales.width`
_FAR_WIDER = 2.5  # scales that are off by less than this factor cost little, and are left alone
_MOST_WIDENINGS = 4  # which cover a factor of 40 at the least


def time_the_wave(found: Survey) -> Survey:
    """Add the criteria for ignition, or else the reason that there are none."""
    if sigmoids := steep_sigmoids(found.scales):
        found = found.rescaled(averaged=Averaged(found.medium, sigmoids))
    if timed := _timed(found, USUAL):
        return timed
    for way in _OTHER_WAYS:
        trial = launch(found, way, _fine_meshes(found)[0])
        if (trial.lives or trial.fate is Fate.UNFINISHED) and (timed := _timed(found, way)):
            return timed
    reason = f"a single cell fires, but no wave lasted, from plateaus and currents of {len(_OTHER_WAYS) + 1} kinds"
    return replace(found, obstacle=reason)


def _fine_meshes(found: Survey) -> list[Resolution]:
    """Two of them. The first spectral rung is too near to the coarsest."""
    rungs = ladder(_RTOL, found.scales.needs_cuts())
    return rungs[:2] if found.scales.needs_cuts() else rungs[1:3]


def _timed(found: Survey, way: Way) -> Survey | None:
    """Shrink the elements until the coarsest mesh gets the speed right. None if the wave dies."""
    found, (fine, finer), known = _widened(found, way), _fine_meshes(found), None
    for _ in range(_MOST_SHRINKINGS):
        scales, wave = found.scales, known or launch(found, way, fine)
        if wave.fate is Fate.UNFINISHED:
            break
        if wave.fate is Fate.DIED and launch(found, way, finer).fate is Fate.DIED:
            return None
        if wave.lives:
            criteria = _laps(found, wave)
            allowed = _MESH_SHARE * (criteria.speed_tolerance or _SPEED_TOLERANCES[1])
            rough = launch(found, way, coarsest(found.scales.needs_cuts()), is_wary=wave.jitter > RIPPLE * scales.width)
            mismatch = abs(rough.speed / wave.speed - 1)
            if mismatch < allowed + wave.jitter / criteria.lap:
                if mismatch > allowed:
                    criteria = _at_either_speed(criteria, rough.speed)
                is_marginal = wave.is_slowing and not criteria.is_moving
                return Survey(replace(scales, fade=max(wave.settling, criteria.lap)), criteria, is_marginal=is_marginal)
            if mismatch < _FINE_GAIN * allowed:  # so the fine mesh had it right, and need not run again
                known = wave
        found = found.rescaled(element=scales.element / _SHRINKAGE, span=int(np.ceil(scales.span * _SHRINKAGE)))
    reason = (
        "it is not known whether it can carry a wave. The speed of one that was launched does not settle, on any mesh "
        "tried. It may blow up, or the medium may be at the very edge of carrying one: change its parameters"
    )
    return replace(found, obstacle=reason, failure=InputError)


def _laps(found: Survey, wave: Launch) -> Criteria:
    """The length of a lap, and the speed that marks a wave as the stable one."""
    width, (tightest, loosest) = found.scales.width, _SPEED_TOLERANCES
    if wave.fate is Fate.DRIFTING:
        return found.criteria._replace(lap=LAP_WIDTHS * width)
    # Near the fold where the slow and fast waves meet, their speeds are close and the wave settles slowly.
    tolerance = min(loosest, max(tightest, width / wave.settling))
    lap = max(LAP_WIDTHS * width, wave.settling / _LAPS_TO_SETTLE, wave.jitter / tolerance)
    return found.criteria._replace(speed=wave.speed, speed_tolerance=tolerance, lap=lap)


def _at_either_speed(criteria: Criteria, rough_speed: float) -> Criteria:
    """A front may pulsate otherwise on the coarsest mesh, however short its elements. Laps must count there too."""
    middle = (criteria.speed + rough_speed) / 2
    gap = abs(rough_speed / middle - 1)
    return criteria._replace(speed=middle, speed_tolerance=criteria.speed_tolerance + gap)


def _widened(found: Survey, way: Way) -> Survey:
    """With wider scales, if the front is far wider than a lone cell suggests, as a flame's is."""
    for _ in range(_MOST_WIDENINGS):
        scales, run = found.scales, steps(found, way, coarsest(found.scales.needs_cuts()))
        cable = next((cable for cable in run if cable.extension > _FORMED), None)
        if cable is None:
            break
        measured = np.ptp(cable.u[0]) / abs(np.diff(cable.u[0]) / np.diff(cable.mesh.x)).max()
        if not (factor := measured / scales.width / _USUAL_WIDTH) > _FAR_WIDER:
            break
        found = found.rescaled(rise=scales.rise * factor**2, element=scales.element * factor)
    return found
