"""Eigenvalues and modes of the discretised linear operator. Modes are [mode, variable, element, local node]."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ..errors import InputError
from ..solver.scales import Scales
from .frame import Frame
from .newton import decompose

_MOST_DENSE = 4000  # unknowns in a dense eigenproblem, which then takes about a minute
SIMULATE = "Use direct simulation."  # the remedy for a problem whose size the user has not chosen
_SPARE_VECTORS = 56  # of Arnoldi's method: enough for modes that stand out
_RESTARTS = 20  # few, so that it is quick to give up the others
_ARNOLDI_TOLERANCE = 1e-8  # the values are only guesses, for `polish`
_OFFSET = 1e-7  # of inverse iteration's shift, in λ1, lest the matrix be singular
_ITERATIONS = 5  # with so near a shift, each gains several digits
_SQUARED_WAVENUMBERS = np.append(0, np.geomspace(1e-4, 1e6, 60))  # in fronts: from uniform to all but infinite


class Spectrum(NamedTuple):
    """Eigenvalues in decreasing order of real part, with their right and left modes."""

    values: np.ndarray
    right: np.ndarray
    left: np.ndarray

    def take(self, which: np.ndarray | slice) -> Spectrum:
        """Some of the modes."""
        return Spectrum(self.values[which], self.right[which], self.left[which])


def check_dense(size: int, remedy: str) -> None:
    """Refuse a dense problem before its memory is taken."""
    if size > _MOST_DENSE:
        raise InputError(f"This needs {size} unknowns, over the limit of {_MOST_DENSE}. {remedy}")


def standing_spectrum(frame: Frame, state: np.ndarray, even: bool, remedy: str = SIMULATE) -> Spectrum:
    """Every even, or every odd, mode of a nucleus on the half line that vanishes at the far end."""
    check_dense(frame.size, remedy)
    free = np.ones(frame.size, dtype=bool)
    free[frame.place[:, -1, -1]] = False
    free[frame.place[:, 0, 0]] = even
    root = np.sqrt(frame.mass[free])
    matrix = frame.matrix(frame.vector(state), 0.0).toarray()[np.ix_(free, free)] / np.outer(root, root)

    if len(state) == 1:
        values, vectors = scipy.linalg.eigh(matrix, driver="evd")
        duals = vectors.T
    else:
        values, vectors = np.linalg.eig(matrix)
        duals = np.linalg.inv(vectors)

    order = np.argsort(-values.real, kind="stable")
    right, left = np.zeros((2, len(values), frame.size), dtype=vectors.dtype)
    right[:, free] = vectors.T[order] / root
    left[:, free] = duals[order] / root
    return Spectrum(values[order], frame.right_mode(right), frame.left_mode(left))


def nearest(frame: Frame, matrix: scipy.sparse.csc_array, shift: float, count: int) -> np.ndarray:
    """The eigenvalues nearest to `shift`, by shift-invert Arnoldi: those of `count` that converge."""
    factors = decompose(matrix - shift * scipy.sparse.diags_array(frame.mass))
    inverse = scipy.sparse.linalg.LinearOperator(matrix.shape, lambda v: factors.solve(frame.mass * v), dtype=float)
    start = np.random.default_rng(0).standard_normal(frame.size)
    options = {"ncv": 2 * count + _SPARE_VECTORS, "maxiter": _RESTARTS, "tol": _ARNOLDI_TOLERANCE}
    try:
        found = scipy.sparse.linalg.eigs(inverse, count, v0=start, return_eigenvectors=False, **options)
    except scipy.sparse.linalg.ArpackNoConvergence as partial:  # the others lie in the crowd of the continuous spectrum
        found = partial.eigenvalues
    values = shift + 1 / found
    return values[np.argsort(-values.real)]


def polish(frame: Frame, matrix: scipy.sparse.csc_array, guesses: np.ndarray) -> Spectrum:
    """The eigenvalue nearest to each guess, and its modes, by inverse iteration."""
    if not guesses.imag.any():
        guesses = guesses.real
    values = []
    right_modes = []
    left_modes = []
    for guess in guesses:
        shift = guess + _OFFSET * abs(guesses[0])
        factors = decompose(matrix - shift * scipy.sparse.diags_array(frame.mass))
        right = left = np.random.default_rng(0).standard_normal(frame.size).astype(guess.dtype)
        for _ in range(_ITERATIONS):
            right = factors.solve(frame.mass * right)
            left = factors.solve(frame.mass * left, trans="T")
            right = right / abs(right).max()
            left = left / abs(left).max()
        values.append(left @ (matrix @ right) / (left @ (frame.mass * right)))
        right_modes.append(frame.right_mode(right))
        left_modes.append(frame.left_mode(left))
    return Spectrum(np.array(values), np.array(right_modes), np.array(left_modes))


def continuum_edge(scales: Scales, states: np.ndarray) -> float:
    """The largest real part in the continuous spectrum of uniform `states` [variable, which]."""
    spread = np.diag(scales.medium.padded_diffusion)
    squares = _SQUARED_WAVENUMBERS / scales.width**2
    slopes = np.moveaxis(scales.medium.jacobian(states), -1, 0)
    return float(np.linalg.eigvals(slopes[:, None] - squares[:, None, None] * spread).real.max())
