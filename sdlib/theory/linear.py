"""The linear theory: the threshold is where the stimulus leaves no trace of the unstable mode."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..critical.modes import eigenmodes
from ..critical.results import CriticalSolution, Eigenmodes, mesh_of, state_at
from ..critical.solution import critical_solution, radial_nucleus
from ..curve import Curve, assemble
from ..description.model import Model, at_rest, geometry_of, medium_of, survey_of
from ..errors import InputError, as_durations, choice, finite, positive
from ..medium.mesh import Mesh, subdivide
from ..stimulus.electrode import Electrode, shape_of, units_with
from ..stimulus.shapes import Shape
from ..stimulus.waveform import Waveform, as_waveform, pieces_of
from ..values import frozen, stack
from .electrodes import felt_by, require_even

Subject = Model | CriticalSolution | Eigenmodes

_SPLINE_PARTS = 4  # of each gap between nodes, so that a cubic spline is as good as the modes themselves
_FORGOTTEN = 60  # in 1/λ1: the current after that counts for e^-60
_DEGREE = 8  # of the quadrature in time, which is that of the modes
_ELEMENTS = 8  # of that quadrature, for each width of W1 that passes the electrode
_MOST_ELEMENTS = 500  # in all, which bounds the work for a long stimulus
_BLOCK = 2**20  # values of the integrand at once: 8 MB
_FELT = 1e-6  # of W1's peak, beyond which the strength is enormous
_FELT_FOR = 14  # in 1/λ1: e^(-λ1 t) has then fallen as far
_EVEN_SHIFTS = 400  # enough to draw the window
_SHIFT_TOLERANCE = 1e-6  # in W1's width, over which a minimum is flat to 1e-12


def as_critical(subject: Subject) -> CriticalSolution:
    """The critical solution of whatever a theory was given."""
    if isinstance(subject, Eigenmodes):
        return subject.critical
    return subject if isinstance(subject, CriticalSolution) else critical_solution(subject)


def modes_under(subject: Subject, electrode: Electrode | None) -> tuple[Eigenmodes, Shape]:
    """The modes that a theory needs, of whatever it was given, and the electrode's shape."""
    given = subject.critical if isinstance(subject, Eigenmodes) else subject
    if isinstance(given, CriticalSolution):
        model = given.model
    else:
        subject = model = at_rest(given)
    geometry = geometry_of(model)
    shape = shape_of(electrode, geometry)
    if not shape.is_boundary_current:
        require_even(survey_of(model), shape)
    if geometry.dimensions > 1 and shape.origin:
        subject = radial_nucleus(model, shape.origin)
    critical = as_critical(subject)
    standing = critical.kind == "nucleus"
    modes = subject if isinstance(subject, Eigenmodes) else eigenmodes(critical, 1 if standing else 2, even=standing)
    if not standing and len(modes.eigenvalues) < 2:
        raise InputError("The theory of a moving solution needs two modes: ask for count=2.")
    return modes, shape


def width_of(modes: Eigenmodes) -> float:
    """Of the voltage of W1: its area over its height, which in a sheet or block is taken along a radius."""
    size = abs(stack(modes.left)[0, 0].real)
    return float(mesh_of(modes).lengths @ size / size.max())


def projections(modes: Eigenmodes) -> np.ndarray:
    """N_j = <W_j | û - rest>."""
    critical = modes.critical
    excess = state_at(critical, modes.x) - medium_of(critical.model).rest[:, None]
    return np.einsum("kjn,kn->j", stack(modes.left), excess * modes.weights)


def short_charge(model: Model) -> float:
    """The limit of I t_s for short stimuli, N1 / 2 W1(0), in a medium with a nucleus."""
    modes, _ = modes_under(model, None)
    at_electrode = mesh_of(modes).interpolate(stack(modes.left)[0, :1].real, np.zeros(1))
    return float(projections(modes)[0].real / (2 * at_electrode.item()))


