"""Eigenvalues and modes of the discretised linear operator. Modes are [mode, variable, element, local node]."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ..ground.errors import Array, InputError
from ..simulation.scales import Scales
from .operator import Frame, decompose

#: The most unknowns in a dense eigenproblem.
MOST_DENSE = 4000


class Spectrum(NamedTuple):
    """Eigenvalues in decreasing order of real part, with their right and left modes."""

    values: Array
    right: Array
    left: Array

    def take(self, which: Array | slice) -> Spectrum:
        """Some of the modes."""
        return Spectrum(self.values[which], self.right[which], self.left[which])


def check_dense(size: int) -> None:
    """Refuse a dense problem before its memory is taken."""
    if size > MOST_DENSE:
        raise InputError(f"This needs {size} unknowns, over the limit of {MOST_DENSE}: ask for a smaller problem.")


def standing_spectrum(frame: Frame, state: Array, even: bool) -> Spectrum:
    """Every even, or every odd, mode of a nucleus on the half line that vanishes at the far end."""
    check_dense(frame.size)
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
    right[:, free], left[:, free] = vectors.T[order] / root, duals[order] / root
    return Spectrum(values[order], frame.right_mode(right), frame.left_mode(left))


def nearest(frame: Frame, matrix: scipy.sparse.csc_array, shift: float, count: int) -> Array:
    """The eigenvalues nearest to `shift`, by shift-invert Arnoldi: those of `count` that converge."""
    factors = decompose(matrix - shift * scipy.sparse.diags_array(frame.mass))
    inverse = scipy.sparse.linalg.LinearOperator(matrix.shape, lambda v: factors.solve(frame.mass * v), dtype=float)
    start = np.random.default_rng(0).standard_normal(frame.size)
    try:
        found = scipy.sparse.linalg.eigs(
            inverse, count, v0=start, ncv=2 * count + 56, maxiter=20, tol=1e-8, return_eigenvectors=False
        )
    except scipy.sparse.linalg.ArpackNoConvergence as partial:  # the others lie in the crowd of the continuous spectrum
        found = partial.eigenvalues
    values = shift + 1 / found
    return values[np.argsort(-values.real)]


def polish(frame: Frame, matrix: scipy.sparse.csc_array, guesses: Array) -> Spectrum:
    """The eigenvalue nearest to each guess, and its modes, by inverse iteration."""
    found = []
    for guess in guesses if guesses.imag.any() else guesses.real:
        factors = decompose(matrix - (guess + 1e-7 * abs(guesses[0])) * scipy.sparse.diags_array(frame.mass))
        right = left = np.random.default_rng(0).standard_normal(frame.size) + 0 * guess
        for _ in range(5):
            right, left = factors.solve(frame.mass * right), factors.solve(frame.mass * left, trans="T")
            right, left = right / abs(right).max(), left / abs(left).max()
        value = left @ (matrix @ right) / (left @ (frame.mass * right))
        found.append((value, frame.right_mode(right), frame.left_mode(left)))
    return Spectrum(*map(np.array, zip(*found, strict=True)))


def fastest_growth(scales: Scales, state: Array) -> float:
    """The largest growth rate of any lone cell along the wave, which diffusion can only lower."""
    slopes = scales.model.jacobian(state.reshape(len(state), -1))
    return float(np.linalg.eigvals(np.moveaxis(slopes, -1, 0)).real.max())


def continuum_edge(scales: Scales, states: Array) -> float:
    """The largest real part in the continuous spectrum of uniform `states` [variable, which]."""
    count, diffusing = len(scales.rest), len(scales.diffusion)
    spread = np.diag(np.append(scales.diffusion, np.zeros(count - diffusing)))
    squares = np.append(0, np.geomspace(1e-4, 1e6, 60)) / scales.width**2
    slopes = np.moveaxis(scales.model.jacobian(states), -1, 0)
    return float(np.linalg.eigvals(slopes[:, None] - squares[:, None, None] * spread).real.max())
