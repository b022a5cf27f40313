"""The linear theory: the threshold is where the stimulus leaves no trace of the unstable mode."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from ..critical.modes import eigenmodes
from ..critical.results import CriticalSolution, Eigenmodes, stack
from ..critical.solution import critical_solution
from ..ground.curve import Curve, assemble
from ..ground.errors import Array, InputError, as_durations, choice, finite, frozen, positive
from ..ground.model import Model
from ..ground.waveform import Waveform, as_waveform
from ..simulation.mesh import Mesh, subdivide

Subject = Model | CriticalSolution | Eigenmodes


def as_critical(subject: Subject) -> CriticalSolution:
    """The critical solution of whatever a theory was given."""
    if isinstance(subject, Eigenmodes):
        return subject.critical
    return subject if isinstance(subject, CriticalSolution) else critical_solution(subject)


def projections(modes: Eigenmodes) -> Array:
    """N_j = <W_j | û - rest>."""
    critical = modes.critical
    excess = critical._on(modes.x) - critical.model._rest[:, None]
    return np.einsum("kjn,kn->j", stack(modes.left), excess * modes.weights)


def linear_theory(
    model: Subject, durations: Iterable[float], *, waveform: Waveform | None = None, shift: str = "paper"
) -> Curve:
    """The threshold predicted by linearising about the critical solution.

    It solves 2 I ∫ e^(-λ1 t) T(t) W1(-ct - s) dt = <W1 | û - rest> for I, with T the waveform. For a nucleus
    s = c = 0, and a rectangular pulse gives the Lapicque–Blair law. It is an estimate with no error
    control: tens of per cent off for short stimuli on the paper's models, and several times off for long ones.
    On other models the paper's shift can be ten times off, so compare the two shifts, and simulation.

    Args:
        model: a model, its critical solution, or ready-made eigenmodes.
        durations: in any order.
        waveform: the shape of the stimulus. Default: a rectangular pulse.
        shift: for a moving solution, how s is chosen. "paper" takes the root of `shift_equation` that gives
            the lowest positive strength; "minimising" takes the lowest positive strength at any s.

    >>> import sdlib as sd
    >>> sd.linear_theory(sd.models.zfk(0.05), [0.6, 10]).strengths.round(4).tolist()
    [0.6999, 0.0543]
    """
    times, shape = as_durations(durations), as_waveform(waveform)
    minimising = choice("shift", shift, ("paper", "minimising")) == "minimising"
    theory = _Theory(model)

    def point(duration: float) -> tuple[float, str]:
        if theory.speed == 0:
            strength = float(theory.strength(np.zeros(1), duration, shape)[0])
            return (
                (strength, "")
                if strength > 0
                else (math.inf, "The waveform pushes the unstable mode away from ignition.")
            )
        equation = theory.equation(duration, shape, None)
        strength = equation.minimum if minimising else equation.strength
        return strength, "No shift in the window gives a positive strength: see shift_equation." * math.isnan(strength)

    source = "linear theory, minimising shift" if minimising and theory.speed else "linear theory"
    return assemble(source, theory.units, times, map(point, times))


@dataclass(frozen=True, eq=False, repr=False)
class ShiftEquation:
    """Where to place a moving critical solution, û(x - ct - s), for one duration."""

    #: The window of shifts s that was searched.
    shifts: Array
    #: μ(s), over its largest magnitude. At a root the stimulus leaves neither mode 1 nor mode 2.
    residuals: Array
    #: The strength that removes mode 1 alone, at each shift.
    strengths: Array
    #: The roots of μ in the window, and the strength at each.
    roots: Array
    root_strengths: Array
    #: The root with the lowest positive strength, and that strength; `nan` if there is none.
    shift: float
    strength: float
    #: The shift at which the strength is lowest and positive, and that strength.
    minimising_shift: float
    minimum: float

    def __repr__(self) -> str:
        return (
            f"<ShiftEquation: {len(self.roots)} roots in [{self.shifts[0]:.4g}, {self.shifts[-1]:.4g}]; "
            f"shift {self.shift:.5g} gives strength {self.strength:.5g}>"
        )


def shift_equation(
    model: Subject,
    duration: float,
    *,
    waveform: Waveform | None = None,
    window: tuple[float, float] | None = None,
) -> ShiftEquation:
    """The equation μ(s) = 0 for the shift of a moving critical solution, with all its roots in a window.

    Args:
        model: a model, its critical solution, or ready-made eigenmodes.
        duration: how long the stimulus lasts.
        waveform: the shape of the stimulus. Default: a rectangular pulse.
        window: the least and greatest shift. Default: all at which the electrode meets W1 at over a
            millionth of its peak. Outside that the strength is enormous.
    """
    time, shape, theory = positive("The duration", duration), as_waveform(waveform), _Theory(model)
    if theory.speed == 0:
        raise InputError("A nucleus has no shift equation: symmetry puts it at the electrode.")
    if window is not None and not (
        np.shape(window) == (2,) and finite("window", window[0]) < finite("window", window[1])
    ):
        raise InputError(f"window must be (least shift, greatest shift), not {window!r}.")
    return theory.equation(time, shape, window)


class _Theory:
    """The ingredients λ1, c, N_j and the voltage of W_j."""

    def __init__(self, subject: Subject) -> None:
        critical = as_critical(subject)
        standing = critical.kind == "nucleus"
        modes = subject if isinstance(subject, Eigenmodes) else eigenmodes(critical, 2 - standing, even=standing)
        if not standing and len(modes.eigenvalues) < 2:
            raise InputError("The theory of a moving solution needs two modes: ask for count=2.")
        self.speed, self.units, self.growth = (
            critical.speed,
            critical.model.units,
            float(modes.eigenvalues[0].real),
        )
        self.targets, self.x = projections(modes)[:2].real, modes.x
        self.left = stack(modes.left)[0, :2].real
        fine = subdivide(modes.x, 4)
        self._splines = [scipy.interpolate.CubicSpline(fine, w) for w in modes._mesh.interpolate(self.left, fine)]
        self._width = float(modes.weights @ abs(self.left[0]) / abs(self.left[0]).max())

    def response(self, mode: int, shifts: Array, duration: float, waveform: Waveform) -> Array:
        """2 ∫ e^(-λ t) T(t) W(-ct - s) dt at each shift."""
        growth = self.growth * (mode == 0)
        end = min(duration, 60 / growth) if growth else duration
        edges = np.unique(np.minimum(duration * np.array(waveform._edges), end))
        per_time = max(growth, 8 * self.speed / self._width, 8 * bool(self.speed) / end)
        rule = Mesh(subdivide(edges, np.ceil(np.diff(edges) * min(per_time, 500 / end)).astype(int)), 8)
        t, weights = rule.inside().ravel(), rule.local_weights.ravel()
        weights = 2 * weights * np.exp(-growth * t) * waveform(np.minimum(t / duration, 1 - 1e-15))
        places = (
            np.clip(-self.speed * t - s[:, None], self.x[0], self.x[-1])
            for s in np.array_split(shifts, 1 + shifts.size * t.size // 2**20)
        )
        return np.concatenate([self._splines[mode](x) @ weights for x in places])

    def strength(self, shifts: Array, duration: float, waveform: Waveform) -> Array:
        with np.errstate(divide="ignore"):
            return self.targets[0] / self.response(0, shifts, duration, waveform)

    def equation(self, duration: float, waveform: Waveform, window: tuple[float, float] | None) -> ShiftEquation:
        def residual(s: Array) -> Array:
            first, second = (self.response(mode, s, duration, waveform) for mode in (0, 1))
            return self.targets[0] * second - self.targets[1] * first

        def strength(s: float) -> float:
            return float(self.strength(np.array([s]), duration, waveform)[0])

        felt = self.x[abs(self.left[0]) > 1e-6 * abs(self.left[0]).max()]
        low, high = window or (-felt[-1] - self.speed * min(duration, 14 / self.growth), -felt[0])
        # The mesh's own nodes are dense wherever the modes vary quickly.
        shifts = np.union1d(np.linspace(low, high, 400), -self.x[(low < -self.x) & (-self.x < high)][::2])
        residuals, strengths = residual(shifts), self.strength(shifts, duration, waveform)
        crossings = np.flatnonzero(residuals[:-1] * residuals[1:] < 0)
        roots = np.array(
            [scipy.optimize.brentq(lambda s: residual(np.array([s]))[0], *shifts[i : i + 2]) for i in crossings]
        )
        at_roots = np.array([strength(s) for s in roots])
        chosen = min(((i, s) for i, s in zip(at_roots, roots, strict=True) if i > 0), default=(math.nan, math.nan))
        best, lowest = int(np.argmax(1 / strengths)), (math.nan, math.nan)
        if 0 < strengths[best] < math.inf:
            bounds = shifts[np.clip([best - 1, best + 1], 0, len(shifts) - 1)]
            found = scipy.optimize.minimize_scalar(strength, bounds=bounds, options={"xatol": 1e-6 * self._width})
            lowest = (found.x, found.fun)
        arrays = map(frozen, (shifts, residuals / (abs(residuals).max() or 1), strengths, roots, at_roots))
        return ShiftEquation(*arrays, float(chosen[1]), float(chosen[0]), float(lowest[0]), float(lowest[1]))  # type: ignore[call-arg, arg-type]