def linear_theory(
    model: Subject,
    durations: Iterable[float],
    *,
    waveform: Waveform | None = None,
    shift: str = "paper",
    electrode: Electrode | None = None,
) -> Curve:
    """The threshold predicted by linearising about the critical solution.

    It solves 2 I ∫ e^(-λ1 t) T(t) W1(-ct - s) dt = <W1 | û - rest> for I, with T the waveform. For a nucleus
    s = c = 0, and a rectangular pulse gives the Lapicque–Blair law. It has no error control, and
    need not give even the order of magnitude. Its ratio to the simulated threshold is about 1.3 for `zfk(0.05)` at
    duration 0.6, but 1/400 for `zfk(0.45)` at duration 1, and 60 for `mckean(0.02)` at duration 10. Those are not
    bounds, and it can give a finite strength where nothing ignites. For a moving solution the two choices of shift
    can differ greatly. The book's Discussion maps the error for five media. For any other, compare with `threshold`.

    Args:
        model: a model, its critical solution, or ready-made eigenmodes.
        durations: in any order.
        waveform: the shape of the stimulus. Default: a rectangular pulse.
        shift: for a moving solution, how s is chosen. "paper" takes the root of `shift_equation` that gives
            the lowest positive strength; "minimising" takes the lowest positive strength at any s.
        electrode: as for `threshold`. 2 W1 is then replaced by the integral of W1 against the electrode's source. A
            surface in two or three dimensions has a nucleus of its own, which is used instead of any given.

    >>> import sdlib as sd
    >>> sd.linear_theory(sd.models.zfk(0.05), [0.6, 10]).strengths.round(4).tolist()
    [0.6999, 0.0543]
    """
    times = as_durations(durations)
    pulse = as_waveform(waveform)
    minimising = choice("shift", shift, ("paper", "minimising")) == "minimising"
    theory = _Theory(model, electrode)

    def point(duration: float) -> tuple[float, str]:
        if theory.speed == 0:
            strength = float(theory.strength(np.zeros(1), duration, pulse)[0])
            if strength > 0:
                return strength, ""
            return math.inf, "The waveform pushes the unstable mode away from ignition."
        equation = theory.equation(duration, pulse, theory.window(duration, pulse))
        strength = equation.minimum if minimising else equation.strength
        if math.isnan(strength) and math.isnan(equation.minimum):
            return strength, "No shift in the window gives a positive strength, so the theory has no answer."
        if math.isnan(strength):
            return strength, 'No shift in the window gives a positive strength and is a root. Use shift="minimising".'
        return strength, ""

    source = "linear theory, minimising shift" if minimising and theory.speed else "linear theory"
    return assemble(source, theory.units, times, map(point, times))


@dataclass(frozen=True, eq=False, repr=False)
class ShiftEquation:
    """Where to place a moving critical solution, û(x - ct - s), for one duration."""

    #: The window of shifts s that was searched.
    shifts: np.ndarray
    #: μ(s), over its largest magnitude. At a root the stimulus leaves neither mode 1 nor mode 2.
    residuals: np.ndarray
    #: The strength that removes mode 1 alone, at each shift.
    strengths: np.ndarray
    #: The roots of μ in the window, and the strength at each.
    roots: np.ndarray
    root_strengths: np.ndarray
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
    electrode: Electrode | None = None,
) -> ShiftEquation:
    """The equation μ(s) = 0 for the shift of a moving critical solution, with all its roots in a window.

    Args:
        model, waveform, electrode: as for `linear_theory`.
        duration: how long the stimulus lasts.
        window: the least and greatest shift. Default: all at which the electrode meets W1 at over a
            millionth of its peak. Outside that the strength is enormous.
    """
    time = positive("The duration", duration)
    pulse = as_waveform(waveform)
    theory = _Theory(model, electrode)
    if theory.speed == 0:
        raise InputError("A nucleus has no shift equation: symmetry puts it at the electrode.")
    window = theory.window(time, pulse) if window is None else window
    if np.shape(window) != (2,) or not finite("window", window[0]) < finite("window", window[1]):
        raise InputError(f"window must be (least shift, greatest shift), not {window!r}.")
    return theory.equation(time, pulse, window)


class _Placement(NamedTuple):
    """A shift and its strength. They sort by strength."""

    strength: float
    shift: float


_NOWHERE = _Placement(math.nan, math.nan)


