"""Finding a model's rest state from a guess, and checking that it is one."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from ..errors import InputError, listing
from .relaxing import Field, trajectory

_NEUTRAL = 1e-12  # eigenvalues this much smaller than the largest are rounding, and belong to conserved quantities
_INSTANT = 1e6  # times the usual rate: a faster variable is slowed to this, lest all others seem to be rounding
_MOST_STEPS = 3500  # a cell that settles takes about a hundred, or at worst 3000; one that oscillates never stops
_FEW_STEPS = 500  # for a second attempt, which is seldom of use
_PULL = 1e-5  # of the fastest rate: it holds a variable further off than the errors of a step can take it
_RTOL, _ATOL = 1e-7, 1e-9  # of each variable's size: tight, since a conserved quantity keeps the errors made
_NOISE = 1e-13  # a variable that is 1 - Σ others means nothing below this
_FIRST_STEP = 0.01  # of the fastest time scale, so that it is accepted
_LONGEST = 1e16  # in the same: a slower process than that is lost to rounding
_SETTLED = 20  # after so many of the slowest time scale, e^-20 of the disturbance is left
_EULER_STEP = 100  # in the slowest time scale, so that each step gains two digits
_EULER_STEPS = 8  # which gain all the digits of a double
_LENGTHENING = 1.2  # of each damping step: slow enough to follow a cell through its upstroke
_UNTIMED = 1e6  # the age of a state that Newton's method found: long, and yet too short for rounding to add up
_NEAR = 1e-3  # polishing may move a variable by this much of its size; more, and it had not settled
_KEPT = 1e-6  # of its terms: what the errors of many steps may do to a conserved sum
_LEAST_SIZE = 1e-8  # of a variable whose guess and equilibrium are both zero
_ZERO = 1e-16  # of a variable's size: less is rounding


def relaxation_rates(jacobian: np.ndarray) -> np.ndarray:
    """The eigenvalues of a Jacobian, less those of conserved quantities."""
    own = abs(jacobian.diagonal())
    fastest = _INSTANT * max(own[0], np.sort(own)[len(own) // 2]) or np.inf
    eigenvalues = np.linalg.eigvals(jacobian / np.maximum(own / fastest, 1)[:, None])
    return eigenvalues[abs(eigenvalues) > _NEUTRAL * abs(eigenvalues).max()]


def require_defined(rates: Field, jacobian: Field, state: np.ndarray, names: Sequence[str], at: str, how: str) -> None:
    """Refuse a state where a rate, or its derivative, is not finite. Say what it is `at`, and `how` to give another."""
    if (broken := ~np.isfinite(rates(state)) | ~np.isfinite(jacobian(state)).all(axis=1)).any():
        raise InputError(
            f"The rate of {names[int(broken.argmax())]}, or its derivative, is NaN or infinite {at}. "
            "Look for a root of a negative number, or a choice in which no case holds. "
            f"Or {how} a point where the kinetics are defined."
        )


def settle(rates: Field, jacobian: Field, guess: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """The stable equilibrium that a cell comes to from `guess`.

    Following the cell in time keeps whatever it conserves. If it never settles, an equilibrium is sought in
    other ways, and accepted only if all that is conserved there are sums, and they have their values at the guess.
    """

    def show(state: np.ndarray) -> str:
        return listing([f"{name} = {x:.6g}" for name, x in zip(names, state, strict=True)], most=4)

    require_defined(rates, jacobian, guess, names, f"at the guessed rest state ({show(guess)})", "give rest=")
    with np.errstate(all="ignore"):  # a runaway is reported below
        state = _relax(rates, jacobian, guess)
        if state is None or _growth_rate(jacobian(state)) > 0:
            state = _by_other_routes(rates, jacobian, guess)
    if state is None:
        raise InputError(
            f"No rest state can be found from the guess ({show(guess)}): left alone, the cell keeps "
            "oscillating by itself, or drifts. Change its parameters, or start it nearer to a rest state."
        )
    if (growth := _growth_rate(jacobian(state))) > 0:
        raise InputError(
            f"The rest state ({show(state)}) is unstable, with growth rate {growth:.3g}: the cell "
            "fires or oscillates by itself, so it has no threshold. Change the parameters or the guess in rest=."
        )
    return state


def _slowest(jacobian: np.ndarray) -> float:
    eigenvalues = relaxation_rates(jacobian) if np.isfinite(jacobian).all() else np.zeros(0)
    return float(abs(eigenvalues).min()) if len(eigenvalues) else np.nan


def _fastest(jacobian: np.ndarray) -> float:
    return float(abs(relaxation_rates(jacobian)).max(initial=0)) or 1.0


def _growth_rate(jacobian: np.ndarray) -> float:
    return float(relaxation_rates(jacobian).real.max(initial=-np.inf))


def _by_other_routes(rates: Field, jacobian: Field, guess: np.ndarray) -> np.ndarray | None:
    for route in (_relax_under_a_pull, _solve, _damp):
        state = route(rates, jacobian, guess)
        if state is not None and _keeps_the_sums(rates, jacobian, guess, state):
            return state
    return None


def _relax_under_a_pull(rates: Field, jacobian: Field, guess: np.ndarray) -> np.ndarray | None:
    """Barkley's cell comes within rounding of u = 1 as it fires, and never leaves. A pull to the guess keeps it off."""
    pull = _PULL * _fastest(jacobian(guess))

    def pulled(states: np.ndarray) -> np.ndarray:
        return rates(states) + pull * (guess - states.T).T

    def slopes(state: np.ndarray) -> np.ndarray:
        return jacobian(state) - pull * np.eye(len(state))

    near = _relax(pulled, slopes, guess, _FEW_STEPS)
    return None if near is None else _relax(rates, jacobian, near, _FEW_STEPS)


