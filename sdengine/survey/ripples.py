"""Turing's instability: a rest state that is stable in a lone cell can be unstable in a cable."""

import functools
from typing import NamedTuple

import numpy as np

from .findings import REMEMBERED, Survey

#: In reciprocal widths of a front, a third apart. A narrower band of ripples is only just past its onset.
_WAVENUMBERS = np.geomspace(0.03, 10, 21)
_SLOWEST = 1e-4  # of an upstroke's rate: a slower growth is no more than the drift of a usual cell


class Ripple(NamedTuple):
    """A small disturbance that goes as exp(rate t) cos(2π x / wavelength)."""

    wavelength: float
    rate: float


@functools.lru_cache(maxsize=REMEMBERED)
def growing_ripple(found: Survey) -> Ripple | None:
    """The fastest, if any grows. For a wavenumber k, its rate is an eigenvalue of J - k²D."""
    medium = found.medium
    if medium.is_scalar or not medium.starts_at_rest:
        return None
    wavenumbers = _WAVENUMBERS / found.scales.width
    if medium.geometry.is_chain:  # whose fastest ripple decays as one of this wavenumber does on a cable
        wavenumbers = np.minimum(wavenumbers, 2 / medium.geometry.spacing)
    damping = np.multiply.outer(wavenumbers**2, np.diag(medium.padded_diffusion))
    rates = np.linalg.eigvals(medium.jacobian(medium.rest) - damping).real.max(axis=1)
    if not rates.max() > _SLOWEST / found.scales.rise:
        return None
    return Ripple(2 * np.pi / wavenumbers[rates.argmax()], rates.max())