class _Theory:
    """The ingredients λ1, c, N_j and the voltage of W_j, as the electrode feels it."""

    def __init__(self, subject: Subject, electrode: Electrode | None) -> None:
        modes, shape = modes_under(subject, electrode)
        model = modes.critical.model
        self.speed = modes.critical.speed
        self.units = units_with(shape, model.units)
        self.growth = modes.eigenvalues[0].real
        self.targets = projections(modes)[:2].real
        left = stack(modes.left)[0, :2].real
        self._width = width_of(modes)
        self.x = modes.x
        fine = subdivide(modes.x, _SPLINE_PARTS)
        values = mesh_of(modes).interpolate(left, fine)
        if not shape.is_boundary_current or geometry_of(model).dimensions > 1:
            fine, values = felt_by(survey_of(model).scales, shape, modes, left)
            self.x = fine[::_SPLINE_PARTS]
        self._splines = [scipy.interpolate.CubicSpline(fine, w) for w in values]
        self.left = np.array([spline(self.x) for spline in self._splines])
        self._rule = functools.lru_cache(maxsize=2)(self._quadrature)  # one for each mode

    def _quadrature(self, growth: float, duration: float, waveform: Waveform) -> tuple[np.ndarray, np.ndarray]:
        """Times and their weights, for 2 ∫ e^(-λ t) T(t) W dt. There are few of them, however long a recording is."""
        breaks = pieces_of(waveform, duration)[0]
        end = min(breaks[-1], _FORGOTTEN / growth) if growth else breaks[-1]
        edges = np.unique(np.minimum(breaks, end)) if len(breaks) <= _MOST_ELEMENTS else np.array([0, end])
        per_time = growth  # elements of the quadrature
        if self.speed:
            per_time = max(growth, _ELEMENTS * self.speed / self._width, _ELEMENTS / end)
        parts = np.ceil(np.diff(edges) * min(per_time, _MOST_ELEMENTS / end)).astype(int)
        rule = Mesh(subdivide(edges, parts), _DEGREE)
        weights = rule.moments(lambda t: 2 * np.exp(-growth * t) * waveform(t / duration, duration), breaks)
        return rule.inside().ravel(), weights.ravel()

    def response(self, mode: int, shifts: np.ndarray, duration: float, waveform: Waveform) -> np.ndarray:
        """2 ∫ e^(-λ t) T(t) W(-ct - s) dt at each shift."""
        t, weights = self._rule(self.growth if mode == 0 else 0.0, duration, waveform)
        blocks = np.array_split(shifts, 1 + shifts.size * t.size // _BLOCK)
        places = (np.clip(-self.speed * t - s[:, None], self.x[0], self.x[-1]) for s in blocks)
        return np.concatenate([self._splines[mode](x) @ weights for x in places])

    def strength(self, shifts: np.ndarray, duration: float, waveform: Waveform) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self.targets[0] / self.response(0, shifts, duration, waveform)

    def window(self, duration: float, waveform: Waveform) -> tuple[float, float]:
        """The shifts at which the electrode meets W1 during the stimulus."""
        felt = self.x[abs(self.left[0]) > _FELT * abs(self.left[0]).max()]
        travel = self.speed * min(pieces_of(waveform, duration)[0][-1], _FELT_FOR / self.growth)
        return -felt[-1] - travel, -felt[0]

    def equation(self, duration: float, waveform: Waveform, window: tuple[float, float]) -> ShiftEquation:
        def residuals_at(shifts: np.ndarray) -> np.ndarray:
            first = self.response(0, shifts, duration, waveform)
            second = self.response(1, shifts, duration, waveform)
            return self.targets[0] * second - self.targets[1] * first

        def residual(s: float) -> float:
            return float(residuals_at(np.array([s]))[0])

        def strength(s: float) -> float:
            return float(self.strength(np.array([s]), duration, waveform)[0])

        shifts = self._shifts_in(window)
        residuals = residuals_at(shifts)
        strengths = self.strength(shifts, duration, waveform)
        crossings = np.flatnonzero(residuals[:-1] * residuals[1:] < 0)
        roots = [scipy.optimize.brentq(residual, shifts[i], shifts[i + 1]) for i in crossings]
        at_roots = [_Placement(strength(s), float(s)) for s in roots]
        chosen = min((root for root in at_roots if root.strength > 0), default=_NOWHERE)
        lowest = self._lowest(strength, shifts, strengths)
        return ShiftEquation(
            shifts=frozen(shifts),
            residuals=frozen(residuals / (abs(residuals).max() or 1)),
            strengths=frozen(strengths),
            roots=frozen(roots),
            root_strengths=frozen([root.strength for root in at_roots]),
            shift=chosen.shift,
            strength=chosen.strength,
            minimising_shift=lowest.shift,
            minimum=lowest.strength,
        )

    def _shifts_in(self, window: tuple[float, float]) -> np.ndarray:
        """Even ones, and those at the mesh's own nodes, which are dense wherever the modes vary quickly."""
        low, high = window
        at_nodes = -self.x
        is_inside = (low < at_nodes) & (at_nodes < high)
        return np.union1d(np.linspace(low, high, _EVEN_SHIFTS), at_nodes[is_inside][::2])

    def _lowest(self, strength: Callable[[float], float], shifts: np.ndarray, strengths: np.ndarray) -> _Placement:
        """The lowest positive strength, which is sought beside the lowest of those at the shifts."""
        best = int(np.argmax(1 / strengths))
        if not 0 < strengths[best] < math.inf:
            return _NOWHERE
        bounds = shifts.take([best - 1, best + 1], mode="clip")
        options = {"xatol": _SHIFT_TOLERANCE * self._width}
        found = scipy.optimize.minimize_scalar(strength, bounds=bounds, options=options)
        return _Placement(float(found.fun), float(found.x))
