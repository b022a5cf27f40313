"""Finding the critical solution of a model."""

import functools
from typing import Any

import numpy as np
import scipy

from ..ground.closed_forms import Solved
from ..ground.errors import Array, NoCriticalSolution, NotConverged, instance
from ..ground.model import Model
from ..ground.rest import relaxation_rates
from ..simulation.mesh import Mesh, subdivide
from ..simulation.scales import Medium, Scales
from ..simulation.survey import survey
from .edge import Glimpse, track_edge
from .operator import Bordered, Frame, carry, decompose, newton, roughness
from .results import CriticalSolution, label, nucleus
from .spectrum import Spectrum, fastest_growth, nearest, polish, standing_spectrum

DEGREE = 8
#: How small the last Legendre terms of the solution must be, and those of its modes.
_SMOOTH, _SMOOTH_MODES = 1e-7, 1e-5
_MOST_ELEMENTS = 600


class _Unsuitable(NotConverged):
    """A solution was found, but it has other than one unstable eigenvalue. The boundary will lead on from it."""


def critical_solution(model: Model) -> CriticalSolution:
    """The nucleus, pulse or front with exactly one unstable eigenvalue, from the model alone.

    For a smooth model, the boundary between ignition and failure is followed in time until Newton's method
    can take over, on a mesh that is refined until it resolves the solution and its modes. McKean's model and
    the I_Na caricature use their closed forms.

    Raises:
        NoCriticalSolution: there is none, none could be found, or the model has a step and no closed form.

    >>> import sdlib as sd
    >>> pulse = sd.critical_solution(sd.models.fhn())
    >>> pulse.kind, round(pulse.speed, 5)
    ('pulse', 0.25611)
    """
    instance("model", model, Model, "sd.models.zfk()")
    return _closed_form(model) if isinstance(model, Solved) else _numerical(survey(model))


def _closed_form(model: Solved) -> CriticalSolution:
    mesh = Mesh(model._edges(), DEGREE)
    if model._speed == 0:
        return nucleus(model, mesh, model._profile(mesh.x))
    leading = Spectrum(*model._leading(mesh.inside()))
    return CriticalSolution(model, "front", model._speed, label(model, model._profile(mesh.x)), mesh, leading)


def require_smooth_waves(medium: Medium) -> None:
    """Refuse a medium whose waves Newton's method cannot find."""
    model = medium.scales.model
    if medium.obstacle:
        raise NoCriticalSolution(f"{model!r} cannot carry a wave: {medium.obstacle}.")
    if medium.stepped:
        raise NoCriticalSolution(
            f"{model!r} has a step in its kinetics, and Newton's method needs them smooth. "
            "Replace the step by a steep tanh, or use direct simulation."
        )


def _numerical(medium: Medium) -> CriticalSolution:
    require_smooth_waves(medium)
    scales, reason = medium.scales, "the runs never stayed on the boundary between ignition and failure"
    if scales.barrier is not None:
        if scales.slow == np.inf:
            raise NoCriticalSolution(f"{scales.model!r} has no nucleus: its voltage does not decay to rest.")
        mesh = _half_line(scales)
        return _nucleus(scales, mesh, _first_integral(scales, mesh.inside()))
    nucleus_ruled_out = False
    for glimpse in track_edge(medium):
        moving = glimpse.speed * scales.rise > 1e-3 * scales.width and glimpse.front > scales.width
        try:
            if moving:
                return _wave(scales, glimpse)
            if glimpse.peak == 0 and not nucleus_ruled_out:
                mesh = _half_line(scales)
                return _nucleus(scales, mesh, glimpse.mesh.interpolate(glimpse.state, mesh.inside()))
        except NotConverged as error:
            reason = str(error)
            nucleus_ruled_out |= isinstance(error, _Unsuitable) and not moving
    raise NoCriticalSolution(
        f"No steady or steadily travelling solution with one unstable eigenvalue was found for {scales.model!r}. "
        f"The last attempt: {reason} Direct simulation still applies."
    )


def _widening(size: float, even: float, far: float) -> Array:
    """Edges from 0: `size` apart as far as `even`, then half as wide again each time as far as `far`."""
    edges = [0.0]
    while edges[-1] < even + far:
        edges.append(edges[-1] + size + max(0, edges[-1] - even) / 2)
    return np.array(edges)


