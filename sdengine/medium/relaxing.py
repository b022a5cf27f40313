"""Following a single cell in time, by extrapolation of the linearly implicit Euler method.

See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.9. SciPy's stiff solvers will not serve:
BDF and Radau are several times slower, and LSODA keeps one problem for the whole process before version 1.17, which
Colab does not have.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy

Field = Callable[[np.ndarray], np.ndarray]

_SUBSTEPS = np.arange(1, 7)  # a step is taken in each of these numbers of parts, and the order is the largest
_SAFETY = 0.8  # aim a little under the tolerance
_MOST_GROWTH, _MOST_SHRINKAGE = 5.0, 0.1  # the error estimate holds only over a moderate change of step


def _weights(counts: np.ndarray) -> np.ndarray:
    """Lagrange's, which take the results of so many substeps to the limit of infinitely many."""
    return np.array([math.prod(n / (n - other) for other in counts if other != n) for n in counts])


_BEST = _weights(_SUBSTEPS)
_ERROR = _BEST - np.append(0, _weights(_SUBSTEPS[1:]))


def trajectory(
    rates: Field, jacobian: Field, state: np.ndarray, step: float, rtol: float, atol: np.ndarray
) -> Iterator[tuple[float, np.ndarray]]:
    """The time and the state after each attempt at a step, until the step is lost to rounding.

    Each substep keeps any conserved sum of the variables, since it uses the exact Jacobian.
    """
    time = 0.0
    slopes = jacobian(state)
    while time + step > time:
        changes = _changes(rates, slopes, state, step)
        scaled = (changes @ _ERROR) / (atol + rtol * abs(state))
        error = math.sqrt(scaled @ scaled / len(state))
        if error <= 1:
            time += step
            state = state + changes @ _BEST
            slopes = jacobian(state)
        yield time, state
        step *= _growth(error)


def _changes(rates: Field, slopes: np.ndarray, state: np.ndarray, step: float) -> np.ndarray:
    """[variable, number of substeps]: how the state changes over a step. It is not finite if the step is hopeless."""
    lapack = scipy.linalg.lapack  # lu_factor would warn of a singular matrix
    identity = np.eye(len(state))
    factors = [lapack.dgetrf(count / step * identity - slopes)[:2] for count in _SUBSTEPS]
    changes = np.zeros((len(state), len(_SUBSTEPS)))
    for done in range(len(_SUBSTEPS)):
        forces = rates(state[:, None] + changes)
        for column in range(done, len(_SUBSTEPS)):  # those with a substep left to take
            changes[:, column] += lapack.dgetrs(*factors[column], forces[:, column])[0]
    return changes


def _growth(error: float) -> float:
    """The factor by which to change the step, after an error of so many tolerances."""
    if not math.isfinite(error):
        return _MOST_SHRINKAGE
    if error == 0:
        return _MOST_GROWTH
    return min(max(_SAFETY * error ** (-1 / len(_SUBSTEPS)), _MOST_SHRINKAGE), _MOST_GROWTH)
