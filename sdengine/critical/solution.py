"""Finding the critical solution of a model."""

from __future__ import annotations

import functools

import numpy as np
import scipy

from ..errors import NoCriticalSolution, NotConverged, NoTheory
from ..medium.mesh import Mesh, subdivide
from ..progress import working
from ..solver.scales import Scales
from ..subject import for_theory, require_upwards, survey_of
from ..survey.findings import Survey
from ..typed.model import Model, medium_of
from ..values import by_name
from .frame import DEGREE, Frame, carry, roughness
from .guesses import EdgeState, ball, first_integral, on_the_line, track_edge, widening
from .newton import Bordered, decompose, newton
from .results import CriticalSolution, nucleus
from .spectrum import Spectrum, nearest, polish, standing_spectrum

# How small the last Legendre terms must be. Speeds and eigenvalues are far more accurate than these.
_SMOOTH_NUCLEUS = 1e-9
_SMOOTH_WAVE = 1e-7
_SMOOTH_MODES = 1e-5
# Of Newton's last step, whose square is the error.
_NUCLEUS_TOLERANCE = 1e-9
_WAVE_TOLERANCE = 1e-8
_NOISE = 1e-10  # of a mode's largest part, in the variables' own sizes
_MOST_ELEMENTS = 600  # a smooth solution needs a tenth of this
_LEAST_SPEED = 1e-3  # in widths per rise time: a state that moves faster is worth trying as a wave
_STANDING = 1e-6  # in the same unit: a solution that is slower is no wave after all
_ROOM = 3.5  # times a run's room ahead, for a nucleus's mesh, so that its tail falls to about 1e-13
_PARTS = 3  # of the survey's element, in a nucleus's first mesh
_DECAYED = 1e-6  # of its height, at the far end: anything more is no localised solution
_ZERO = 1e-4  # in λ1: how near to 0 is the mode of translation
_SAME = 1e-5  # in λ1: an eigenvalue so near to λ1 is λ1, found again
_SECOND_SHIFT = 0.6  # in λ1: every real eigenvalue between 0 and λ1 is nearer to this than 0 is
# A tanh in place of a step is this share of the way to it from rest, and at most this share of the way on to the
# nucleus's peak. For McKean's a from 0.05 to 0.48, the linear theory then moves by under 1 %.
_TANH_WIDTH = 1 / 40
_TANH_UNDER_PEAK = 1 / 10
_BESIDE = 1e-6  # of the firing level: on either side of a step there, and no further than need be


class _Unsuitable(NotConverged):
    """A solution was found, but it has other than one unstable eigenvalue. The boundary will lead on from it."""


@working("searching for the critical solution")
@np.errstate(under="ignore")
def critical_solution(model: Model) -> CriticalSolution:
    """The nucleus, pulse or front with exactly one unstable eigenvalue, from the model alone.

    For a smooth model, the boundary between ignition and failure is followed in time until Newton's method
    can take over, on a mesh that is refined until it resolves the solution and its modes. McKean's model and
    the I_Na caricature use their closed forms. In two or three dimensions, a smooth model of one variable has a
    radial nucleus, which is found by shooting.

    Further unstable eigenvalues of a wave are sought within a disc that holds all real ones, so a complex pair of high
    frequency can be missed.

    Raises:
        NoCriticalSolution: there is none, none could be found, or the model has a step and no closed form.

    >>> import sdlib as sd
    >>> pulse = sd.critical_solution(sd.models.fhn())
    >>> pulse.kind, round(pulse.speed, 5)
    ('pulse', 0.25611)
    """
    model = for_theory(model, allows_radial=True)
    if medium_of(model).geometry.dimensions > 1:
        return radial_nucleus(model, 0.0)
    closed_form = medium_of(model).closed_form
    if closed_form is None:
        return _numerical(model)
    mesh = Mesh(closed_form.edges(), DEGREE)
    if closed_form.speed == 0:
        return nucleus(model, mesh, closed_form.profile(mesh.x))
    u = by_name(model.variables, closed_form.profile(mesh.x))
    leading = Spectrum(*closed_form.leading(mesh.inside()))
    return CriticalSolution(model, "front", closed_form.speed, u, mesh, leading)


