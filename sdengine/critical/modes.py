"""The eigenmodes of a critical solution."""

import math

import numpy as np

from ..errors import InputError, instance, plural, positive, whole
from ..medium.closed_form import WithStandingWaves
from ..medium.mesh import Mesh, subdivide
from ..subject import survey_of
from ..typed.model import medium_of
from ..values import stack
from . import results
from .frame import DEGREE, Frame
from .results import EVEN, ODD, CriticalSolution, Eigenmodes, half_of, leading_modes, mesh_of, state_at
from .spectrum import SIMULATE, Spectrum, continuum_edge, nearest, polish, standing_spectrum

_MOST_MODES = 1000  # what a dense problem can resolve
_MOST_MOVING_MODES = 12  # what Arnoldi's method can separate
_SHIFT = 1 / 3  # in λ1: clear of the eigenvalues 0 and λ1, and near to the stable ones
_CLEAR = 0.98  # of the continuum's edge: a wave's long mesh blurs it by about this much
_ZERO = 1e-4  # in λ1: the error of a wave's zero eigenvalue
_ROUNDING = 1e-6  # in λ1: the error of a nucleus's eigenvalues
_REAL = 1e-7  # of an eigenvalue: a smaller imaginary part is the error of Arnoldi's method
_RADIANS = 4  # of a mode in one element, which degree 8 follows to about 1e-6
_SLIVER = 1e-3  # of the cable: a last element that would be shorter is joined to its neighbour
_KINKED_MODES = 600  # for a continuum. With a step the modes have a kink, and a sum over them converges slowly.
_WAVENUMBER = 12  # of a smooth model's shortest mode in one, in radians for each of the survey's elements
_LEAST_ROOM = 0.6  # of a run's room ahead. It grows with the effort, so that a comparison of two covers it too.


@np.errstate(under="ignore")
def eigenmodes(
    critical: CriticalSolution, count: int | None = None, *, length: float | None = None, even: bool = False
) -> Eigenmodes:
    """The leading eigenvalues (on the whole line λ1 > λ2 = 0 > λ3 ...), with biorthonormal eigenfunctions.

    Args:
        critical: the result of `critical_solution`.
        count: how many. Default: for a nucleus every localised mode, and for a wave the two that its theory
            needs. With `length` it must be given.
        length: for a nucleus, use the cable -length < x < length, with the modes zero at its ends. This
            turns the continuous spectrum into a discrete set of modes.
        even: for a nucleus, return and count the even modes only (λ1, λ3, ...). No others are stimulated.
            A radial nucleus is given no others in any case.

    Raises:
        InputError: there are fewer localised modes than `count`. The message says how many.

    >>> import sdlib as sd
    >>> nucleus = sd.critical_solution(sd.models.zfk(0.05))
    >>> sd.eigenmodes(nucleus, count=3).eigenvalues.round(6).tolist()
    [0.057627, 0.0, -0.036521]
    """
    instance("critical", critical, CriticalSolution, "the result of critical_solution(model)")
    wanted = None if count is None else whole("count", count, _MOST_MODES)
    if critical.kind != "nucleus":
        if length is not None or even:
            raise InputError(f"length= and even= apply to a nucleus, and this is a moving {critical.kind}.")
        spectrum = _first(_moving(critical, wanted or 2), wanted, critical)
        return results.moving_modes(critical, mesh_of(critical), spectrum)

    parities = (EVEN,) if even or mesh_of(critical).dimensions > 1 else (EVEN, ODD)
    if length is None:
        mesh = half_of(mesh_of(critical))
        spectrum, parity = _localised(critical, mesh, parities)
    elif wanted is None:
        raise InputError("A finite cable has modes without end: say how many with count=.")
    else:
        length = positive("length", length)
        of_each_parity = wanted / len(parities)
        mesh = _cable_mesh(critical, length, np.pi * (of_each_parity + 2) / length)
        closed_form = medium_of(critical.model).closed_form
        if isinstance(closed_form, WithStandingWaves):
            spectrum, parity = _known_on_cable(closed_form, mesh, math.ceil(of_each_parity), parities)
        else:
            spectrum, parity = _every_mode(critical, mesh, parities, "Ask for fewer modes.")
    return results.standing_modes(critical, mesh, _first(spectrum, wanted, critical), parity[:wanted])


def _first(spectrum: Spectrum, count: int | None, critical: CriticalSolution) -> Spectrum:
    found = len(spectrum.values)
    if count is not None and count > found:
        remedy = " Give length= for the modes of a finite cable." if critical.kind == "nucleus" else ""
        raise InputError(
            f"The critical {critical.kind} of {critical.model!r} has {plural(found, 'localised mode')} of "
            f"this kind, not {count}: the rest of its spectrum is continuous.{remedy}"
        )
    return spectrum.take(slice(count))


