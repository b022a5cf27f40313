"""The least-squares problem of a classical law, and how well it fixes each constant."""

import itertools
import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import scipy

_RANGE = 1e4  # τ is sought within this factor of the durations; beyond, the curve's shape changes by under 1e-4
_STARTS = 40  # values of τ that a fit may start from: about four a decade
_STARTING_RATIOS = (1e-6, 0.03, 0.3)  # of τ to λ: no, slow and quick accommodation
_TO_ROUNDING = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 2000}  # so that exact data fit exactly
_LEAST_SCATTER = 1e-7  # no data count as better than this: a least-squares minimum is located to only √ε
_CHANCE = 1e-3  # a misfit that the given errors make less likely than this gets a warning
_NUDGE = 1e-8  # √ε, the best step for a forward difference
_UPPER_TAIL = 0.975  # of a 95 % interval
_COARSE = 40  # values of each unknown in a scan that closes in
_FINE = {1: 2000, 2: 150}  # and in the last, for one unknown or two. Each end is found to that share of its interval.
_BLOCK = 2**20  # residuals at once: 8 MB
_MOST_ZOOMS = 12  # each can narrow the scan twentyfold, and so they reach from the limits to rounding


class Law(Protocol):
    """I = I_rh × shape. Its unknowns p are ln I_rh, ln τ and, if it accommodates, the ratio of τ to that time."""

    @property
    def name(self) -> str: ...

    @property
    def accommodates(self) -> bool: ...

    def log_shape(self, t: np.ndarray, τ: Any, ratio: Any = 0.0) -> np.ndarray: ...

    def constants(self, p: np.ndarray) -> dict[str, float]: ...


