"""The eigenmodes of a critical solution."""

import math

import numpy as np

from ..ground.closed_forms import McKean, Solved
from ..ground.errors import Array, InputError, instance, positive, whole
from ..simulation.mesh import Mesh, subdivide
from ..simulation.survey import survey
from .operator import Frame
from .results import CriticalSolution, Eigenmodes, half_of, package, stack
from .solution import DEGREE
from .spectrum import Spectrum, continuum_edge, nearest, polish, standing_spectrum

MOST_MODES = 1000


def eigenmodes(
    critical: CriticalSolution, count: int | None = None, *, length: float | None = None, even: bool = False
) -> Eigenmodes:
    """The leading eigenvalues λ1 > λ2 = 0 > λ3 ... with their biorthonormal right and left modes.

    Args:
        critical: the result of `critical_solution`.
        count: how many. Default: for a nucleus every localised mode, and for a wave the two that its theory
            needs. With `length` it must be given.
        length: for a nucleus, use the cable -length < x < length, with the modes zero at its ends. This
            turns the continuous spectrum into a ladder of modes.
        even: for a nucleus, return and count the even modes only (λ1, λ3, ...). No others are stimulated.

    Raises:
        InputError: there are fewer localised modes than `count`. The message says how many.

    >>> import sdlib as sd
    >>> sd.eigenmodes(sd.critical_solution(sd.models.zfk(0.05)), count=3).eigenvalues.round(6).tolist()
    [0.057627, 0.0, -0.036521]
    """
    instance("critical", critical, CriticalSolution, "the result of critical_solution(model)")
    wanted = None if count is None else whole("count", count, MOST_MODES)
    if critical.kind != "nucleus":
        if length is not None or even:
            raise InputError(f"length= and even= apply to a nucleus, and this is a moving {critical.kind}.")
        return package(critical, critical._mesh, _first(_moving(critical, wanted or 2), wanted, critical))
    if length is None:
        mesh = half_of(critical._mesh)
        spectrum, parity = _localised(critical, mesh, even)
    elif wanted is None:
        raise InputError("A finite cable has modes without end: say how many with count=.")
    else:
        reach = positive("length", length)
        mesh = cable_mesh(critical, reach, np.pi * (wanted / (1 if even else 2) + 2) / reach)
        spectrum, parity = on_cable(critical, mesh, wanted, even)
    return package(critical, mesh, _first(spectrum, wanted, critical), parity[:wanted])


def _first(spectrum: Spectrum, count: int | None, critical: CriticalSolution) -> Spectrum:
    found = len(spectrum.values)
    if count is not None and count > found:
        remedy = " Give length= for the modes of a finite cable." * (critical.kind == "nucleus")
        raise InputError(
            f"The critical {critical.kind} of {critical.model!r} has {found} localised mode{'s' * (found > 1)} of "
            f"this kind, not {count}: the rest of its spectrum is continuous.{remedy}"
        )
    return spectrum.take(slice(count))


def _moving(critical: CriticalSolution, count: int) -> Spectrum:
    leading, mesh = critical._leading, critical._mesh
    assert leading is not None
    if count <= 2 or isinstance(critical.model, Solved):
        return leading
    scales, state = survey(critical.model).scales, stack(critical.u)
    frame = Frame(scales, mesh, "travelling")
    matrix = frame.matrix(frame.vector(state[:, mesh.index]), critical.speed)
    edge = continuum_edge(scales, state[:, [0, -1]])
    values = nearest(frame, matrix, leading.values[0] / 3, min(count, 12) + 1)
    further = values[(values.real > 0.98 * edge) & (values.real < 0) & (abs(values) > 1e-4 * leading.values[0])]
    further = np.where(abs(further.imag) < 1e-7 * abs(further), further.real, further)
    spectrum = polish(frame, matrix, np.append(leading.values, further))
    spectrum.values[1] = 0
    return spectrum


def _interleave(spectra: list[Spectrum]) -> tuple[Spectrum, Array]:
    """The even modes and any odd ones as one spectrum, with their parities."""
    parity = np.concatenate([np.full(len(s.values), sign) for s, sign in zip(spectra, (1, -1), strict=False)])
    joined = Spectrum(*(np.concatenate(parts) for parts in zip(*spectra, strict=True)))
    order = np.argsort(-joined.values.real, kind="stable")
    return joined.take(order), parity[order]


def _numerical(critical: CriticalSolution, mesh: Mesh, even: bool) -> tuple[Spectrum, Array]:
    frame, state = Frame(survey(critical.model).scales, mesh, "standing"), critical._on(mesh.inside())
    return _interleave([standing_spectrum(frame, state, symmetry) for symmetry in (True, False)[: 2 - even]])


def _localised(critical: CriticalSolution, mesh: Mesh, even: bool) -> tuple[Spectrum, Array]:
    model = critical.model
    if isinstance(model, Solved):
        return Spectrum(*model._leading(mesh.inside())).take(slice(2 - even)), np.array([1, -1])[: 2 - even]
    if len(model.variables) == 1 and survey(model).stepped:
        raise InputError("For a model with a step, find the modes of a computed nucleus with march_eigenmodes.")
    spectrum, parity = _numerical(critical, mesh, even)
    scales, state = survey(model).scales, stack(critical.u)
    edge = continuum_edge(scales, scales.rest[:, None])
    if (d := len(scales.diffusion)) < len(state):  # variables that do not diffuse add their own local rates
        edge = max(edge, np.linalg.eigvals(np.moveaxis(model.jacobian(state)[d:, d:], -1, 0)).real.max())
    if not even and abs(spectrum.values[1]) < 1e-6 * abs(spectrum.values[0]):
        spectrum.values[1] = 0
    keep = spectrum.values.real > edge + 1e-6 * abs(edge)
    return spectrum.take(keep), parity[keep]


def cable_mesh(critical: CriticalSolution, length: float, wavenumber: float) -> Mesh:
    """The nucleus's own elements on [0, length], cut small enough for modes up to a wavenumber."""
    edges = half_of(critical._mesh).edges
    edges = np.append(edges[edges < length * (1 - 1e-3)], length)
    return Mesh(subdivide(edges, np.ceil(np.diff(edges) * wavenumber / 4).astype(int)), DEGREE)


def on_cable(critical: CriticalSolution, mesh: Mesh, count: int | None, even: bool) -> tuple[Spectrum, Array]:
    """The modes of a nucleus on a finite cable; without a `count`, all that a smooth model's mesh has."""
    model = critical.model
    if not isinstance(model, McKean):
        return _numerical(critical, mesh, even)
    assert count is not None
    x, leading, spectra = mesh.inside(), Spectrum(*model._leading(mesh.inside())), []
    for i, symmetry in enumerate((True, False)[: 2 - even]):
        rho = model._wavenumbers(mesh.edges[-1], math.ceil(count / (2 - even)), symmetry)
        modes = np.concatenate([leading.right[i : i + 1], model._standing(rho[:, None, None, None], x, symmetry)])
        spectra.append(Spectrum(np.append(leading.values[i], -1 - rho**2), modes, modes))
    spectrum, parity = _interleave(spectra)
    return spectrum.take(slice(count)), parity[:count]