def _solve(rates: Field, jacobian: Field, guess: np.ndarray) -> np.ndarray | None:
    """By a root finder, which keeps no sum."""
    root = scipy.optimize.root(rates, guess, jac=jacobian, tol=1e-12).x
    return _polish(rates, jacobian, root, guess, _UNTIMED) if np.isfinite(root).all() else None


def _damp(rates: Field, jacobian: Field, guess: np.ndarray) -> np.ndarray | None:
    """Ever longer implicit Euler steps, which damp an oscillation and end as Newton's method. Each keeps any sum."""
    state = guess
    step = _FIRST_STEP / _fastest(jacobian(guess))
    while step * _slowest(slopes := jacobian(state)) < _EULER_STEP and step < np.inf:
        state = state + np.linalg.solve(np.eye(len(state)) / step - slopes, rates(state))
        step *= _LENGTHENING
    return _polish(rates, jacobian, state, guess, _UNTIMED)


def _keeps_the_sums(rates: Field, jacobian: Field, guess: np.ndarray, state: np.ndarray) -> bool:
    """Is each quantity that is conserved at an equilibrium a weighted sum, with the value that it has at the guess?"""
    slopes = jacobian(state)
    sizes = np.maximum(abs(state), abs(guess)) + _LEAST_SIZE
    count = len(state) - len(relaxation_rates(slopes))
    values, vectors = np.linalg.eig((slopes * sizes).T / sizes)
    weights = vectors[:, abs(values).argsort()[:count]].T / sizes
    changes = weights @ (state - guess)
    drifts = weights @ rates(guess) / _fastest(slopes)  # which are 0 everywhere, if it is a sum
    return bool(np.all(abs(changes) < _KEPT) and np.all(abs(drifts) < _NEUTRAL))


def _relax(rates: Field, jacobian: Field, guess: np.ndarray, steps: int = _MOST_STEPS) -> np.ndarray | None:
    if not rates(guess).any():
        return guess
    fastest = _fastest(jacobian(guess))
    atol = _ATOL * np.maximum(abs(guess), abs(rates(guess)) / fastest) + _NOISE
    path = trajectory(rates, jacobian, guess, _FIRST_STEP / fastest, _RTOL, atol)
    look = 1 / fastest
    for time, reached in itertools.islice(path, steps):
        if time > look:
            look = 2 * time
            age = time * _slowest(jacobian(reached))
            if not age < _SETTLED and (state := _polish(rates, jacobian, reached, guess, age)) is not None:
                return state
        if time > _LONGEST / fastest:
            break
    return None


def _polish(rates: Field, jacobian: Field, state: np.ndarray, guess: np.ndarray, age: float) -> np.ndarray | None:
    """Round off an equilibrium with long implicit Euler steps; None if the state is not near one.

    A steady drift has no time scale. So the state must also keep for as long again as it took to reach, its `age`
    in the slowest time scale.
    """
    if not rates(state).any():
        return state
    slopes = jacobian(state)
    if np.isnan(slowest := _slowest(slopes)):
        return None
    matrix = slowest / _EULER_STEP * np.eye(len(state)) - slopes
    start = state
    for _ in range(_EULER_STEPS):
        step = np.linalg.solve(matrix, rates(state))
        state = state + step
    size = np.maximum(abs(start), abs(guess)) + _LEAST_SIZE
    if not np.all(np.maximum(abs(state - start), abs(step) * age / _EULER_STEP) <= _NEAR * size):
        return None
    return np.where(abs(state) < _ZERO * size, 0.0, state)
