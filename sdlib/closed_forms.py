"""Sections 4.2 and 5.1 of the paper: the two critical solutions, with their modes, that are known exactly.

The book derives them, in its chapters on McKean's model and on the cardiac front. Each class gives the `speed`, the
`profile` û as [variable, ...], and the `leading` eigenvalues λ1 and 0, with their right and left modes as
[mode, variable, ...], not normalised. Its `edges` are those of elements that resolve these and end at their kinks.

McKean's modes obey V'' - V + δ(x - x*) V/a = λV. The paper's (57) has a minus before that δ, which is a misprint.
"""

from collections.abc import Mapping

import numpy as np
import scipy

from sdengine import InputError, NoCriticalSolution

_ELEMENT = 0.3  # the smallest element, in decay lengths of the sharpest mode: degree 8 is exact to rounding on it
_GROWTH = 1.2  # of each element over the one before
_FAR = 30  # decay lengths, over which the solution falls to 1e-13
_ROOM = 6  # decay lengths beyond x* that a finite cable must have, for the nucleus to be under 1 % of a at its end
_EXACT = 1e-15  # the tolerance of roots, which are of order 1
_SAMPLES = 32  # for each expected root of McKean's wavenumber equation, so that no two fall between samples


class McKean:
    """The nucleus of f = -u + H(u - a), for x ≥ 0. It passes through a at x*."""

    speed = 0.0

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self.a = a = parameters["a"]
        self.x_star = x_star = -np.log1p(-2 * a) / 2  # (55)
        lambert = scipy.special.lambertw(x_star / a * np.exp(-x_star / a)).real
        self.κ = 1 / (2 * a) + lambert / (2 * x_star)  # (59)

    def _hump(self, x: np.ndarray, inside: np.ufunc, κ: float) -> np.ndarray:
        """cosh κx or sinh κx inside x*, and e^(-κx) outside, each scaled to 1 at x*."""
        x_star = self.x_star
        return inside(κ * np.minimum(x, x_star)) / inside(κ * x_star) * np.exp(-κ * np.maximum(x - x_star, 0))

    def profile(self, x: np.ndarray) -> np.ndarray:
        """(54)."""
        hump = self._hump(x, np.cosh, 1)
        return np.array([np.where(x < self.x_star, 1 - (1 - self.a) * hump, self.a * hump)])

    def leading(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """V2 is the slope of û. The operator is self-adjoint, so W = V."""
        V = np.array([[self._hump(x, np.cosh, self.κ)], [-self._hump(x, np.sinh, 1)]])
        return np.array([self.κ**2 - 1, 0]), V, V

    def standing(self, x: np.ndarray, length: float, count: int, even: bool) -> tuple[np.ndarray, np.ndarray]:
        """The first stable modes of one parity that vanish at x = length. Their eigenvalues are -1 - ρ²."""
        if length < (least := self.x_star + _ROOM):
            raise InputError(f"The cable must hold the nucleus: give a length of {_rounded_up(least, 1):g} or more.")
        wave = np.cos if even else np.sin

        def V(ρ: np.ndarray, x: np.ndarray | float = length) -> np.ndarray:
            # The paper's mode lacks the factor a.
            return self.a * ρ * wave(ρ * x) - wave(ρ * self.x_star) * np.sin(ρ * np.maximum(x - self.x_star, 0))

        tried = np.pi / length * np.arange(0.5, _SAMPLES * (count + 3)) / _SAMPLES
        changes = np.flatnonzero(np.diff(V(tried) > 0))[:count]
        roots = np.array([scipy.optimize.brentq(V, tried[i], tried[i + 1], xtol=_EXACT) for i in changes])
        return -1 - roots**2, V(roots[:, None, None, None], x)

    def edges(self) -> np.ndarray:
        size = _ELEMENT / self.κ
        core = np.linspace(0, self.x_star, 2 + int(self.x_star / size))
        return np.append(core[:-1], self.x_star + _graded(size, _FAR))


class SodiumFront:
    """The slow front of the I_Na caricature. It has E = 0 at ξ = 0, and E = 1 at ξ = -Δ.

    The paper does not print its modes. They are sums of exponentials, which are joined at those two points.
    """

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self.τ = τ = parameters["tau"]
        self.α = α = parameters["alpha"]
        self.speed = c = _slow_speed(τ, α)
        self.Δ = np.log1p(1 / α) / c
        self.k = np.exp(-self.Δ / (τ * c)) / (c * (1 + α))  # the weight of the Jacobian's δ function at -Δ

    def profile(self, ξ: np.ndarray) -> np.ndarray:
        """(64) and (65)."""
        τ, α, c, Δ = self.τ, self.α, self.speed, self.Δ
        h = np.exp(np.minimum(ξ, 0) / (τ * c))
        behind = 1 + τ * c**2 * (1 + α) - (τ * c) ** 2 / (1 + τ * c**2) * h
        ahead = α * np.expm1(-c * np.maximum(ξ, -Δ))
        return np.array([np.where(ξ < -Δ, behind, ahead), h])

    def leading(self, ξ: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An eigenvalue is a root of `_mismatch`, which is zero at λ = 0, rises to a peak, and is zero again at λ1."""
        most = (self.k**2 - self.speed**2) / 4  # where p + q = k
        peak = scipy.optimize.minimize_scalar(lambda λ: -self._mismatch(λ), bounds=(0, most), options={"xatol": _EXACT})
        λ1 = scipy.optimize.brentq(self._mismatch, peak.x, most, xtol=_EXACT)
        V1, W1 = self._modes(λ1, ξ)
        V2, W2 = self._modes(0, ξ)
        return np.array([λ1, 0]), np.array([V1, -V2]), np.array([W1, W2])  # -V2 has the sign of û's slope

    def _exponents(self, λ: float) -> tuple[float, float, float]:
        """p, q and ν: right modes go as e^(-pξ) ahead, and as e^(qξ) and e^(νξ) behind."""
        τ, c = self.τ, self.speed
        r = np.sqrt(c**2 + 4 * λ)
        return (r + c) / 2, (r - c) / 2, (1 + λ * τ) / (τ * c)

    def _mismatch(self, λ: float) -> float:
        """Of a mode's kink at -Δ with the δ function there. It is zero at an eigenvalue."""
        τ, α, c, Δ = self.τ, self.α, self.speed, self.Δ
        p, q, ν = self._exponents(λ)
        return self.k - p - q - np.exp(-(p + ν) * Δ) / (τ * α * c**2 * (p + ν))

    def _modes(self, λ: float, ξ: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The right mode (E, h) and the left mode (φ, ψ)."""
        τ, α, c, Δ = self.τ, self.α, self.speed, self.Δ
        p, q, ν = self._exponents(λ)

        def tent(x: np.ndarray, up: float, down: float) -> np.ndarray:
            return np.exp(np.minimum(up * x, -down * x))

        h_at_zero = -np.exp(-p * Δ) / (τ * α * c**2)
        h = np.where(ξ < 0, h_at_zero * tent(ξ, ν, 0), 0)
        forced = -h_at_zero * np.exp(-ν * Δ) / ((ν - q) * (ν + p))
        E = (1 - forced) * tent(ξ + Δ, q, p) + forced * tent(ξ + Δ, ν, p)

        ψ = tent(ξ + Δ, p, ν) / (c * (p + ν))
        ψ_at_zero = np.exp(-ν * Δ) / (c * (p + ν))
        φ = (self.k * tent(ξ + Δ, p, q) - ψ_at_zero * tent(ξ, p, q) / (τ * α * c)) / (p + q)
        return np.array([E, h]), np.array([φ, ψ])

    def edges(self) -> np.ndarray:
        size = _ELEMENT / self.k
        tail = _graded(size, _FAR * max(self.τ * self.speed, 1 / self.speed))[1:]
        core = np.linspace(-self.Δ, 0, 2 + int(self.Δ / size))
        return np.concatenate([-self.Δ - tail[::-1], core, tail])


def _slow_speed(τ: float, α: float) -> float:
    """The lesser root c of (67). With σ = τc², that is ln τ = ln((1 + σ)(1 + α)) + b/σ, where b = ln(1 + 1/α)."""
    b = np.log1p(1 / α)

    def log_τ(σ: float) -> float:
        return np.log((1 + σ) * (1 + α)) + b / σ

    fold = (b + np.sqrt(b**2 + 4 * b)) / 2  # the σ at which the slow and the fast front meet
    if log_τ(fold) >= np.log(τ):
        least = _rounded_up(np.exp(log_τ(fold)), 4)
        raise NoCriticalSolution(f"I_Na has no front at tau = {τ:g}, alpha = {α:g}: tau must exceed {least:.10g}.")
    σ = scipy.optimize.brentq(lambda σ: log_τ(σ) - np.log(τ), _EXACT, fold, xtol=_EXACT)
    return float(np.sqrt(σ / τ))


def _graded(size: float, length: float) -> np.ndarray:
    """Edges from 0 to about `length`, of elements that start at `size` and grow."""
    unit = size / (_GROWTH - 1)
    return unit * (_GROWTH ** np.arange(np.log1p(length / unit) / np.log(_GROWTH) + 1) - 1)


def _rounded_up(least: float, decimals: int) -> float:
    """A lower limit as a message gives it, so that the number shown is allowed."""
    return float(np.ceil(least * 10**decimals) / 10**decimals)