def _half_line(scales: Scales) -> Mesh:
    far = 3.5 * scales.reach(scales.rise)
    return Mesh(_widening(scales.element / 3, (scales.span + 1) * scales.element, far), DEGREE)


def _first_integral(scales: Scales, x: Array) -> Array:
    """A guess at a scalar nucleus: D u'^2 / 2 + F(u) = 0, summed down from the peak where F = 0."""
    model, rest = scales.model, scales.rest[0]
    gauss, weights = np.polynomial.legendre.leggauss(40)

    def area(v: Array | float) -> Array:
        return model.rates(rest + np.multiply.outer(v, (gauss + 1) / 2)[None])[0] @ weights * v / 2

    assert scales.barrier is not None
    peak = scipy.optimize.brentq(area, scales.sizes[0], scales.barrier[1][0], xtol=1e-14 * scales.sizes[0])
    s = np.linspace(0, 12, 2401)
    v, middle = peak / np.cosh(s), peak / np.cosh((s[1:] + s[:-1]) / 2)
    steps = -np.diff(v) / np.sqrt(2 * abs(area(middle)) / scales.diffusion[0])
    return rest + np.interp(x, np.append(0, np.cumsum(steps)), v, right=0)[None]


def _refined(mesh: Mesh, rough: Array) -> Mesh:
    if len(mesh.sizes) + rough.sum() > _MOST_ELEMENTS:
        raise NotConverged(f"The critical solution is not resolved by {_MOST_ELEMENTS} elements: is the model smooth?")
    return Mesh(subdivide(mesh.edges, 1 + rough), mesh.degree)


def _require_size(scales: Scales, state: Array) -> None:
    height = state[0] - scales.rest[0]
    if height.max() < scales.sizes[0] / 2 or abs(height[-1, -1]) > 1e-6 * height.max():
        raise NotConverged("Newton's method went to a uniform state.")


def _require_one_unstable(values: Array, what: str) -> None:
    """The two leading eigenvalues must be one that is positive, and the zero of translation."""
    if not (len(values) > 1 and values[0].real > 0 and abs(values[1]) < 1e-4 * values[0].real):
        shown = ", ".join(f"{value:.3g}" for value in np.real_if_close(values[:3]))
        raise _Unsuitable(f"The {what} that was found has leading eigenvalues {shown}, not λ1 > 0 and 0.")


def _nucleus(scales: Scales, mesh: Mesh, state: Array) -> CriticalSolution:
    while True:
        frame = Frame(scales, mesh, "standing")
        residual = functools.partial(frame.residual, speed=0.0)
        vector, _ = newton(residual, lambda z, frame=frame: decompose(frame.matrix(z, 0.0)), frame.vector(state))  # type: ignore[misc]
        state = frame.state(vector)
        _require_size(scales, state)
        rough = roughness(mesh, state) > _SMOOTH / 100
        if not rough.any():
            break
        finer = _refined(mesh, rough)
        mesh, state = finer, carry(mesh, state, finer)
    even, odd = (standing_spectrum(frame, state, symmetry).values[:3] for symmetry in (True, False))
    if even[1].real < 0 and odd[0].real > 1e-4 * even[0].real > 0:
        # A stimulus at the end of the cable cannot set it drifting, so the boundary leads nowhere else.
        raise NoCriticalSolution(
            f"The nucleus of {scales.model!r} has two unstable eigenvalues: {even[0].real:.3g} for growth and "
            f"{odd[0].real:.3g} for sideways drift. The theory assumes one, so use direct simulation."
        )
    values = np.append(even, odd)
    _require_one_unstable(values[np.argsort(-values.real)], "nucleus")
    return nucleus(scales.model, mesh, mesh.merge(state))


def _travelling(frame: Frame, state: Array, speed: float) -> tuple[Array, float]:
    """Newton's method for the profile and the speed, with the wave held where the guess has it."""
    start, unit = frame.vector(state), frame.scales.width / frame.scales.rise
    row = np.append(frame.phase(start), 0)

    def residual(z: Array) -> Array:
        return np.append(frame.residual(z[:-1], unit * z[-1]), row[:-1] @ (z[:-1] - start))

    def linearise(z: Array) -> Bordered:
        return Bordered(frame.matrix(z[:-1], unit * z[-1]), unit * frame.advection(z[:-1])[:, None], row[None])

    z, _ = newton(residual, linearise, np.append(start, speed / unit), 1e-8)
    if not z[-1] > 1e-6:
        raise NotConverged("Newton's method went to a solution that does not move forwards.")
    return z[:-1], unit * z[-1]


