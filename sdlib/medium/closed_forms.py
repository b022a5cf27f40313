"""The two models with steps whose critical solutions and modes are known exactly. The book derives them.

Each gives its `speed`, the `edges` of elements that resolve it and end at its kinks (on the half line for a
nucleus), its `profile` as [variable, ...], and its `leading` eigenvalues λ1 and 0 with their right and left
modes as [mode, variable, ...], not normalised.
"""

import functools
from collections.abc import Mapping

import numpy as np
import scipy

from ..errors import InputError, NoCriticalSolution
from ..values import cached_property

_ELEMENT = 0.3  # the smallest element, in decay lengths of the sharpest mode: degree 8 is exact to rounding on it
_GROWTH = 1.2  # of each element over the one before
_FAR = 30  # decay lengths, over which the solution falls to 1e-13
_ROOM = 6  # decay lengths beyond x* that a finite cable must have, for the nucleus to be under 1 % of a at its end
_EXACT = 1e-15  # the tolerance of roots, which are of order 1
_SAMPLES = 32  # for each expected root of McKean's wavenumber equation, so that no two fall between samples


def _graded(size: float, length: float) -> np.ndarray:
    """Edges from 0 to about `length`, of elements that start at `size` and grow."""
    unit = size / (_GROWTH - 1)
    return unit * (_GROWTH ** np.arange(np.log1p(length / unit) / np.log(_GROWTH) + 1) - 1)


def _rounded_up(least: float, decimals: int) -> float:
    """A lower limit as a message gives it, so that the number shown is allowed."""
    return float(np.ceil(least * 10**decimals) / 10**decimals)