def smooth_survey(model: Model) -> Survey:
    """The survey of a model whose waves Newton's method can find."""
    found = survey_of(model)
    found.require_wave(NoCriticalSolution)
    require_upwards(model)
    if found.medium.has_step:
        remedy = "Use direct simulation"
        if found.medium.is_scalar:  # with more, the search for a wave often loses its way at so steep a tanh
            voltage = model.variables[0]
            width = _tanh_width(found.scales)
            remedy += f", or replace each H({voltage} - a) by (1 + tanh(({voltage} - a)/{width:.2g}))/2"
        raise NoTheory(f"{model!r} has a step in its kinetics, and the theory needs them smooth. {remedy}.")
    return found


def _tanh_width(scales: Scales) -> float:
    """So narrow that a tanh in place of each jump leaves the rest state and the nucleus as they are."""
    medium = scales.medium
    kick = scales.kick
    distances = abs(np.asarray(medium.kinetics.levels) - medium.rest[0])
    width = _TANH_WIDTH * float(distances[distances > 0].min(initial=kick))
    below, above = medium.rates(medium.rest[0] + kick * np.array([[1 - _BESIDE, 1 + _BESIDE]]))[0]
    if below < 0 < above:  # the peak is where the area under f has come back to zero
        to_peak = kick / 2 * -below / above
        return min(width, _TANH_UNDER_PEAK * float(to_peak))
    return width


def radial_nucleus(model: Model, surface: float) -> CriticalSolution:
    """That of the medium beyond an insulating surface, or of all of it if the surface has no radius."""
    model = for_theory(model, allows_radial=True)
    found = smooth_survey(model)
    scales = found.scales
    geometry = found.medium.geometry
    _require_leak(scales)
    x, voltage = ball(found, surface)
    even = x[voltage > scales.kick / 2].max() + scales.element
    edges = widening(scales.element / _PARTS, even, _ROOM * scales.room_ahead(scales.rise))
    mesh = Mesh(edges, DEGREE, geometry.dimensions, surface)
    return _scalar_nucleus(model, scales, mesh, scales.base + np.interp(mesh.inside(), x, voltage)[None])


def _scalar_nucleus(model: Model, scales: Scales, mesh: Mesh, guess: np.ndarray) -> CriticalSolution:
    """With one variable the guess is good, so only kinetics that are not smooth defeat Newton's method."""
    try:
        return nucleus(model, *_nucleus(scales, mesh, guess))
    except NotConverged as error:
        raise NoCriticalSolution(
            f"The nucleus of {model!r} was not found. {error} Use direct simulation, or smooth any jump in the rate "
            f"over about {_tanh_width(scales):.2g} in {model.variables[0]}, as by a tanh of that width."
            f"{scales.medium.advice_on_limits}"
        ) from None


def _require_leak(scales: Scales) -> None:
    if scales.slow == np.inf:
        raise NoCriticalSolution(f"{scales.medium.label} has no nucleus: its voltage does not decay to rest.")


def _numerical(model: Model) -> CriticalSolution:
    found = smooth_survey(model)
    scales = found.scales
    far = _ROOM * scales.room_ahead(scales.rise)
    half = Mesh(widening(scales.element / _PARTS, (scales.span + 1) * scales.element, far), DEGREE)
    if found.is_bistable:
        _require_leak(scales)
        return _scalar_nucleus(model, scales, half, first_integral(found, half.inside()))

    reason = "the runs never stayed on the boundary between ignition and failure"
    nucleus_ruled_out = False
    for edge in track_edge(found):
        moving = edge.speed * scales.rise > _LEAST_SPEED * scales.width and edge.front > scales.width
        try:
            if moving:
                return _wave(model, scales, edge)
            if edge.peak == 0 and not nucleus_ruled_out:
                guess = edge.mesh.interpolate(edge.state, half.inside())
                return nucleus(model, *_nucleus(scales, half, guess))
        except NotConverged as error:
            reason = str(error)
            nucleus_ruled_out |= isinstance(error, _Unsuitable) and not moving
    raise NoCriticalSolution(
        f"No steady or steadily travelling solution with one unstable eigenvalue was found for {model!r}. "
        f"The last attempt: {reason} Direct simulation still applies.{scales.medium.advice_on_limits}"
    )


