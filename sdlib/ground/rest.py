"""Finding a model's rest state from a guess, and checking that it is one."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from .errors import Array, InputError

Field = Callable[[Array], Array]

#: Eigenvalues this much smaller than the largest belong to conserved quantities.
_NEUTRAL = 1e-12
_MOST_STEPS = 20_000


def relaxation_rates(jacobian: Array) -> Array:
    """The eigenvalues of a Jacobian, less those of conserved quantities."""
    eigenvalues = np.linalg.eigvals(jacobian)
    return eigenvalues[abs(eigenvalues) > _NEUTRAL * abs(eigenvalues).max()]


def settle(rates: Field, jacobian: Field, guess: Array, names: Sequence[str]) -> Array:
    """The stable equilibrium that a cell comes to from `guess`.

    Following the cell in time keeps conserved quantities at the guess's values, which Newton's method
    would not.
    """

    def show(state: Array) -> str:
        shown = ", ".join(f"{name} = {x:.6g}" for name, x in zip(names[:4], state, strict=False))
        return shown + ", ..." * (len(names) > 4)

    broken = ~np.isfinite(rates(guess)) | ~np.isfinite(jacobian(guess)).all(axis=1)
    if broken.any():
        raise InputError(
            f"The rate of {names[int(broken.argmax())]}, or its derivative, is NaN or infinite at the guessed "
            f"rest state ({show(guess)}). Check the kinetics, and give rest= a point where they are defined."
        )
    with warnings.catch_warnings(action="ignore"):  # a runaway is reported below
        state = _relax(rates, jacobian, guess) if rates(guess).any() else guess
        if state is None:
            found = scipy.optimize.root(rates, guess, jac=jacobian, tol=1e-12)
            state = _polish(rates, jacobian, found.x, guess) if np.isfinite(found.x).all() else None
    if state is None:
        raise InputError(
            f"No rest state can be found from the guess ({show(guess)}): left alone, the cell keeps "
            "oscillating by itself, or drifts. Change its parameters, or start it nearer to a rest state."
        )
    eigenvalues = relaxation_rates(jacobian(state))
    if np.any(eigenvalues.real > 0):
        raise InputError(
            f"The rest state ({show(state)}) is unstable, with growth rate {eigenvalues.real.max():.3g}: the cell "
            "fires or oscillates by itself, so it has no threshold. Change the parameters or the guess in rest=."
        )
    return state


def _slowest(jacobian: Array) -> float:
    eigenvalues = relaxation_rates(jacobian) if np.isfinite(jacobian).all() else np.zeros(0)
    return float(abs(eigenvalues).min()) if len(eigenvalues) else np.nan


def _relax(rates: Field, jacobian: Field, guess: Array) -> Array | None:
    fastest = abs(np.linalg.eigvals(jacobian(guess))).max() or 1.0
    atol = (
        1e-9 * np.maximum(abs(guess), abs(rates(guess)) / fastest) + 1e-13
    )  # a state 1 - Σ others is noise below that
    solver = scipy.integrate.LSODA(
        lambda _, y: rates(y),
        0,
        guess,
        1e16 / fastest,
        first_step=0.01 / fastest,
        rtol=1e-7,
        atol=atol,
        jac=lambda _, y: jacobian(y),
    )
    look = 1 / fastest
    for _ in range(_MOST_STEPS):
        if solver.status != "running" or solver.step() or not np.isfinite(solver.y).all():
            break
        if solver.t > look:
            look = 2 * solver.t
            if not solver.t * _slowest(jacobian(solver.y)) < 20:
                state = _polish(rates, jacobian, solver.y, guess)
                if state is not None:
                    return state
    return None


def _polish(rates: Field, jacobian: Field, state: Array, guess: Array) -> Array | None:
    """Round off an equilibrium with long implicit Euler steps; None if the state is not near one."""
    if not rates(state).any():
        return state
    slopes = jacobian(state)
    slowest = _slowest(slopes)
    if np.isnan(slowest):
        return None
    matrix, start = slowest / 100 * np.eye(len(state)) - slopes, state
    for _ in range(8):
        state = state + np.linalg.solve(matrix, rates(state))
    size = np.maximum(abs(start), abs(guess)) + 1e-8
    if not np.all(abs(state - start) <= 1e-3 * size):
        return None
    return np.where(abs(state) < 1e-16 * size, 0.0, state)
