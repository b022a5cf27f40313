"""Periodic waves, and following a branch of them by pseudo-arclength continuation."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import NoCriticalSolution, NotConverged
from ..medium.mesh import Mesh
from ..solver.scales import Scales
from .frame import DEGREE, Frame, carry, roughness
from .newton import Bordered, newton

#: The three parameters of a wave, each scaled to order 1.
SPEED, PERIOD, CURRENT = range(3)
UP, DOWN = 1, -1

_RIPPLE = 1 / 20  # of a kick: still nearly a sine, and yet clear of the singular Hopf point
_VOLTAGES = 1000  # scanned for a Hopf point, which lies low in the range
_NEUTRAL = 1e-4  # of its frequency: with more damping, the scan only jumped from one oscillation to another
# In the distance between waves, the speed counts most, since the branches differ in it, and gates count least.
_STATE_WEIGHT, _GATE_SHARE, _SPEED_WEIGHT = 0.15, 0.1, 5
_USUAL_KICK = 0.05  # of the height. Voltages count in kicks, but in no smaller ones, or the steps would be tiny.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.005, 0.15, 1e-6  # in that distance; the longest still draws a curve
_STEP_FACTORS = {1: 1.5, 2: 1.5, 3: 1.15}  # by the iterations that the last step took, so that they stay near three
_AFTER_A_HARD_STEP, _MOST_ITERATIONS = 0.8, 6  # halving the step is cheaper than iterating longer
_MOST_STEPS = 2500  # a branch takes a few hundred
_TOLERANCE, _NUDGE = 1e-6, 1e-6  # of Newton's last step, whose square is the error; of central differences
_SHARPEST_TURN = 1.3  # sec² of 29 degrees. After a sharper one, it may be on another branch.
_REVERSED = -1e-3  # a tangent that opposes the heading by less is taken as square to it
_STANDING, _FASTEST = 0.02, 10  # of the stable speed: a branch ends in a standing pattern, or in uniform oscillation
_FLAT = 0.5  # of a kick: a branch of such small waves is about to end at a Hopf point, and a step could pass it
_STEPS_BACK = 6  # to zero current from one step beyond it, each short enough for Newton's method
_SMOOTH, _FEWEST_ELEMENTS, _MOST_ELEMENTS = 1e-6, 8, 200  # the last Legendre terms; speeds are good to 1e-7 then
_REMESHING, _GRADING = (0.7, 2), 3  # the most change in density at once, and from an element to its neighbour


class Wave(NamedTuple):
    """A periodic wave, or a direction in which to change one."""

    mesh: Mesh
    state: np.ndarray
    values: np.ndarray  # speed over the reference speed, ln period, current over the reference current


#: Whether to stop, given a wave and the tangent to its branch.
Stop = Callable[[Wave, Wave], bool]


def _direction(wave: Wave, parameter: int, sign: float) -> Wave:
    """The direction in which one parameter changes."""
    return Wave(wave.mesh, np.zeros_like(wave.state), sign * np.eye(3)[parameter])


def longer_than(period: float) -> Stop:
    """Stop when the period has grown past this."""
    return lambda wave, tangent: wave.mesh.edges[-1] >= period and tangent.values[PERIOD] > 0


class Family:
    """The periodic waves of a medium."""

    def __init__(self, scales: Scales, speed: float) -> None:
        self.scales, self.medium = scales, scales.medium
        self.speed, self.current = speed, scales.kick / scales.rise  # the units of a wave's values

    def _equilibrium(self, voltage: float, near: np.ndarray) -> np.ndarray:
        """The steady state with this voltage, which the current -f_V holds in place."""
        sizes = np.where(np.isfinite(self.scales.sizes), self.scales.sizes, 1)[1:]
        found = scipy.optimize.root(
            lambda y: self.medium.rates(np.append(voltage, y * sizes))[1:] / sizes, near[1:] / sizes, tol=1e-13
        )
        return np.append(voltage, found.x * sizes)

    def _ripple(self, state: np.ndarray) -> tuple[complex, np.ndarray]:
        """The least damped oscillation e^(μξ) about a steady state: D μ² + c μ + J is singular."""
        count, d = len(state), len(self.medium.diffusion)
        slopes, first_order = self.medium.jacobian(state), np.zeros((count + d, count + d))
        first_order[:d, count:] = np.eye(d)
        first_order[d:count, :count] = -slopes[d:] / self.speed
        first_order[count:] = -np.hstack([slopes[:d], self.speed * np.eye(d)]) / self.medium.diffusion[:, None]
        values, vectors = np.linalg.eig(first_order)
        best = np.argmin(np.where(values.imag > 0, abs(values.real), np.inf))
        return values[best], vectors[:count, best]

    def _damping(self, voltage: float, near: np.ndarray) -> float:
        return self._ripple(self._equilibrium(voltage, near))[0].real

    def from_hopf_point(self) -> Wave:
        """A small wave, born at the first Hopf point above rest. That point's current becomes the unit `current`."""
        waves = self._follow(*self._hopf(), [PERIOD, CURRENT])
        return next(wave for wave, _ in waves if np.ptp(wave.state[0]) > _RIPPLE * self.scales.kick)

    def _hopf(self) -> tuple[Wave, Wave]:
        """The Hopf point as a wave of no amplitude, and the direction in which it grows."""
        state, damping = self.medium.rest, math.nan
        for voltage in self.medium.rest[0] + np.linspace(0, self.scales.height, _VOLTAGES):
            below, state = state, self._equilibrium(voltage, state)
            exponent = self._ripple(state)[0]
            damping_below, damping = damping, exponent.real if exponent.imag > 0 else math.nan
            if not damping_below * damping < 0:
                continue
            neutral = scipy.optimize.brentq(self._damping, below[0], voltage, (state,))
            steady = self._equilibrium(neutral, state)
            exponent, shape = self._ripple(steady)
            current = -self.medium.rates(steady)[0]
            if abs(exponent.real) < _NEUTRAL * exponent.imag and current > 0:
                self.current = current
                mesh = Mesh(np.linspace(0, 2 * np.pi / exponent.imag, _FEWEST_ELEMENTS + 1), DEGREE)
                ripple = (shape[:, None, None] / shape[0] * np.exp(1j * exponent.imag * mesh.inside())).real
                uniform = np.broadcast_to(steady[:, None, None], ripple.shape)
                return Wave(mesh, uniform, np.array([1, np.log(mesh.edges[-1]), 1])), Wave(mesh, ripple, np.zeros(3))
        raise NoCriticalSolution(f"No uniform current gives {self.medium.label} a Hopf point.")

    def _correct(self, base: Wave, heading: Wave, step: float, free: list[int]) -> tuple[Wave, Wave, int]:
        """The wave a distance `step` from `base` along `heading`, the tangent there, and the iterations taken."""
        frame, sizes = Frame(self.scales, base.mesh, "periodic"), base.mesh.sizes
        n, origin = frame.size, np.append(frame.vector(base.state), base.values[free])
        along = np.append(frame.vector(heading.state + self.medium.rest[:, None, None]), heading.values[free])
        # Distance counts each unknown alike, so the finely meshed parts count most.
        metric = np.full(n + 2, _STATE_WEIGHT * len(self.medium.variables) / n)
        metric[n:] = [_SPEED_WEIGHT if parameter == SPEED else 1 for parameter in free]
        metric[frame.place[0].max() + 1 : n] *= _GATE_SHARE
        metric[: frame.place[0].max() + 1] *= min(1, self.scales.kick / self.scales.height / _USUAL_KICK) ** 2
        along /= np.sqrt(along @ (metric * along))
        guess = origin + step * along
        rows = np.array([np.append(frame.phase(guess[:n]), [0, 0]), metric * along])

        def unpack(z: np.ndarray) -> tuple[Frame, np.ndarray]:
            values = base.values.copy()
            values[free] = z[n:]
            # A change of period goes mostly to the long elements, where little happens.
            stretched = sizes * np.exp((values[PERIOD] - base.values[PERIOD]) * sizes * sizes.sum() / (sizes @ sizes))
            return Frame(self.scales, Mesh(np.append(0, np.cumsum(stretched)), DEGREE), "periodic"), values

        def equation(z: np.ndarray) -> np.ndarray:
            moved, values = unpack(z)
            return moved.residual(z[:n], self.speed * values[SPEED], self.current * values[CURRENT])

        def residual(z: np.ndarray) -> np.ndarray:
            return np.append(equation(z), rows @ (z - guess))

        def linearise(z: np.ndarray) -> Bordered:
            moved, values = unpack(z)
            nudges = _NUDGE * np.eye(2, n + 2, n)
            columns = np.transpose([(equation(z + nudge) - equation(z - nudge)) / (2 * _NUDGE) for nudge in nudges])
            latest[:] = [Bordered(moved.matrix(z[:n], self.speed * values[SPEED]), columns, rows)]
            return latest[0]

        latest: list[Bordered] = []
        z, iterations = newton(residual, linearise, guess, _TOLERANCE, _MOST_ITERATIONS)
        moved, values = unpack(z)
        values[PERIOD] = np.log(moved.mesh.edges[-1])
        tangent, rates = latest[0].solve(np.eye(1, n + 2, n + 1)[0]), np.zeros(3)
        rates[free] = tangent[n:]
        if step and tangent @ (metric * tangent) > _SHARPEST_TURN:
            raise NotConverged("The continuation of periodic waves turns too sharply.")
        found = Wave(moved.mesh, moved.state(z[:n]), values)
        return found, Wave(moved.mesh, moved.right_mode(tangent[:n]), rates), iterations

    def vary(self, wave: Wave, parameter: int, way: int, adjusting: int, until: Stop) -> Wave:
        """Follow the branch on which two parameters change, setting out with the first going UP or DOWN."""
        waves = self._follow(wave, _direction(wave, parameter, way), sorted([parameter, adjusting]))
        return next(found for found, tangent in waves if until(found, tangent))

    def back_to_no_current(self, wave: Wave) -> Wave:
        """From a wave that is one step beyond it."""
        for current in np.linspace(wave.values[CURRENT], 0, _STEPS_BACK + 1)[1:]:
            wave = wave._replace(values=np.append(wave.values[:CURRENT], current))
            wave = self._correct(wave, _direction(wave, CURRENT, 1), 0, [SPEED, CURRENT])[0]
        return wave._replace(values=np.append(wave.values[:CURRENT], 0))

    def both_ways(self, wave: Wave, longest: float) -> np.ndarray:
        """The values of each wave on the whole curve through this one, from its slower end."""
        curve = np.vstack([self._branch(wave, DOWN, longest)[:0:-1], self._branch(wave, UP, longest)])
        return curve if curve[0, SPEED] < curve[-1, SPEED] else curve[::-1]

    def _branch(self, wave: Wave, way: int, longest: float) -> np.ndarray:
        """Each wave's values from this one on, with the period going one `way` at first, until it ends."""
        points = [wave.values]
        for found, tangent in self._follow(wave, _direction(wave, PERIOD, way), [SPEED, PERIOD]):
            points.append(found.values)
            is_flat = np.ptp(found.state[0]) < _FLAT * self.scales.kick
            if longer_than(longest)(found, tangent) or found.values[SPEED] < _STANDING or is_flat:
                break
        return np.array(points)

    def _follow(self, wave: Wave, heading: Wave, free: list[int]) -> Iterator[tuple[Wave, Wave]]:
        """Wave after wave along a branch, with the tangent at each, while two parameters vary."""
        step, fresh = _FIRST_STEP, not heading.state.any()
        for _ in range(_MOST_STEPS):
            try:
                # A new mesh stretches differently, which changes the tangent: a step of zero finds it again.
                if fresh:
                    wave, tangent, _ = self._correct(wave, heading, 0, free)
                    sign = -1 if tangent.values @ heading.values < _REVERSED else 1
                    heading = Wave(tangent.mesh, sign * tangent.state, sign * tangent.values)
                found, tangent, iterations = self._correct(wave, heading, step, free)
            except NotConverged:
                if fresh or not np.ptp(wave.state[0]):  # else blame the tangent. The Hopf point has no other.
                    step /= 2
                fresh = bool(np.ptp(wave.state[0]))
                if step < _SHORTEST_STEP:
                    break
                continue
            if found.values[SPEED] > _FASTEST:
                break
            yield found, tangent
            step, fresh = min(step * _STEP_FACTORS.get(iterations, _AFTER_A_HARD_STEP), _LONGEST_STEP), False
            mesh = _remesh(found)
            wave, heading = (Wave(mesh, carry(w.mesh, w.state, mesh), w.values) for w in (found, tangent))
        raise NotConverged(
            f"The continuation of periodic waves stalled at speed {self.speed * wave.values[SPEED]:.5g} and "
            f"period {wave.mesh.edges[-1]:.5g}. For the slow pulse alone, use critical_solution."
        )


def _remesh(wave: Wave) -> Mesh:
    """Elements that share the roughness equally."""
    mesh = wave.mesh
    density = np.clip((roughness(mesh, wave.state) / _SMOOTH) ** (1 / DEGREE), *_REMESHING) / mesh.sizes
    for _ in range(3):  # each pass reaches one element further
        density = np.maximum(density, np.maximum(np.roll(density, 1), np.roll(density, -1)) / _GRADING)
    marks = np.append(0, np.cumsum(density * mesh.sizes))
    count = min(max(_FEWEST_ELEMENTS, math.ceil(marks[-1])), _MOST_ELEMENTS)
    return Mesh(np.interp(np.linspace(0, marks[-1], count + 1), marks, mesh.edges), DEGREE)