def _refined(mesh: Mesh, state: np.ndarray, rough: np.ndarray) -> tuple[Mesh, np.ndarray]:
    if len(mesh.sizes) + rough.sum() > _MOST_ELEMENTS:
        raise NotConverged(f"The critical solution is not resolved by {_MOST_ELEMENTS} elements.")
    finer = Mesh(subdivide(mesh.edges, np.where(rough, 2, 1)), DEGREE, mesh.dimensions, mesh.origin)
    return finer, carry(mesh, state, finer)


def _require_size(scales: Scales, state: np.ndarray) -> None:
    height = state[0] - scales.medium.rest[0]
    if height.max() < scales.kick / 2 or abs(height[-1, -1]) > _DECAYED * height.max():
        raise NotConverged("Newton's method went to a uniform state.")
    # A critical pulse can be bound to a full one. The pair has one unstable eigenvalue too, but neither side fails.
    if np.count_nonzero(np.diff(height.ravel() > scales.kick)) > 2:
        raise NotConverged("Newton's method went to a train of pulses.")


def _require_one_unstable(values: np.ndarray, what: str) -> None:
    """The two leading eigenvalues must be one that is positive, and the zero of translation."""
    if not (len(values) > 1 and values[0].real > 0 and abs(values[1]) < _ZERO * values[0].real):
        shown = ", ".join(f"{value:.3g}" for value in np.real_if_close(values[:3]))
        raise _Unsuitable(f"The {what} that was found has leading eigenvalues {shown}, not λ1 > 0 and 0.")


def _standing(frame: Frame, state: np.ndarray) -> np.ndarray:
    """Newton's method for a steady profile."""
    residual = functools.partial(frame.residual, speed=0.0)
    return newton(residual, lambda z: decompose(frame.matrix(z, 0.0)), frame.vector(state), _NUCLEUS_TOLERANCE)[0]


