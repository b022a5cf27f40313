"""The two models with steps whose critical solutions and modes are known exactly. The book derives them."""

import abc
import functools

import numpy as np
import scipy

from .errors import Array, InputError, NoCriticalSolution
from .model import Model


class Solved(Model, abc.ABC):
    """A model that carries its critical solution. Functions are [variable, ...], and not normalised."""

    @property
    @abc.abstractmethod
    def _speed(self) -> float:
        """The speed of the critical solution."""

    @abc.abstractmethod
    def _edges(self) -> Array:
        """Elements that resolve it and end at its kinks: on the half line for a nucleus."""

    @abc.abstractmethod
    def _profile(self, x: Array) -> Array:
        """The critical solution."""

    @abc.abstractmethod
    def _leading(self, x: Array) -> tuple[Array, Array, Array]:
        """λ1 and 0, and their right and left modes [mode, variable, ...]."""


def _graded(size: float, length: float) -> Array:
    """Edges from 0 to about `length` whose spacing grows from `size` by a fifth each time."""
    return 5 * size * (1.2 ** np.arange(np.log1p(length / (5 * size)) / np.log(1.2) + 1) - 1)


class McKean(Solved):
    """f = -u + H(u - a)."""

    _speed = 0.0

    @property
    def _crossing(self) -> float:
        """x*, where the nucleus passes a."""
        return -np.log1p(-2 * self.parameters["a"]) / 2

    @property
    def _kappa(self) -> float:
        ratio = self._crossing / self.parameters["a"]
        return (ratio + scipy.special.lambertw(ratio * np.exp(-ratio)).real) / (2 * self._crossing)

    def _edges(self) -> Array:
        size = 0.3 / self._kappa
        core = np.linspace(0, self._crossing, 2 + int(self._crossing / size))
        return np.append(core[:-1], self._crossing + _graded(size, 30))

    def _join(self, x: Array, inner: np.ufunc, rate: float) -> Array:
        """cosh or sinh inside x*, a decaying exponential outside, and 1 at x*."""
        edge = self._crossing
        return inner(rate * np.minimum(x, edge)) / inner(rate * edge) * np.exp(-rate * np.maximum(x - edge, 0))

    def _profile(self, x: Array) -> Array:
        a, shape = self.parameters["a"], self._join(x, np.cosh, 1)
        return np.where(x < self._crossing, 1 - (1 - a) * shape, a * shape)[None]

    def _leading(self, x: Array) -> tuple[Array, Array, Array]:
        modes = np.array([[self._join(x, np.cosh, self._kappa)], [-self._join(x, np.sinh, 1)]])
        return np.array([self._kappa**2 - 1, 0]), modes, modes

    def _standing(self, rho: Array, x: Array | float, even: bool) -> Array:
        """The solution for λ = -1 - ρ², even or odd, at x >= 0."""
        wave, edge = np.cos if even else np.sin, self._crossing
        return self.parameters["a"] * rho * wave(rho * x) - wave(rho * edge) * np.sin(rho * np.maximum(x - edge, 0))

    def _wavenumbers(self, length: float, count: int, even: bool) -> Array:
        """The first ρ at which `_standing` vanishes at x = length."""
        if length < self._crossing + 6:
            raise InputError(f"The cable must hold the nucleus: give a length of {self._crossing + 6:.3g} or more.")
        rho = np.pi / length * np.arange(0.5, 32 * (count + 3)) / 32
        signs = self._standing(rho, length, even) > 0
        found = np.flatnonzero(signs[1:] != signs[:-1])[:count]
        at_end = functools.partial(self._standing, x=length, even=even)
        return np.array([scipy.optimize.brentq(at_end, rho[i], rho[i + 1], xtol=1e-14) for i in found])


class SodiumFront(Solved):
    """The I_Na caricature. Its front has E = 0 at ξ = 0 and E = 1 at ξ = -Δ."""

    @functools.cached_property
    def _speed(self) -> float:
        tau, alpha = self.parameters["tau"], self.parameters["alpha"]
        b = np.log1p(1 / alpha)

        def log_tau(sigma: float) -> float:  # the τ that carries a front with τc² = sigma
            return np.log((1 + sigma) * (1 + alpha)) + b / sigma

        fold = (b + np.sqrt(b * b + 4 * b)) / 2
        if log_tau(fold) >= np.log(tau):
            raise NoCriticalSolution(
                f"{self!r} has no front: at this alpha, tau must exceed {np.exp(log_tau(fold)):.6g}."
            )
        return float(np.sqrt(scipy.optimize.brentq(lambda s: log_tau(s) - np.log(tau), 1e-12, fold, xtol=1e-15) / tau))

    def _constants(self) -> tuple[float, float, float, float, float]:
        """τ, α, c, Δ, and the weight k of the delta function at -Δ."""
        tau, alpha, c = self.parameters["tau"], self.parameters["alpha"], self._speed
        depth = np.log1p(1 / alpha) / c
        return tau, alpha, c, depth, np.exp(-depth / (tau * c)) / (c * (1 + alpha))

    def _edges(self) -> Array:
        tau, _, c, depth, k = self._constants()
        size, far = 0.3 / k, 30 * max(tau * c, 1 / c)
        core = np.linspace(-depth, 0, 2 + int(depth / size))
        return np.concatenate([-depth - _graded(size, far)[:0:-1], core, _graded(size, far)[1:]])

    def _profile(self, x: Array) -> Array:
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
        (tau, alpha, c, depth, k), (p, q, nu) = self._constants(), self._exponents(growth)
        return k - p - q - np.exp(-(p + nu) * depth) / (tau * alpha * c**2 * (p + nu))

    def _mode(self, growth: float, x: Array) -> tuple[Array, Array]:
        (tau, alpha, c, depth, k), (p, q, nu) = self._constants(), self._exponents(growth)

        def tent(y: Array, up: float, down: float) -> Array:
            return np.exp(np.minimum(up * y, -down * y))

        gate = -np.exp(-p * depth) / (tau * alpha * c**2)
        forced = -gate * np.exp(-nu * depth) / ((nu - q) * (nu + p))
        voltage = (1 - forced) * tent(x + depth, q, p) + forced * tent(x + depth, nu, p)
        right = np.array([voltage, np.where(x < 0, gate * tent(x, nu, 0), 0)])
        psi = tent(x + depth, p, nu) / (c * (p + nu))
        at_zero = np.exp(-nu * depth) / (c * (p + nu))
        phi = (k * tent(x + depth, p, q) - at_zero * tent(x, p, q) / (tau * alpha * c)) / (p + q)
        return right, np.array([phi, psi])

    def _leading(self, x: Array) -> tuple[Array, Array, Array]:
        _, _, c, _, k = self._constants()
        most = (k * k - c * c) / 4
        between = scipy.optimize.minimize_scalar(
            lambda g: -self._mismatch(g), bounds=(0, most), options={"xatol": 1e-12}
        ).x
        growth = scipy.optimize.brentq(self._mismatch, between, most, xtol=1e-15)
        (v1, w1), (v2, w2) = self._mode(growth, x), self._mode(0, x)
        return np.array([growth, 0]), np.array([v1, -v2]), np.array([w1, w2])