class Regression:
    """Least squares on logarithms."""

    def __init__(self, law: Law, t: np.ndarray, logs: np.ndarray, errors: np.ndarray | None) -> None:
        self.law = law
        self.t = t
        self.logs = logs
        self.count = 3 if law.accommodates else 2
        #: Of a point of weight 1, if the data's relative errors are known.
        self.scatter = None if errors is None else float(errors.min())
        self.weights = np.ones(len(t)) if errors is None else errors.min() / errors

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest ln τ."""
        return math.log(self.t.min() / _RANGE), math.log(self.t.max() * _RANGE)

    def misfit(self, p: np.ndarray) -> np.ndarray:
        return p[0] + self.law.log_shape(self.t, math.exp(p[1]), *p[2:]) - self.logs

    def spread(self, p: np.ndarray) -> float:
        """The sum of squared misfits, with the best rheobase in place of p's."""
        return float(np.sum(self.weighted_misfit(self.levelled(p)) ** 2))

    def weighted_misfit(self, p: np.ndarray) -> np.ndarray:
        return self.weights * self.misfit(p)

    def levelled(self, p: np.ndarray) -> np.ndarray:
        """p with the best rheobase."""
        return np.append(p[0] - np.average(self.misfit(p), weights=self.weights**2), p[1:])

    def excess_scatter(self, p: np.ndarray) -> float:
        """The misfit over what known errors lead one to expect, if chance cannot explain it. Otherwise 0."""
        spare = len(self.t) - self.count
        if self.scatter is None or not spare:
            return 0.0
        chi_squared = self.spread(p) / self.scatter**2
        return math.sqrt(chi_squared / spare) if scipy.special.chdtrc(spare, chi_squared) < _CHANCE else 0.0

    def solve(self) -> np.ndarray:
        low, high = self.limits
        count = self.count
        grid = itertools.product([0], np.linspace(low + 1, high - 1, _STARTS), _STARTING_RATIOS)
        start = min((np.array(p[:count]) for p in grid), key=self.spread)
        start = self.levelled(start)
        bounds = ([-np.inf, low, 0][:count], [np.inf, high, 1][:count])
        return scipy.optimize.least_squares(self.weighted_misfit, start, "3-point", bounds, **_TO_ROUNDING).x

    def with_time_constant(self, p: np.ndarray, log_tau: float) -> np.ndarray:
        """p with another τ and, as far as λ >= τ allows, the same λ."""
        return np.array([p[0], log_tau, *np.minimum(p[2:] * math.exp(log_tau - p[1]), 1)])

    def relative_errors(self, p: np.ndarray) -> dict[str, float]:
        """Each parameter's standard error over its value, and `inf` for one that the data leave open.

        A parameter is open if its limit, 0 or ∞, fits within the scatter too. The slopes of the fit cannot
        tell that: towards a limit they vanish, and rounding would decide.
        """
        values = self.law.constants(p)
        spare = len(self.t) - self.count
        least = self.spread(p)
        scatter = max(math.sqrt(least / spare), _LEAST_SCATTER) if spare else _LEAST_SCATTER
        scatter = self.scatter or scatter

        def fits(other: np.ndarray) -> bool:
            return self.spread(other) <= least + scatter**2

        may_vanish, may_grow = (fits(self.with_time_constant(p, limit)) for limit in self.limits)
        free = list(range(self.count))
        if may_vanish or may_grow:
            free.remove(1)  # ln τ
        sizes = self._sensitivities(p, free)
        errors = dict(zip(values, np.where(np.isnan(sizes), np.inf, scatter * sizes).tolist(), strict=True))

        if not (spare or self.scatter):
            errors = dict.fromkeys(values, math.nan)
        if may_vanish or may_grow:
            errors["time_constant"] = errors["chronaxie"] = math.inf
        if may_grow:  # only the product of the two, the charge, is known
            errors["rheobase"] = math.inf
        if self.law.accommodates and fits(np.array([p[0], p[1], 0])):
            errors["accommodation"] = math.inf
        return errors

    def intervals(self, p: np.ndarray) -> dict[str, tuple[float, float]]:
        """The range of each constant over all the laws that fit nearly as well as the best, p."""
        spare = len(self.t) - self.count
        least = self.spread(p)
        if self.scatter and not self.excess_scatter(p):
            margin = self.scatter * scipy.special.ndtri(_UPPER_TAIL)
        elif spare:
            margin = math.sqrt(least / spare) * scipy.special.stdtrit(spare, _UPPER_TAIL)
        else:
            return dict.fromkeys(self.law.constants(p), (0.0, math.inf))
        allowed = least + max(margin, _LEAST_SCATTER) ** 2

        # The shapes are scanned, closing in on those that fit. For each, the rheobases that fit are known exactly.
        limits = np.array([self.limits, (0, 1)][: self.count - 1])
        box = limits
        for _ in range(_MOST_ZOOMS):
            shapes, _, _, steps = self._scan(p, box, _COARSE, allowed)
            padding = steps + np.ptp(shapes, axis=1) / 4  # lest a narrow ridge be cut short
            box = np.transpose([shapes.min(axis=1) - padding, shapes.max(axis=1) + padding]).clip(*limits.T[..., None])
        shapes, levels, room, _ = self._scan(p, box, _FINE[len(box)], allowed)

        # Every other constant is τ times a function of the ratio.
        ratios, which = np.unique(shapes[1:].T, axis=0, return_inverse=True)
        per_tau = [self.law.constants(np.array([0, 0, *ratio])) for ratio in ratios]
        taus = np.exp(shapes[0])
        may_grow = shapes[0] == self.limits[1]  # then only the charge, τ times the rheobase, is known
        lows = np.where(shapes[0] == self.limits[0], 0, taus)
        highs = np.where(may_grow, np.inf, taus)
        result = {"rheobase": (np.where(may_grow, 0, np.exp(levels - room)).min(), np.exp(levels + room).max())}
        for name in list(per_tau[0])[1:]:
            factors = np.array([constants[name] for constants in per_tau])[which]
            factors[np.isnan(factors)] = np.inf  # a law that never comes down to twice its rheobase
            is_finite = factors < np.inf
            result[name] = (lows[is_finite] * factors[is_finite]).min(initial=np.inf), (highs * factors).max()
        return {name: (float(low), float(high)) for name, (low, high) in result.items()}

    def _scan(self, p: np.ndarray, box: np.ndarray, side: int, allowed: float) -> tuple[np.ndarray, ...]:
        """The shapes of a grid that fit, as [unknown, shape]; the best ln rheobase and its leeway; the grid's steps."""
        axes = [np.linspace(low, high, side) for low, high in box]
        shapes = np.column_stack([p[1:], np.reshape(np.meshgrid(*axes), (len(box), -1))])
        squares = self.weights**2

        def level_and_spread(block: np.ndarray) -> np.ndarray:
            gaps = self.logs - self.law.log_shape(self.t, np.exp(block[0])[:, None], *block[1:, :, None])
            levels = gaps @ squares / squares.sum()
            return np.array([levels, (gaps - levels[:, None]) ** 2 @ squares])

        blocks = np.array_split(shapes, 1 + shapes.size * len(self.t) // _BLOCK, axis=1)
        levels, spreads = np.hstack([level_and_spread(block) for block in blocks])
        fits = spreads <= allowed
        room = np.sqrt((allowed - spreads[fits]) / squares.sum())
        return shapes[:, fits], levels[fits], room, np.ptp(box, axis=1) / (side - 1)

    def _sensitivities(self, p: np.ndarray, free: list[int]) -> np.ndarray:
        """Each parameter's relative error for unit scatter in the data, if only some of the unknowns are fitted."""

        def logs(other: np.ndarray) -> np.ndarray:
            values = self.law.constants(other)
            return np.log([values["rheobase"], values["time_constant"], values["chronaxie"]])

        gradients = _slopes(logs, p)
        if self.law.accommodates:
            gradients = np.vstack([gradients, [0, 1, -1 / max(p[2], np.finfo(float).eps)]])  # λ = τ / ratio
        _, singular, axes = np.linalg.svd(_slopes(self.weighted_misfit, p)[:, free], full_matrices=False)
        return np.linalg.norm(gradients[:, free] @ axes.T / np.maximum(singular, np.finfo(float).eps), axis=1)


def _slopes(function: Callable[[np.ndarray], np.ndarray], p: np.ndarray) -> np.ndarray:
    """[output, unknown]. Forward steps of a fixed size, since Hill's ratio may be 0 and may not go below."""
    return np.transpose([(function(p + _NUDGE * axis) - function(p)) / _NUDGE for axis in np.eye(len(p))])
