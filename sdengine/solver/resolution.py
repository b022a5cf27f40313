"""How finely the adaptive solver discretises a cable.

Smooth models get spectral elements. A step in the kinetics spoils their order, so it gets linear ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ..stimulus.stimulus import Stimulus
from .scales import COARSE_RTOL, Scales


class Resolution(NamedTuple):
    """How finely a cable is discretised."""

    degree: int
    parts: int  # that each element of the basic mesh is cut into
    tolerance: float  # of a time step

    @property
    def coarsest(self) -> "Resolution":
        """Of its own kind, linear or spectral."""
        return coarsest(self.degree == 1)


# The coarsest that are used, good to a per cent or better. Their errors in space and in time are alike.
_COARSEST_SPECTRAL = Resolution(3, 1, 1e-2)
_COARSEST_LINEAR = Resolution(1, 8, 6e-4)
_RUNGS = 7  # a search needs three, and this leaves four to spare; the last linear one has 64 times the nodes
_QUARTIC_RTOL = 1e-5  # degree 4 is good for this, and each further degree for one more digit
_HIGHEST_START = 9  # the degree at which a ladder may begin; it is enough for the tightest tolerance
_TOLERANCE_PER_RTOL = 15  # the stepper's estimate is of order 3, so it overstates the error of its order 4
_LOOSEST_START = 1e-3  # the first rung's tolerance must be well under the coarsest's, for the two to be compared
_TIGHTEST_START = 1e-10  # which leaves room for the three rungs that a search needs
_TIGHTEST = 1e-12  # below this tolerance, the stepper's estimate of its error is rounding
_SPECTRAL_GAIN = 8  # about what one more degree gains, so that time keeps up with space
_UNCUT_RUNGS = 4  # if a higher degree has not helped by then, the solution is not smooth: halve the elements too
_LAYERS_PER_ELEMENT = 1.5  # the first element may be this much deeper than the layer, as others are than a front
# Gates turn over this share of a response. So the voltage may fall by only that across the first element, or else
# the element is thinned. Without this, a brief pulse on a heart cell would climb the whole ladder.
_GATE_RANGE = 0.2
_MOST_THINNING = 4  # the factor by which that may shorten the element, since each halving costs one more
_MOST_HALVINGS = 40  # an element 2^-40 as long as the others is near to rounding
_THINNINGS = 30  # halvings of the layer that are tried: 2^-30 is beyond the strongest current of any search


def coarsest(is_linear: bool) -> Resolution:
    """The resolution for a first, rough look."""
    return _COARSEST_LINEAR if is_linear else _COARSEST_SPECTRAL


def ladder(rtol: float, is_linear: bool) -> list[Resolution]:
    """Ever finer resolutions, from one whose error is about `rtol`.

    Each has an eighth of the error of the one before, or less. With a step it is a quarter.
    """
    if is_linear:
        _, parts, tolerance = _COARSEST_LINEAR
        needed = round(math.log(COARSE_RTOL / rtol, 4))
        first = min(max(0, needed), _RUNGS // 2)
        return [Resolution(1, parts * 2**rung, tolerance / 4**rung) for rung in range(first, _RUNGS)]
    degree = _COARSEST_SPECTRAL.degree
    if rtol <= COARSE_RTOL:
        further_digits = max(0, math.floor(math.log10(_QUARTIC_RTOL / rtol) + 0.5))
        degree = min(degree + 1 + further_digits, _HIGHEST_START)
    tolerance = max(min(_LOOSEST_START, _TOLERANCE_PER_RTOL * rtol), _TIGHTEST_START)
    rungs = []
    for k in range(_RUNGS):
        parts = 1 if k < _UNCUT_RUNGS else 2
        rungs.append(Resolution(degree + k, parts, tolerance / _SPECTRAL_GAIN**k))
    return [rung for rung in rungs if rung.tolerance > _TIGHTEST]


def halvings(scales: Scales, stimulus: Stimulus, strength: float) -> int:
    """How often elements must halve towards the electrode, to resolve the layer that a short or strong pulse makes."""
    medium = scales.medium
    diffusion = medium.diffusion[0]
    layer = math.sqrt(diffusion * stimulus.time_scale)
    shape = stimulus.shape
    flux = abs(strength * shape.into[0]) * stimulus.peak * shape.flux(layer)
    if flux * layer > diffusion * scales.height:
        layer = _thinned(scales, layer, flux)
    size = min(_LAYERS_PER_ELEMENT * layer, scales.element)
    if not (medium.is_scalar or scales.needs_cuts()):
        fall = flux * size / diffusion
        thinning = fall / (_GATE_RANGE * scales.height)
        size /= min(max(thinning, 1), _MOST_THINNING)
    for share, its_diffusion in zip(shape.into[1:], medium.diffusion[1:], strict=False):
        if share and its_diffusion:  # it has a layer of its own
            size = min(size, math.sqrt(its_diffusion * min(stimulus.time_scale, scales.rise)))
    return min(_MOST_HALVINGS, math.ceil(math.log2(scales.element / size)))


def _thinned(scales: Scales, layer: float, flux: float) -> float:
    """Above the excited state the kinetics soak up the current, and thin the layer further.

    Without this, a stimulus near the least duration would need far finer rungs.
    """
    medium = scales.medium
    layers = layer * 0.5 ** np.arange(_THINNINGS)
    states = np.repeat(medium.start[:, None], len(layers), axis=1)
    states[0] += scales.towards_firing(flux * layers / medium.diffusion[0])
    is_too_deep = abs(medium.rates(states)[0]) * layers > flux
    return layers[np.argmax(~is_too_deep)]
