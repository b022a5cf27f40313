"""Periodic waves, and following a branch of them by pseudo-arclength continuation."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import NoCriticalSolution, NotConverged
from ..medium.mesh import Mesh
from ..typed.model import Model
from .frame import DEGREE, Frame, carry, roughness
from .newton import Bordered, newton
from .results import CriticalSolution
from .ring import CURRENT, PERIOD, SPEED, Wave, critical_on_a_ring, stable_on_a_ring
from .solution import smooth_survey

_PARAMETERS = {"speed": SPEED, "period": PERIOD, "current": CURRENT}
_SIGNS = {"up": 1, "down": -1}

_RIPPLE = 1 / 20  # of a kick: still nearly a sine, and yet clear of the singular Hopf point
_VOLTAGES = 1000  # scanned for a Hopf point, which lies low in the range
_NEUTRAL = 1e-4  # of its frequency: with more damping, the scan only jumped from one oscillation to another
# In the distance between waves, the speed counts most, since the branches differ in it, and gates count least.
_STATE_WEIGHT = 0.15
_GATE_SHARE = 0.1
_SPEED_WEIGHT = 5
_USUAL_KICK = 0.05  # of the height. Voltages count in kicks, but in no smaller ones, or the steps would be tiny.
# Steps along a branch are measured in that distance.
_FIRST_STEP = 0.005  # cautious, since nothing is known yet of how the branch bends
_LONGEST_STEP = 0.15  # the points still draw a curve
_SHORTEST_STEP = 1e-6  # one that fails even so has stalled
_STEP_FACTORS = {1: 1.5, 2: 1.5, 3: 1.15}  # by the iterations that the last step took, so that they stay near three
_AFTER_A_HARD_STEP = 0.8  # the factor if it took more
_MOST_ITERATIONS = 6  # halving the step is cheaper than iterating longer
_MOST_STEPS = 2500  # a branch takes a few hundred
_TOLERANCE = 1e-6  # of Newton's last correction, whose square is the error
_NUDGE = 1e-6  # of central differences, whose error is then that of rounding
_SHARPEST_TURN = 1.3  # sec² of 29 degrees. After a sharper one, it may be on another branch.
_REVERSED = -1e-3  # a tangent that opposes the heading by less is taken as square to it
_STANDING = 0.02  # of the stable speed: a slower branch is ending in a standing pattern
_FASTEST = 10  # times the stable speed: a faster one is ending in uniform oscillation
_FLAT = 0.5  # of a kick: a branch of such small waves is about to end at a Hopf point, and a step could pass it
_STEPS_BACK = 6  # to zero current from one step beyond it, each short enough for Newton's method
_SMOOTH = 1e-6  # the last Legendre terms; speeds are good to 1e-7 then
_FEWEST_ELEMENTS = 8  # ample for the sine that a branch begins with
_MOST_ELEMENTS = 200  # which bounds the cost of a step
_REMESHING = (0.7, 2)  # the least and the greatest factor by which the density of elements changes at once
_GRADING = 3  # the most that it changes from an element to its neighbour


#: Whether to stop, given a wave and the tangent to its branch.
Stop = Callable[[Wave, Wave], bool]


class _Corrected(NamedTuple):
    """A wave that Newton's method has put on its branch."""

    wave: Wave
    tangent: Wave
    iterations: int


def _direction(wave: Wave, parameter: int, sign: float) -> Wave:
    """The direction in which one parameter changes."""
    return Wave(wave.mesh, np.zeros_like(wave.state), sign * np.eye(3)[parameter])


def _longer_than(period: float) -> Stop:
    """Stop when the period has grown past this."""
    return lambda wave, tangent: wave.mesh.edges[-1] >= period and tangent.values[PERIOD] > 0