def _moving(critical: CriticalSolution, count: int) -> Spectrum:
    leading = leading_modes(critical)
    mesh = mesh_of(critical)
    if count <= 2 or medium_of(critical.model).closed_form:
        return leading
    scales = survey_of(critical.model).scales
    state = stack(critical.u)
    frame = Frame(scales, mesh, "travelling")
    matrix = frame.matrix(frame.vector(state[:, mesh.index]), critical.speed)

    growth = leading.values[0]
    values = nearest(frame, matrix, _SHIFT * growth, min(count, _MOST_MOVING_MODES) + 1)
    edge = continuum_edge(scales, state[:, [0, -1]])
    is_localised = values.real > _CLEAR * edge
    is_stable = (values.real < 0) & (abs(values) > _ZERO * growth)
    further = values[is_localised & is_stable]
    further = np.where(abs(further.imag) < _REAL * abs(further), further.real, further)
    spectrum = polish(frame, matrix, np.append(leading.values, further))
    spectrum.values[1] = 0
    return spectrum


def _interleave(spectra: dict[int, Spectrum]) -> tuple[Spectrum, np.ndarray]:
    """The modes of each parity as one spectrum, with their parities."""
    parity = np.concatenate([np.full(len(spectrum.values), sign) for sign, spectrum in spectra.items()])
    joined = Spectrum(*(np.concatenate(parts) for parts in zip(*spectra.values(), strict=True)))
    order = np.argsort(-joined.values.real, kind="stable")
    return joined.take(order), parity[order]


def _every_mode(
    critical: CriticalSolution, mesh: Mesh, parities: tuple[int, ...], remedy: str = SIMULATE
) -> tuple[Spectrum, np.ndarray]:
    """All the modes that a smooth nucleus has on a mesh of the half line, with their parities.

    The `remedy` is what to advise if the mesh is too large.
    """
    if medium_of(critical.model).has_step:  # its Jacobian has a delta function, which only marching takes in
        raise InputError(
            f"{critical.model!r} has a step. Find the modes of its computed nucleus with march_eigenmodes, "
            "and give those to linear_theory."
        )
    frame = Frame(survey_of(critical.model).scales, mesh, "standing")
    state = state_at(critical, mesh.inside())
    return _interleave({parity: standing_spectrum(frame, state, parity == EVEN, remedy) for parity in parities})


def _localised(critical: CriticalSolution, mesh: Mesh, parities: tuple[int, ...]) -> tuple[Spectrum, np.ndarray]:
    medium = medium_of(critical.model)
    if medium.closed_form:
        leading = Spectrum(*medium.closed_form.leading(mesh.inside()))
        return leading.take(slice(len(parities))), np.array(parities)

    spectrum, parity = _every_mode(critical, mesh, parities)
    if ODD in parities and abs(spectrum.values[1]) < _ROUNDING * abs(spectrum.values[0]):
        spectrum.values[1] = 0

    edge = continuum_edge(survey_of(critical.model).scales, medium.rest[:, None])
    state = stack(critical.u)
    diffusing = len(medium.diffusion)
    if diffusing < len(state):  # variables that do not diffuse add their own local rates
        local_slopes = np.moveaxis(medium.jacobian(state)[diffusing:, diffusing:], -1, 0)
        edge = max(edge, np.linalg.eigvals(local_slopes).real.max())
    keep = spectrum.values.real > edge + _ROUNDING * abs(edge)
    return spectrum.take(keep), parity[keep]


def _cable_mesh(critical: CriticalSolution, length: float, wavenumber: float) -> Mesh:
    """The nucleus's own elements on [0, length], cut small enough for modes up to a wavenumber."""
    half = half_of(mesh_of(critical))
    edges = np.append(half.edges[half.edges < length * (1 - _SLIVER)], length)
    parts = np.ceil(np.diff(edges) * wavenumber / _RADIANS).astype(int)
    return Mesh(subdivide(edges, parts), DEGREE, half.dimensions)


def _known_on_cable(
    closed_form: WithStandingWaves, mesh: Mesh, count: int, parities: tuple[int, ...]
) -> tuple[Spectrum, np.ndarray]:
    """For each parity, the localised mode and `count` standing waves."""
    x = mesh.inside()
    leading = Spectrum(*closed_form.leading(x))
    spectra = {}
    for i, parity in enumerate(parities):
        values, standing = closed_form.standing(x, mesh.edges[-1], count, parity == EVEN)
        modes = np.concatenate([leading.right[i : i + 1], standing])
        spectra[parity] = Spectrum(np.append(leading.values[i], values), modes, modes)
    return _interleave(spectra)


def continuum(critical: CriticalSolution, effort: float = 1) -> Eigenmodes:
    """A nucleus's even modes, on a cable that stands for the whole line. An effort under 1 gives fewer of them."""
    scales = survey_of(critical.model).scales
    length = scales.span * scales.element + (_LEAST_ROOM + effort / 2) * scales.room_ahead(scales.rise)
    if scales.medium.closed_form:
        return eigenmodes(critical, int(_KINKED_MODES * effort), length=length, even=True)
    # Every mode of the mesh, which between them span it, whether or not each is accurate.
    mesh = _cable_mesh(critical, length, _WAVENUMBER * effort / scales.element)
    return results.standing_modes(critical, mesh, *_every_mode(critical, mesh, (EVEN,)))
