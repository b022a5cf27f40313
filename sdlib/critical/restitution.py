"""The paper's Algorithm 3: periodic waves, continued from a Hopf point to the solitary pulses."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..ground.errors import Array, NoCriticalSolution, NotConverged, frozen, positive
from ..ground.model import Model
from ..simulation.mesh import Mesh
from ..simulation.scales import Scales
from ..simulation.survey import survey
from .operator import Bordered, Frame, carry, newton, roughness
from .solution import require_smooth_waves

_DEGREE, _SMOOTH, _MOST_STEPS, _MOST_ELEMENTS = 8, 1e-6, 2500, 200
# The three parameters of a wave, each scaled to order 1.
_SPEED, _PERIOD, _CURRENT = range(3)


@dataclass(frozen=True, eq=False, repr=False)
class Restitution:
    """The speed of periodic waves against their spatial period.

    The points run along the curve: from the longest period on the slow branch, round the fold, to the
    longest on the fast branch. So `speeds[0]` approximates the critical pulse's, and `speeds[-1]` the
    stable pulse's.
    """

    periods: Array
    speeds: Array
    #: True on the fast branch, which begins at the shortest period.
    fast: Array
    #: The uniform current I_ext at the Hopf point where the continuation began.
    hopf_current: float

    def __repr__(self) -> str:
        return (
            f"<Restitution: {len(self.periods)} waves with periods {self.periods.min():.5g} to "
            f"{self.periods.max():.5g}; slow speed {self.speeds[0]:.7g}, fast speed {self.speeds[-1]:.7g}>"
        )


def restitution(model: Model, longest: float | None = None) -> Restitution:
    """The conduction velocity restitution curve, by pseudo-arclength continuation.

    A uniform current is raised until the equilibrium has a Hopf bifurcation in the frame of the stable
    pulse. The periodic waves born there are followed down in speed to a fold, then down in current to zero,
    and from there in speed and period, both ways.

    Args:
        model: a smooth model that carries pulses.
        longest: the period at which each branch ends. Default: 3000 widths of a front.

    Raises:
        NoCriticalSolution: the model has no pulse, or no Hopf point.
        NotConverged: the continuation stalled.
    """
    medium = survey(model)
    scales = medium.scales
    require_smooth_waves(medium)
    if len(scales.rest) == 1:
        raise NoCriticalSolution(f"{model!r} has one variable, so it carries fronts and no periodic waves.")
    end = 3000 * scales.width if longest is None else positive("longest", longest)
    family = _Family(scales, medium.evidence.speed)
    hopf, ripple = family.hopf()
    wave = family.until(hopf, ripple, [_PERIOD, _CURRENT], lambda w, _: np.ptp(w.state[0]) > scales.sizes[0] / 20)
    wave = family.until(wave, _vary(wave, _SPEED, -1), [_SPEED, _PERIOD], lambda _, t: t.values[_SPEED] > 0)
    start = family.switch_off(wave)
    slow, quick = (family.branch(start, sign, end) for sign in (-1, 1))
    values = np.vstack([slow[:0:-1], quick])
    values = values if values[0, _SPEED] < values[-1, _SPEED] else values[::-1]
    if values[-1, _SPEED] < (1 + 1e-3) * values[0, _SPEED]:
        raise NotConverged("The continuation turned back along the branch it came by. Use critical_solution.")
    periods = np.exp(values[:, _PERIOD])
    fast = np.arange(len(periods)) >= periods.argmin()
    return Restitution(frozen(periods), frozen(family.speed * values[:, _SPEED]), frozen(fast), float(family.current))


class _Wave(NamedTuple):
    """A periodic wave, or a direction in which to change one."""

    mesh: Mesh
    state: Array
    values: Array  # speed over the reference speed, ln period, current over the reference current


def _vary(wave: _Wave, parameter: int, sign: float) -> _Wave:
    """The direction in which one parameter changes."""
    return _Wave(wave.mesh, 0 * wave.state, sign * np.eye(3)[parameter])


def _longer_than(period: float) -> Callable[[_Wave, _Wave], bool]:
    return lambda wave, tangent: wave.mesh.edges[-1] >= period and tangent.values[_PERIOD] > 0


class _Family:
    """The periodic waves of a medium."""

    def __init__(self, scales: Scales, speed: float) -> None:
        self.scales, self.speed, self.current = scales, speed, scales.sizes[0] / scales.rise

    def _equilibrium(self, voltage: float, near: Array) -> Array:
        """The steady state with this voltage, which the current -f_V holds in place."""
        model, sizes = self.scales.model, np.where(np.isfinite(self.scales.sizes), self.scales.sizes, 1)[1:]
        found = scipy.optimize.root(
            lambda y: model.rates(np.append(voltage, y * sizes))[1:] / sizes, near[1:] / sizes, tol=1e-13
        )
        return np.append(voltage, found.x * sizes)

    def _ripple(self, state: Array) -> tuple[complex, Array]:
        """The least damped oscillation e^(μξ) about a steady state: D μ² + c μ + J is singular."""
        count, d = len(state), len(self.scales.diffusion)
        slopes, first_order = self.scales.model.jacobian(state), np.zeros((count + d, count + d))
        first_order[:d, count:] = np.eye(d)
        first_order[d:count, :count] = -slopes[d:] / self.speed
        first_order[count:] = -np.hstack([slopes[:d], self.speed * np.eye(d)]) / self.scales.diffusion[:, None]
        values, vectors = np.linalg.eig(first_order)
        best = np.argmin(np.where(values.imag > 0, abs(values.real), np.inf))
        return values[best], vectors[:count, best]

    def hopf(self) -> tuple[_Wave, _Wave]:
        """The first Hopf point above rest, as a wave of no amplitude, and the direction in which it grows."""
        scales, state, damping = self.scales, self.scales.rest, math.nan
        for voltage in scales.rest[0] + np.linspace(0, scales.height, 1000):
            before, state = state, self._equilibrium(voltage, state)
            exponent = self._ripple(state)[0]
            crossed, damping = damping * exponent.real < 0, exponent.real if exponent.imag > 0 else math.nan
            if not (crossed and exponent.imag > 0):
                continue
            voltage = scipy.optimize.brentq(
                lambda v, near=state: self._ripple(self._equilibrium(v, near))[0].real, before[0], voltage
            )
            steady = self._equilibrium(voltage, state)
            exponent, shape = self._ripple(steady)
            current = -scales.model.rates(steady)[0]
            if abs(exponent.real) < 1e-4 * exponent.imag and current > 0:
                self.current = current
                mesh = Mesh(np.linspace(0, 2 * np.pi / exponent.imag, 9), _DEGREE)
                ripple = (shape[:, None, None] / shape[0] * np.exp(1j * exponent.imag * mesh.inside())).real
                wave = _Wave(mesh, steady[:, None, None] + 0 * ripple, np.array([1, np.log(mesh.edges[-1]), 1]))
                return wave, _Wave(mesh, ripple, np.zeros(3))
        raise NoCriticalSolution(
            f"No uniform current gives {scales.model!r} a Hopf point, so this method has nowhere to start. "
            "For the slow pulse alone, use critical_solution."
        )

    def _correct(self, base: _Wave, heading: _Wave, step: float, free: list[int]) -> tuple[_Wave, _Wave, int]:
        """The wave a distance `step` from `base` along `heading`, the tangent there, and the iterations taken."""
        frame, sizes = Frame(self.scales, base.mesh, "periodic"), base.mesh.sizes
        n, origin = frame.size, np.append(frame.vector(base.state), base.values[free])
        along = np.append(frame.vector(heading.state + self.scales.rest[:, None, None]), heading.values[free])
        # Distance counts each unknown alike, so the finely meshed parts count most.
        metric = np.append(np.full(n, 0.15 * len(self.scales.rest) / n), 4 * (np.array(free) == _SPEED) + 1)
        metric[frame.place[0].max() + 1 : n] *= 0.1
        along /= np.sqrt(along @ (metric * along))
        guess = origin + step * along
        rows = np.array([np.append(frame.phase(guess[:n]), [0, 0]), metric * along])

        def unpack(z: Array) -> tuple[Frame, Array]:
            values = base.values.copy()
            values[free] = z[n:]
            # A change of period goes mostly to the long elements, where little happens.
            stretched = sizes * np.exp((values[_PERIOD] - base.values[_PERIOD]) * sizes * sizes.sum() / (sizes @ sizes))
            return frame.moved(np.append(0, np.cumsum(stretched))), values

        def equation(z: Array) -> Array:
            moved, values = unpack(z)
            return moved.residual(z[:n], self.speed * values[_SPEED], self.current * values[_CURRENT])

        def linearise(z: Array) -> Bordered:
            moved, values = unpack(z)
            nudges = 1e-6 * np.eye(2, n + 2, n)
            columns = np.transpose([(equation(z + nudge) - equation(z - nudge)) / 2e-6 for nudge in nudges])
            latest[:] = [Bordered(moved.matrix(z[:n], self.speed * values[_SPEED]), columns, rows)]
            return latest[0]

        latest: list[Bordered] = []
        z, iterations = newton(lambda z: np.append(equation(z), rows @ (z - guess)), linearise, guess, 1e-6, 6)
        moved, values = unpack(z)
        values[_PERIOD] = np.log(moved.mesh.edges[-1])
        tangent, rates = latest[0].solve(np.eye(1, n + 2, n + 1)[0]), np.zeros(3)
        rates[free] = tangent[n:]
        if step and tangent @ (metric * tangent) > 1.3:  # it has turned by over 29 degrees, perhaps onto another branch
            raise NotConverged("The continuation of periodic waves turns too sharply.")
        return (
            _Wave(moved.mesh, moved.state(z[:n]), values),
            _Wave(moved.mesh, moved.right_mode(tangent[:n]), rates),
            iterations,
        )

    def until(self, wave: _Wave, heading: _Wave, free: list[int], stop: Callable[[_Wave, _Wave], bool]) -> _Wave:
        """The first wave along a branch that, with its tangent, satisfies `stop`."""
        return next(found for found, tangent in self.follow(wave, heading, free) if stop(found, tangent))

    def switch_off(self, wave: _Wave) -> _Wave:
        """From a fold, double the period along the faster branch and lower the current, until it is zero."""
        for _ in range(10):
            wave = self.until(wave, _vary(wave, _SPEED, 1), [_SPEED, _PERIOD], _longer_than(2 * wave.mesh.edges[-1]))
            wave = self.until(
                wave,
                _vary(wave, _CURRENT, -1),
                [_SPEED, _CURRENT],
                lambda w, t: w.values[_CURRENT] < 0 or t.values[_CURRENT] > 0,
            )
            if wave.values[_CURRENT] < 0:
                break
        else:
            raise NoCriticalSolution(
                f"The periodic waves of {self.scales.model!r} need a current: it has fronts, not pulses."
            )
        for current in np.linspace(wave.values[_CURRENT], 0, 7)[1:]:  # the last step overshot
            wave = wave._replace(values=np.append(wave.values[:_CURRENT], current))
            wave = self._correct(wave, _vary(wave, _CURRENT, 1), 0, [_SPEED, _CURRENT])[0]
        return wave._replace(values=wave.values * [1, 1, 0])

    def branch(self, wave: _Wave, sign: float, longest: float) -> Array:
        """The parameters of each wave from this one, one way, until the period grows past `longest`."""
        points = [wave.values]
        for found, tangent in self.follow(wave, _vary(wave, _PERIOD, sign), [_SPEED, _PERIOD]):
            points.append(found.values)
            if _longer_than(longest)(found, tangent):
                break
        return np.array(points)

    def follow(self, wave: _Wave, heading: _Wave, free: list[int]) -> Iterator[tuple[_Wave, _Wave]]:
        """Wave after wave along a branch, with the tangent at each, while two parameters vary."""
        step, fresh = 0.005, not heading.state.any()
        for _ in range(_MOST_STEPS):
            try:
                # A new mesh stretches differently, which changes the tangent: a step of zero finds it again.
                if fresh:
                    wave, tangent, _ = self._correct(wave, heading, 0, free)
                    sign = -1 if tangent.values @ heading.values < -1e-3 else 1
                    heading = _Wave(tangent.mesh, sign * tangent.state, sign * tangent.values)
                fresh = False
                found, tangent, iterations = self._correct(wave, heading, step, free)
            except NotConverged:
                step, fresh = step / 2, bool(np.ptp(wave.state[0]))  # the Hopf point itself is singular
                if step < 1e-6:
                    break
                continue
            yield found, tangent
            step = min(step * (1.5 if iterations <= 2 else 1.15 if iterations == 3 else 0.8), 0.15)
            mesh = _remesh(found)
            wave, heading = (_Wave(mesh, carry(w.mesh, w.state, mesh), w.values) for w in (found, tangent))
        raise NotConverged(
            f"The continuation of periodic waves stalled at speed {self.speed * wave.values[_SPEED]:.5g} and "
            f"period {wave.mesh.edges[-1]:.5g}. For the slow pulse alone, use critical_solution."
        )


def _remesh(wave: _Wave) -> Mesh:
    """Elements that share the roughness equally."""
    mesh = wave.mesh
    density = np.clip((roughness(mesh, wave.state) / _SMOOTH) ** (1 / _DEGREE), 0.7, 2) / mesh.sizes
    for _ in range(3):  # no element more than three times its neighbour
        density = np.maximum(density, np.maximum(np.roll(density, 1), np.roll(density, -1)) / 3)
    marks = np.append(0, np.cumsum(density * mesh.sizes))
    count = min(max(8, math.ceil(marks[-1])), _MOST_ELEMENTS)
    return Mesh(np.interp(np.linspace(0, marks[-1], count + 1), marks, mesh.edges), _DEGREE)