class Family:
    """The periodic waves of a smooth model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._found = smooth_survey(model)
        self.scales = self._found.scales
        self.medium = self._found.medium
        #: Of a front.
        self.width = self.scales.width
        # The units of a wave's values.
        self.speed = self._found.criteria.speed
        self.current_unit = self.scales.kick / self.scales.rise

    def from_stable_pulse(self) -> Wave:
        """A simulated pulse, bent into a ring."""
        return stable_on_a_ring(self._found)

    def from_critical_pulse(self, pulse: CriticalSolution) -> Wave:
        """The same for the critical pulse."""
        return critical_on_a_ring(pulse, self.speed)

    def _equilibrium(self, voltage: float, near: np.ndarray) -> np.ndarray:
        """The steady state with this voltage, which the current -f_V holds in place."""
        sizes = np.where(np.isfinite(self.scales.sizes), self.scales.sizes, 1)[1:]

        def rates(scaled: np.ndarray) -> np.ndarray:
            return self.medium.rates(np.append(voltage, scaled * sizes))[1:] / sizes

        found = scipy.optimize.root(rates, near[1:] / sizes, tol=1e-13)
        return np.append(voltage, found.x * sizes)

    def _ripple(self, state: np.ndarray) -> tuple[complex, np.ndarray]:
        """The least damped oscillation e^(μξ) about a steady state: D μ² + c μ + J is singular."""
        count = len(state)
        d = len(self.medium.diffusion)
        slopes = self.medium.jacobian(state)
        first_order = np.zeros((count + d, count + d))
        first_order[:d, count:] = np.eye(d)
        first_order[d:count, :count] = -slopes[d:] / self.speed
        first_order[count:] = -np.hstack([slopes[:d], self.speed * np.eye(d)]) / self.medium.diffusion[:, None]
        values, vectors = np.linalg.eig(first_order)
        best = np.argmin(np.where(values.imag > 0, abs(values.real), np.inf))
        return values[best], vectors[:count, best]

    def _damping(self, voltage: float, near: np.ndarray) -> float:
        return self._ripple(self._equilibrium(voltage, near))[0].real

    def from_hopf_point(self) -> Wave:
        """A small wave, born at the first Hopf point above rest. That point's current becomes `current_unit`."""
        waves = self._follow(*self._hopf(), [PERIOD, CURRENT])
        return next(wave for wave, _ in waves if np.ptp(wave.state[0]) > _RIPPLE * self.scales.kick)

    def _hopf(self) -> tuple[Wave, Wave]:
        """The Hopf point as a wave of no amplitude, and the direction in which it grows."""
        state = self.medium.rest
        damping = math.nan
        for voltage in self.medium.rest[0] + np.linspace(0, self.scales.height, _VOLTAGES):
            below = state
            state = self._equilibrium(voltage, state)
            exponent = self._ripple(state)[0]
            damping_below = damping
            damping = exponent.real if exponent.imag > 0 else math.nan
            if not damping_below * damping < 0:
                continue

            neutral = scipy.optimize.brentq(self._damping, below[0], voltage, (state,))
            steady = self._equilibrium(neutral, state)
            exponent, shape = self._ripple(steady)
            current = -self.medium.rates(steady)[0]
            if abs(exponent.real) < _NEUTRAL * exponent.imag and current > 0:
                self.current_unit = current
                return _birth(steady, exponent.imag, shape)
        raise NoCriticalSolution(f"No uniform current gives {self.medium.label} a Hopf point.")

    def _metric(self, frame: Frame, free: list[int]) -> np.ndarray:
        """The weight of each unknown in the distance between waves. Nodes count alike, so fine parts count most."""
        n = frame.size
        voltages = frame.place[0].max() + 1
        metric = np.full(n + 2, _STATE_WEIGHT * len(self.medium.variables) / n)
        metric[:voltages] *= min(1, self.scales.kick / self.scales.height / _USUAL_KICK) ** 2
        metric[voltages:n] *= _GATE_SHARE
        metric[n:] = [_SPEED_WEIGHT if parameter == SPEED else 1 for parameter in free]
        return metric

    def _correct(self, base: Wave, heading: Wave, step: float, free: list[int]) -> _Corrected:
        """The wave a distance `step` from `base` along `heading`."""
        frame = Frame(self.scales, base.mesh, "periodic")
        sizes = base.mesh.sizes
        n = frame.size
        origin = np.append(frame.vector(base.state), base.values[free])
        along = np.append(frame.vector(heading.state + self.medium.rest[:, None, None]), heading.values[free])
        metric = self._metric(frame, free)
        along /= np.sqrt(along @ (metric * along))
        guess = origin + step * along
        rows = np.array([np.append(frame.phase(guess[:n]), [0, 0]), metric * along])

        @functools.cache
        def stretched(change: float) -> Frame:
            """A change of period goes mostly to the long elements, where little happens."""
            longer = sizes * np.exp(change * sizes * sizes.sum() / (sizes @ sizes))
            return Frame(self.scales, Mesh(np.append(0, np.cumsum(longer)), DEGREE), "periodic")

        def unpack(z: np.ndarray) -> tuple[Frame, np.ndarray]:
            values = base.values.copy()
            values[free] = z[n:]
            return stretched(values[PERIOD] - base.values[PERIOD]), values

        def equation(z: np.ndarray) -> np.ndarray:
            moved, values = unpack(z)
            return moved.residual(z[:n], self.speed * values[SPEED], self.current_unit * values[CURRENT])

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
        found = Wave(moved.mesh, moved.state(z[:n]), values)

        tangent = latest[0].solve(np.eye(1, n + 2, n + 1)[0])
        if step and tangent @ (metric * tangent) > _SHARPEST_TURN:
            raise NotConverged("The continuation of periodic waves turns too sharply.")
        rates = np.zeros(3)
        rates[free] = tangent[n:]
        return _Corrected(found, Wave(moved.mesh, moved.right_mode(tangent[:n]), rates), iterations)

    def vary(self, wave: Wave, parameter: str, way: str, adjusting: str, until: Stop) -> Wave:
        """Follow the branch on which two parameters change, setting out with the first going "up" or "down"."""
        heading = _direction(wave, _PARAMETERS[parameter], _SIGNS[way])
        waves = self._follow(wave, heading, sorted([_PARAMETERS[parameter], _PARAMETERS[adjusting]]))
        return next(found for found, tangent in waves if until(found, tangent))

    def double_the_period(self, wave: Wave) -> Wave:
        """At the same current, on the side where the speed rises."""
        return self.vary(wave, "speed", "up", adjusting="period", until=_longer_than(2 * wave.mesh.edges[-1]))

    def back_to_no_current(self, wave: Wave) -> Wave:
        """From a wave that is one step beyond it."""
        for current in np.linspace(wave.values[CURRENT], 0, _STEPS_BACK + 1)[1:]:
            wave = wave._replace(values=np.append(wave.values[:CURRENT], current))
            wave = self._correct(wave, _direction(wave, CURRENT, 1), 0, [SPEED, CURRENT]).wave
        return wave._replace(values=np.append(wave.values[:CURRENT], 0))

    def both_branches(self, wave: Wave, longest: float) -> np.ndarray:
        """The periods and the speeds along the whole curve through this wave, from its slower end, as two rows."""
        down = self._branch(wave, _SIGNS["down"], longest)
        up = self._branch(wave, _SIGNS["up"], longest)
        values = np.vstack([down[:0:-1], up]).T
        curve = np.array([np.exp(values[PERIOD]), self.speed * values[SPEED]])
        return curve if values[SPEED, 0] < values[SPEED, -1] else curve[:, ::-1]

    def _branch(self, wave: Wave, sign: int, longest: float) -> np.ndarray:
        """Each wave's values from this one on, with the period going up or down at first, until it ends."""
        points = [wave.values]
        for found, tangent in self._follow(wave, _direction(wave, PERIOD, sign), [SPEED, PERIOD]):
            points.append(found.values)
            is_flat = np.ptp(found.state[0]) < _FLAT * self.scales.kick
            if _longer_than(longest)(found, tangent) or found.values[SPEED] < _STANDING or is_flat:
                break
        return np.array(points)

    def _follow(self, wave: Wave, heading: Wave, free: list[int]) -> Iterator[tuple[Wave, Wave]]:
        """Wave after wave along a branch, with the tangent at each, while two parameters vary."""
        step = _FIRST_STEP
        needs_tangent = not heading.state.any()
        for _ in range(_MOST_STEPS):
            try:
                # A new mesh stretches differently, which changes the tangent: a step of zero finds it again.
                if needs_tangent:
                    wave, tangent, _ = self._correct(wave, heading, 0, free)
                    sign = -1 if tangent.values @ heading.values < _REVERSED else 1
                    heading = Wave(tangent.mesh, sign * tangent.state, sign * tangent.values)
                found, tangent, iterations = self._correct(wave, heading, step, free)
            except NotConverged:
                is_hopf_point = not np.ptp(wave.state[0])
                if needs_tangent or is_hopf_point:  # else blame the tangent. The Hopf point has no other.
                    step /= 2
                needs_tangent = not is_hopf_point
                if step < _SHORTEST_STEP:
                    break
                continue
            if found.values[SPEED] > _FASTEST:
                break
            yield found, tangent

            step = min(step * _STEP_FACTORS.get(iterations, _AFTER_A_HARD_STEP), _LONGEST_STEP)
            needs_tangent = False
            mesh = _remesh(found)
            wave = Wave(mesh, carry(found.mesh, found.state, mesh), found.values)
            heading = Wave(mesh, carry(tangent.mesh, tangent.state, mesh), tangent.values)
        raise NotConverged(
            f"The continuation of periodic waves stalled at speed {self.speed * wave.values[SPEED]:.5g} and "
            f"period {wave.mesh.edges[-1]:.5g}. For the slow pulse alone, use critical_solution."
        )