class McKean:
    """f = -u + H(u - a)."""

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self.a = parameters["a"]
        self.speed = 0.0
        self._crossing = -np.log1p(-2 * self.a) / 2  # x*, where the nucleus passes a

    @property
    def _kappa(self) -> float:
        ratio = self._crossing / self.a
        return (ratio + scipy.special.lambertw(ratio * np.exp(-ratio)).real) / (2 * self._crossing)

    def edges(self) -> np.ndarray:
        size = _ELEMENT / self._kappa
        core = np.linspace(0, self._crossing, 2 + int(self._crossing / size))
        return np.append(core[:-1], self._crossing + _graded(size, _FAR))

    def _join(self, x: np.ndarray, inner: np.ufunc, rate: float) -> np.ndarray:
        """cosh or sinh inside x*, a decaying exponential outside, and 1 at x*."""
        edge = self._crossing
        return inner(rate * np.minimum(x, edge)) / inner(rate * edge) * np.exp(-rate * np.maximum(x - edge, 0))

    def profile(self, x: np.ndarray) -> np.ndarray:
        joined = self._join(x, np.cosh, 1)
        return np.where(x < self._crossing, 1 - (1 - self.a) * joined, self.a * joined)[None]

    def leading(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        modes = np.array([[self._join(x, np.cosh, self._kappa)], [-self._join(x, np.sinh, 1)]])
        return np.array([self._kappa**2 - 1, 0]), modes, modes

    def standing(self, rho: np.ndarray, x: np.ndarray | float, even: bool) -> np.ndarray:
        """The solution for λ = -1 - ρ², even or odd, at x >= 0."""
        wave = np.cos if even else np.sin
        edge = self._crossing
        return self.a * rho * wave(rho * x) - wave(rho * edge) * np.sin(rho * np.maximum(x - edge, 0))

    def wavenumbers(self, length: float, count: int, even: bool) -> np.ndarray:
        """The first ρ at which `standing` vanishes at x = length."""
        if length < (least := self._crossing + _ROOM):
            raise InputError(f"The cable must hold the nucleus: give a length of {_rounded_up(least, 1):g} or more.")
        rho = np.pi / length * np.arange(0.5, _SAMPLES * (count + 3)) / _SAMPLES
        signs = self.standing(rho, length, even) > 0
        found = np.flatnonzero(signs[1:] != signs[:-1])[:count]
        at_end = functools.partial(self.standing, x=length, even=even)
        return np.array([scipy.optimize.brentq(at_end, rho[i], rho[i + 1], xtol=_EXACT) for i in found])


class SodiumFront:
    """The I_Na caricature. Its front has E = 0 at ξ = 0 and E = 1 at ξ = -Δ."""

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self.tau = parameters["tau"]
        self.alpha = parameters["alpha"]

    @cached_property
    def speed(self) -> float:
        tau, alpha = self.tau, self.alpha
        b = np.log1p(1 / alpha)

        def log_tau(sigma: float) -> float:  # the τ that carries a front with τc² = sigma
            return np.log((1 + sigma) * (1 + alpha)) + b / sigma

        fold = (b + np.sqrt(b * b + 4 * b)) / 2
        if log_tau(fold) >= np.log(tau):
            least = np.exp(log_tau(fold))
            raise NoCriticalSolution(
                f"I_Na has no front at tau = {tau:g}, alpha = {alpha:g}: tau must exceed {_rounded_up(least, 4):.10g}."
            )
        slow = scipy.optimize.brentq(lambda sigma: log_tau(sigma) - np.log(tau), _EXACT, fold, xtol=_EXACT)
        return float(np.sqrt(slow / tau))

    def _constants(self) -> tuple[float, float, float, float, float]:
        """τ, α, c, Δ, and the weight k of the delta function at -Δ."""
        tau, alpha, c = self.tau, self.alpha, self.speed
        depth = np.log1p(1 / alpha) / c
        return tau, alpha, c, depth, np.exp(-depth / (tau * c)) / (c * (1 + alpha))

    def edges(self) -> np.ndarray:
        tau, _, c, depth, k = self._constants()
        size = _ELEMENT / k
        far = _FAR * max(tau * c, 1 / c)
        core = np.linspace(-depth, 0, 2 + int(depth / size))
        return np.concatenate([-depth - _graded(size, far)[:0:-1], core, _graded(size, far)[1:]])

    def profile(self, x: np.ndarray) -> np.ndarray:
        tau, alpha, c, depth, _ = self._constants()
        h = np.exp(np.minimum(x, 0) / (tau * c))
        behind = 1 + tau * c**2 * (1 + alpha) - (tau * c) ** 2 / (1 + tau * c**2) * h
        return np.array([np.where(x < -depth, behind, alpha * np.expm1(-c * np.maximum(x, -depth))), h])

    def _exponents(self, growth: float) -> tuple[float, float, float]:
        """p, q and ν: modes go as e^(-pξ) ahead, and as e^(qξ) and e^(νξ) behind."""
        tau, _, c, _, _ = self._constants()
        r = np.sqrt(c * c + 4 * growth)
        return (r + c) / 2, (r - c) / 2, (1 + growth * tau) / (tau * c)

    def _mismatch(self, growth: float) -> float:
        """Zero at an eigenvalue."""
        tau, alpha, c, depth, k = self._constants()
        p, q, nu = self._exponents(growth)
        return k - p - q - np.exp(-(p + nu) * depth) / (tau * alpha * c**2 * (p + nu))

    def _mode(self, growth: float, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tau, alpha, c, depth, k = self._constants()
        p, q, nu = self._exponents(growth)

        def tent(y: np.ndarray, up: float, down: float) -> np.ndarray:
            return np.exp(np.minimum(up * y, -down * y))

        gate = -np.exp(-p * depth) / (tau * alpha * c**2)
        forced = -gate * np.exp(-nu * depth) / ((nu - q) * (nu + p))
        voltage = (1 - forced) * tent(x + depth, q, p) + forced * tent(x + depth, nu, p)
        right = np.array([voltage, np.where(x < 0, gate * tent(x, nu, 0), 0)])
        psi = tent(x + depth, p, nu) / (c * (p + nu))
        at_zero = np.exp(-nu * depth) / (c * (p + nu))
        phi = (k * tent(x + depth, p, q) - at_zero * tent(x, p, q) / (tau * alpha * c)) / (p + q)
        return right, np.array([phi, psi])

    def leading(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        _, _, c, _, k = self._constants()
        most = (k * k - c * c) / 4
        top = scipy.optimize.minimize_scalar(lambda g: -self._mismatch(g), bounds=(0, most), options={"xatol": _EXACT})
        growth = scipy.optimize.brentq(self._mismatch, top.x, most, xtol=_EXACT)
        v1, w1 = self._mode(growth, x)
        v2, w2 = self._mode(0, x)
        return np.array([growth, 0]), np.array([v1, -v2]), np.array([w1, w2])


ClosedForm = McKean | SodiumFront
