"""Surveying a medium of several variables, second part: timing its stable wave, which shows what ignition is."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..ignition import Criteria
from ..medium.sigmoids import Averaged
from ..solver.resolution import Resolution, ladder
from .findings import Survey
from .launch import LAP_WIDTHS, RIPPLE, USUAL, Fate, Launch, Trigger, launch
from .steep import steep_sigmoids

#: Where the wave from a plateau dies, currents are tried. A plateau can overdrive a front and quench it, and some
#: cells need a current to charge a slow variable.
_CURRENTS = [Trigger(height=0, strength=strength, duration=time) for time in (1, 5, 25) for strength in (2, 4, 8, 16)]
_RTOL = 1e-4  # the speed is measured on the meshes that serve for this, far finer than its tolerance
_SHRINKAGE = 1.5  # of an element, which cuts the error of the speed severalfold
_MOST_SHRINKINGS = 8  # elements end at a 17th of their first size, where runs are too dear to use
_UNPINNED = 16  # times shorter elements, on which only a front that is all but standing still is pinned
_TIGHTEST, _LOOSEST = 0.004, 0.04  # tolerances on the speed: just over its error, and well short of a critical wave's
_MESH_SHARE = 1 / 4  # of that tolerance, which the coarsest mesh may use up
_WAKE_ONLY = 1e300  # a length that coarsens the mesh only well behind the front
_FINE_GAIN = 5  # the coarsest mesh's error is about this many times the fine one's, or more


def time_the_wave(found: Survey) -> Survey:
    """Add the criteria for ignition, or else the reason that there are none."""
    if sigmoids := steep_sigmoids(found.scales):
        found = found.rescaled(averaged=Averaged(found.medium, sigmoids))
    for scaled in _scales_to_try(found):
        if timed := _timed(scaled, USUAL):
            return timed
    for trigger in _CURRENTS:
        trial = launch(found, trigger, _fine_meshes(found)[0])
        if (trial.lives or trial.fate is Fate.UNFINISHED) and (timed := _timed(found, trigger)):
            return timed
    reason = f"a single cell fires, but no wave lasted, from a plateau or from currents of {len(_CURRENTS)} kinds"
    return replace(found, obstacle=reason)


def _scales_to_try(found: Survey) -> Iterator[Survey]:
    """A wave may die of our scales, and not of its medium."""
    yield found
    scales = found.scales
    medium = found.medium
    # Another variable may carry the front, as far as it diffuses in an upstroke, or before it decays.
    decays = abs(medium.jacobian(scales.base).diagonal())
    widening = np.sqrt(medium.padded_diffusion / np.maximum(decays, 1 / scales.rise)).max() / scales.width
    if widening > _SHRINKAGE:
        yield found.rescaled(widening=widening, element=widening * scales.element)
    if not (medium.geometry.is_chain or scales.needs_cuts()):  # a steep rate can pin a front to spectral elements
        yield _finer(found, _UNPINNED)


def _finer(found: Survey, factor: float) -> Survey:
    return found.rescaled(element=found.scales.element / factor, span=math.ceil(found.scales.span * factor))


def _fine_meshes(found: Survey) -> list[Resolution]:
    """Two of them. The first spectral rung is too near to the coarsest."""
    rungs = ladder(_RTOL, found.scales.needs_cuts())
    return rungs[:2] if found.scales.needs_cuts() else rungs[1:3]


def _timed(found: Survey, trigger: Trigger) -> Survey | None:
    """Shrink the elements until the coarsest mesh gets the speed right. None if the wave dies."""
    fine, finer = _fine_meshes(found)
    trusted = None
    for _ in range(_MOST_SHRINKINGS):
        scales = found.scales
        wave = trusted or launch(found, trigger, fine)
        if wave.fate is Fate.UNFINISHED:
            break
        if wave.fate is Fate.DIED and launch(found, trigger, finer).fate is Fate.DIED:
            return None
        if wave.lives:
            criteria = _laps(found, wave)
            # One that is slow to settle is near the edge of propagation, and a mesh can move that edge.
            is_marginal = criteria.speed_tolerance < _LOOSEST and not criteria.is_moving
            with_coarse_wake = found.rescaled(coarsening_length=_WAKE_ONLY)
            if is_marginal and not trusted and not launch(with_coarse_wake, trigger, finer).lives:
                break
            allowed = _MESH_SHARE * (criteria.speed_tolerance or _LOOSEST)
            rough = launch(found, trigger, fine.coarsest, is_wary=wave.jitter > RIPPLE * scales.width)
            mismatch = abs(rough.speed / wave.speed - 1)
            if mismatch < allowed + wave.jitter / criteria.lap:
                return Survey(replace(scales, coarsening_length=max(wave.settling, criteria.lap)), criteria)
            # The fine mesh had it right. With shorter elements it may run out of work.
            if mismatch < _FINE_GAIN * allowed:
                trusted = wave
        found = _finer(found, _SHRINKAGE)
    reason = (
        "it is not known whether it can carry a wave. The speed of one that was launched does not settle, on any mesh "
        "tried. It may blow up, or the medium may be at the very edge of carrying one: change its parameters"
    )
    return replace(found, obstacle=reason, failure=InputError)


def _laps(found: Survey, wave: Launch) -> Criteria:
    """The length of a lap, and the speed that marks a wave as the stable one."""
    width = found.scales.width
    if wave.fate is Fate.DRIFTING:
        return found.criteria._replace(lap=LAP_WIDTHS * width)
    # Near the fold where the slow and fast waves meet, their speeds are close and the wave settles slowly.
    tolerance = min(_LOOSEST, max(_TIGHTEST, width / wave.settling))
    lap = max(LAP_WIDTHS * width, wave.jitter / tolerance)
    return found.criteria._replace(speed=wave.speed, speed_tolerance=tolerance, lap=lap)
