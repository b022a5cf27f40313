"""Newton's method on sparse systems."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from ..errors import NotConverged
from ..progress import still_working

_NUDGE = 1e-11  # of the diagonal: enough that a singular matrix factorises, and so little that refinement undoes it
_REFINEMENTS = 3  # each gains some five digits
_MOST_ITERATIONS = 25  # from a rough guess, most of them damped; the last few are quadratic
_DAMPINGS = 0.5 ** np.arange(6)  # a step that must be cut below a 32nd is not leading anywhere
_SINGULAR = "The discretised wave equation is singular here."


def decompose(matrix: scipy.sparse.sparray) -> scipy.sparse.linalg.SuperLU:
    """The sparse LU factors."""
    try:
        return scipy.sparse.linalg.splu(scipy.sparse.csc_array(matrix))
    except RuntimeError:
        raise NotConverged(_SINGULAR) from None


class Bordered:
    """Solves [[A, columns], [rows]] x = b by block elimination, since dense rows would fill A's factors.

    A is nearly singular, by the wave's freedom to shift, so each solution is refined against the whole system.
    """

    def __init__(self, matrix: scipy.sparse.csc_array, columns: np.ndarray, rows: np.ndarray) -> None:
        self._matrix = matrix
        self._columns = columns
        self._rows = rows
        self._size = matrix.shape[0]
        nudged = matrix.copy()
        nudged.setdiag(matrix.diagonal() - _NUDGE * abs(matrix.diagonal()))
        self._factors = decompose(nudged)
        self._solved = self._factors.solve(columns)
        self._corner = rows[:, self._size :] - rows[:, : self._size] @ self._solved

    def solve(self, b: np.ndarray) -> np.ndarray:
        """The solution."""
        n = self._size
        x = np.zeros(len(b))
        residual = b
        for _ in range(_REFINEMENTS):
            head = self._factors.solve(residual[:n])
            try:
                tail = np.linalg.solve(self._corner, residual[n:] - self._rows[:, :n] @ head)
            except np.linalg.LinAlgError:
                raise NotConverged(_SINGULAR) from None
            x += np.append(head - self._solved @ tail, tail)
            residual = b - np.append(self._matrix @ x[:n] + self._columns @ x[n:], self._rows @ x)
        return x


def newton(
    residual: Callable[[np.ndarray], np.ndarray],
    linearise: Callable[[np.ndarray], scipy.sparse.linalg.SuperLU | Bordered],
    start: np.ndarray,
    tolerance: float,
    most: int = _MOST_ITERATIONS,
) -> tuple[np.ndarray, int]:
    """A root and the number of iterations, with steps damped until the next would be shorter."""
    z = start
    with np.errstate(all="ignore"):  # a wild trial is recognised by its result
        value = residual(z)
        for iteration in range(1, most + 1):
            still_working()
            factors = linearise(z)
            step = factors.solve(value)
            size = abs(step).max()
            if size < tolerance:
                return z - step, iteration
            for damping in _DAMPINGS:
                value = residual(z - damping * step)
                following = factors.solve(value)
                if abs(following).max() < (1 - damping / 4) * size:
                    break
            else:
                break
            z = z - damping * step
            if damping == 1 and abs(following).max() < tolerance:
                return z - following, iteration
    raise NotConverged("Newton's method did not converge.")