def _nucleus(scales: Scales, mesh: Mesh, state: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """The half line's mesh and the nodal values on it, from a guess."""
    while True:
        frame = Frame(scales, mesh, "standing")
        state = frame.state(_standing(frame, state))
        _require_size(scales, state)
        rough = roughness(mesh, state) > _SMOOTH_NUCLEUS
        if not rough.any():
            break
        mesh, state = _refined(mesh, state, rough)
    _require_critical_nucleus(frame, state)
    return mesh, mesh.merge(state)


def _require_critical_nucleus(frame: Frame, state: np.ndarray) -> None:
    """Refuse a steady profile that has other than one unstable mode."""
    scales = frame.scales
    even = standing_spectrum(frame, state, even=True).values[:3]
    if frame.mesh.dimensions > 1:  # its only symmetric modes are the even ones
        if not even[0] > 0 > even[1]:
            raise NoCriticalSolution(f"The radial nucleus of {scales.medium.label} does not have one unstable mode.")
        return

    odd = standing_spectrum(frame, state, even=False).values[:3]
    if not scales.medium.is_scalar and even[1].real < 0 and odd[0].real > _ZERO * even[0].real > 0:
        # A stimulus at the end of the cable cannot set it drifting, so the boundary leads nowhere else.
        raise NoCriticalSolution(
            f"The nucleus of {scales.medium.label} has two unstable eigenvalues: {even[0].real:.3g} for growth and "
            f"{odd[0].real:.3g} for sideways drift. The theory assumes one, so use direct simulation."
        )
    values = np.append(even, odd)
    _require_one_unstable(values[np.argsort(-values.real)], "nucleus")


def _travelling(frame: Frame, state: np.ndarray, speed: float) -> tuple[np.ndarray, float]:
    """Newton's method for the profile and the speed, with the wave held where the guess has it."""
    start = frame.vector(state)
    unit = frame.scales.width / frame.scales.rise
    row = np.append(frame.phase(start), 0)

    def residual(z: np.ndarray) -> np.ndarray:
        return np.append(frame.residual(z[:-1], unit * z[-1]), row[:-1] @ (z[:-1] - start))

    def linearise(z: np.ndarray) -> Bordered:
        by_speed = unit * frame.advection(z[:-1])
        return Bordered(frame.matrix(z[:-1], unit * z[-1]), by_speed[:, None], row[None])

    z, _ = newton(residual, linearise, np.append(start, speed / unit), _WAVE_TOLERANCE)
    if not z[-1] > _STANDING:
        raise NotConverged("Newton's method went to a solution that does not move forwards.")
    return z[:-1], unit * z[-1]


def _only_unstable(frame: Frame, matrix: scipy.sparse.csc_array, state: np.ndarray) -> float:
    """The unstable eigenvalue, if there is just one.

    Every positive eigenvalue is nearer to the first shift than 0 is, and the second looks closely between
    0 and the largest. They stand out and converge, whereas 0 may be lost in the crowd of slow stable modes.
    """
    fastest = frame.medium.cell_eigenvalues(state).real.max()  # diffusion can only lower it
    values = nearest(frame, matrix, fastest, 2)
    if not len(values) or not values[0].real > 0:
        raise _Unsuitable("The travelling wave that was found is stable.")
    growth = values[0].real
    values = np.append(values, nearest(frame, matrix, _SECOND_SHIFT * growth, 2))
    others = values[(values.real > _ZERO * growth) & (abs(values - growth) > _SAME * growth)]
    if len(others):
        raise _Unsuitable(f"The wave that was found has unstable eigenvalues {growth:.3g} and {others[0]:.3g}.")
    return float(growth)


def _without_noise(mode: np.ndarray) -> np.ndarray:
    """A variable that nothing moves, or that acts on no other, has only rounding errors in a mode."""
    heights = abs(mode).max(axis=(1, 2), keepdims=True)
    return np.where(heights > _NOISE * heights.max(), mode, 0)


def _wave(model: Model, scales: Scales, edge: EdgeState) -> CriticalSolution:
    mesh, state = on_the_line(scales, edge)
    speed = edge.speed
    growth = None
    while True:
        frame = Frame(scales, mesh, "travelling")
        vector, speed = _travelling(frame, state, speed)
        state = frame.state(vector)
        _require_size(scales, state)
        rough = roughness(mesh, state) > _SMOOTH_WAVE
        if not rough.any():
            matrix = frame.matrix(vector, speed)
            growth = growth or _only_unstable(frame, matrix, state)
            values, right, left = polish(frame, matrix, np.array([growth, 0]))
            sizes = scales.error_sizes[:, None, None]
            scaled = (right[0] / sizes, *(left * sizes))
            rough = np.max([roughness(mesh, _without_noise(mode)) for mode in scaled], axis=0) > _SMOOTH_MODES
            if not rough.any():
                break
        mesh, state = _refined(mesh, state, rough)
    _require_one_unstable(values, "travelling wave")

    kind, origin = _landmark(mesh, state[0] - scales.medium.rest[0])
    edges = mesh.edges.copy()
    edges[abs(edges - origin).argmin()] = origin  # so that it is a node
    final = Mesh(subdivide(edges, 2), DEGREE)
    modes = Spectrum(np.array([values[0], 0]), carry(mesh, right, final), carry(mesh, left, final))
    u = by_name(model.variables, final.merge(carry(mesh, state, final)))
    return CriticalSolution(model, kind, float(speed), u, Mesh(final.edges - origin, DEGREE), modes)


def _landmark(mesh: Mesh, height: np.ndarray) -> tuple[str, float]:
    """A pulse and its peak, or a front and where it has half its height."""
    nodal = mesh.merge(height)
    if nodal[0] < nodal.max() / 2:
        kind = "pulse"
        field = mesh.slopes(height)
        node = int(nodal.argmax())
    else:
        kind = "front"
        field = height - nodal.max() / 2
        node = int(np.flatnonzero(nodal > nodal.max() / 2)[-1])
    ends = mesh.x[[node - 1, node + 1]]
    return kind, scipy.optimize.brentq(lambda x: mesh.interpolate_broken(field, np.array([x]))[0], *ends)