def _birth(steady: np.ndarray, wavenumber: float, shape: np.ndarray) -> tuple[Wave, Wave]:
    """A steady state as a wave of no amplitude, and one period of the ripple that grows from it."""
    mesh = Mesh(np.linspace(0, 2 * np.pi / wavenumber, _FEWEST_ELEMENTS + 1), DEGREE)
    ripple = (shape[:, None, None] / shape[0] * np.exp(1j * wavenumber * mesh.inside())).real
    uniform = np.broadcast_to(steady[:, None, None], ripple.shape)
    values = np.array([1, np.log(mesh.edges[-1]), 1])
    return Wave(mesh, uniform, values), Wave(mesh, ripple, np.zeros(3))


def _remesh(wave: Wave) -> Mesh:
    """Elements that share the roughness equally."""
    mesh = wave.mesh
    refinement = (roughness(mesh, wave.state) / _SMOOTH) ** (1 / DEGREE)
    density = np.clip(refinement, *_REMESHING) / mesh.sizes
    for _ in range(3):  # each pass reaches one element further
        neighbours = np.maximum(np.roll(density, 1), np.roll(density, -1))
        density = np.maximum(density, neighbours / _GRADING)

    marks = np.append(0, np.cumsum(density * mesh.sizes))
    count = min(max(_FEWEST_ELEMENTS, math.ceil(marks[-1])), _MOST_ELEMENTS)
    return Mesh(np.interp(np.linspace(0, marks[-1], count + 1), marks, mesh.edges), DEGREE)