def _only_unstable(frame: Frame, matrix: Any, state: Array) -> float:
    """The unstable eigenvalue, if there is just one.

    Every positive eigenvalue is nearer to the first shift than 0 is, and the second looks closely between
    0 and the largest. They stand out and converge, whereas 0 may be lost in the crowd of slow stable modes.
    """
    values = nearest(frame, matrix, fastest_growth(frame.scales, state), 2)
    if not len(values) or not values[0].real > 0:
        raise _Unsuitable("The travelling wave that was found is stable.")
    growth = values[0].real
    values = np.append(values, nearest(frame, matrix, 0.6 * growth, 2))
    others = values[(values.real > 1e-4 * growth) & (abs(values - growth) > 1e-5 * growth)]
    if len(others):
        raise _Unsuitable(f"The wave that was found has unstable eigenvalues {growth:.3g} and {others[0]:.3g}.")
    return float(growth)


def _wave(scales: Scales, glimpse: Glimpse) -> CriticalSolution:
    model, speed = scales.model, glimpse.speed
    rates = abs(relaxation_rates(model.jacobian(scales.rest)).real)
    far = min(40 * speed / rates.min(initial=np.inf), 1e6 * scales.width) + 3 * scales.reach(scales.rise)
    side = _widening(scales.element, 4 * scales.element, far)
    mesh = Mesh(np.append(-side[:0:-1], side), DEGREE)
    # Behind the part that the run has seen, let the guess fade to rest, unless it is the top of a front.
    x, rest = mesh.inside() + glimpse.front, scales.rest[:, None, None]
    fading = (
        np.exp(np.minimum(x, 0) / (4 * scales.width)) if glimpse.peak > 0 or glimpse.front < 10 * scales.width else 1
    )
    state = rest + (glimpse.mesh.interpolate(glimpse.state, x) - rest) * fading
    leading = None
    while True:
        frame = Frame(scales, mesh, "travelling")
        vector, speed = _travelling(frame, state, speed)
        state = frame.state(vector)
        _require_size(scales, state)
        rough = roughness(mesh, state) > _SMOOTH
        if not rough.any():
            matrix = frame.matrix(vector, speed)
            if leading is None:
                growth = _only_unstable(frame, matrix, state)
            leading = polish(frame, matrix, np.array([growth, 0]))
            rough = (
                np.max([roughness(mesh, mode) for mode in (leading.right[0], *leading.left)], axis=0) > _SMOOTH_MODES
            )
            if not rough.any():
                break
        finer = _refined(mesh, rough)
        mesh, state = finer, carry(mesh, state, finer)
    assert leading is not None
    _require_one_unstable(leading.values, "travelling wave")
    kind, origin = _landmark(mesh, state[0] - scales.rest[0])
    edges = mesh.edges.copy()
    edges[abs(edges - origin).argmin()] = origin  # so that it is a node
    final = Mesh(subdivide(edges, 2), DEGREE)
    modes = Spectrum(np.array([leading.values[0], 0]), *(carry(mesh, m, final) for m in leading[1:]))
    u = label(model, final.merge(carry(mesh, state, final)))
    return CriticalSolution(model, kind, float(speed), u, Mesh(final.edges - origin, DEGREE), modes)


def _landmark(mesh: Mesh, height: Array) -> tuple[str, float]:
    """A pulse and its peak, or a front and where it has half its height."""
    nodal = mesh.merge(height)
    if nodal[0] < nodal.max() / 2:
        kind, field, node = "pulse", mesh.slopes(height), int(nodal.argmax())
    else:
        kind, field, node = (
            "front",
            height - nodal.max() / 2,
            int(np.flatnonzero(nodal > nodal.max() / 2)[-1]),
        )
    return kind, scipy.optimize.brentq(
        lambda x: mesh.interpolate_broken(field, np.array([x]))[0], *mesh.x[[node - 1, node + 1]]
    )
