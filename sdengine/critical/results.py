"""Critical solutions and eigenmodes as they are handed to the user, on the whole line."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import listing
from ..medium.medium import Geometry
from ..medium.mesh import Mesh
from ..typed.model import Model
from ..values import by_name, frozen, stack
from .spectrum import Spectrum

# A mode's parity: the factor between its values at -x and x.
EVEN = 1
ODD = -1
_TIE = 1e-9  # of a mode's peak, which decides its sign if it vanishes at the electrode


class _OnMesh:
    _mesh: Mesh

    @property
    def x(self) -> np.ndarray:
        """The nodes, unevenly spaced. Modes share their critical solution's, unless a cable or grid was given."""
        return frozen(self._mesh.x)

    @property
    def weights(self) -> np.ndarray:
        """Quadrature weights: `values @ weights` integrates over the whole line, or plane, or space."""
        return frozen(whole_weights(self._mesh))


@dataclass(frozen=True, eq=False, repr=False)
class CriticalSolution(_OnMesh):
    """The unstable steady or travelling solution that lies on the threshold between ignition and failure.

    A nucleus or a pulse has its peak at x = 0. The I_Na front has E = 0 there, and any other front half
    its height. Waves travel towards positive x. In two or three dimensions, x is the radius.
    """

    #: The medium.
    model: Model
    #: "nucleus", "pulse" or "front".
    kind: str
    #: Zero for a nucleus.
    speed: float
    #: Each variable at the nodes `x`.
    u: Mapping[str, np.ndarray]
    _mesh: Mesh
    #: a moving solution's λ1 and λ2, which were needed to verify it
    _leading: Spectrum | None = None

    @np.errstate(under="ignore")
    def at(self, points: ArrayLike) -> Mapping[str, np.ndarray]:
        """Each variable at other points, interpolated as accurately as it was computed."""
        return by_name(self.u, state_at(self, np.asarray(points, dtype=float)))

    def __repr__(self) -> str:
        name, voltage = next(iter(self.u.items()))
        return f"<critical {self.kind} of {self.model!r}: speed {self.speed:.7g}, highest {name} {voltage.max():.6g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Eigenmodes(_OnMesh):
    """Modes of the equation linearised about a critical solution.

    Left and right eigenfunctions are biorthonormal: summed over the variables, ∫ left[j] right[k] dx over the
    whole medium is 1 if j = k and 0 otherwise, with no complex conjugate. The voltage of each right eigenfunction
    has unit norm. The arrays are complex if an eigenvalue is.
    """

    #: What was linearised about.
    critical: CriticalSolution
    #: In decreasing order of real part. On the whole line, λ1 > λ2 = 0 > λ3 ...
    eigenvalues: np.ndarray
    #: For each variable, the right eigenfunctions as [mode, node].
    right: Mapping[str, np.ndarray]
    #: The same for the left (adjoint) eigenfunctions.
    left: Mapping[str, np.ndarray]
    _mesh: Mesh
    #: From marching, the estimates of the eigenvalues as [iteration, mode]; otherwise empty.
    history: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))

    def __repr__(self) -> str:
        shown = listing([f"{value:.7g}" for value in self.eigenvalues], most=5)
        return f"<{len(self.eigenvalues)} eigenmodes of the critical {self.critical.kind}: λ = {shown}>"


def mesh_of(result: _OnMesh) -> Mesh:
    """The mesh of a critical solution, or of modes."""
    return result._mesh


def state_at(critical: CriticalSolution, points: np.ndarray) -> np.ndarray:
    """A critical solution as [variable, ...]."""
    return critical._mesh.interpolate(stack(critical.u), points)


def leading_modes(critical: CriticalSolution) -> Spectrum:
    """λ1 and λ2 of a moving solution."""
    assert critical._leading is not None
    return critical._leading


def whole_weights(mesh: Mesh) -> np.ndarray:
    """A result's mesh covers the whole line, but only one radius of a plane or a space."""
    return mesh.weights if mesh.dimensions == 1 else Geometry(mesh.dimensions).solid_angle * mesh.weights


def mirrored(half: Mesh) -> Mesh:
    """The whole line's mesh from the half line's."""
    return Mesh(np.append(-half.edges[:0:-1], half.edges), half.degree)


def half_of(whole: Mesh) -> Mesh:
    """The half line's mesh from the whole line's. A radial one is a half already."""
    return whole if whole.dimensions > 1 else Mesh(whole.edges[len(whole.edges) // 2 :], whole.degree)


def reflect(values: np.ndarray, parity: np.ndarray | int = EVEN) -> np.ndarray:
    """Nodal values on the half line, extended evenly or oddly."""
    return np.concatenate([parity * values[..., :0:-1], values], axis=-1)


def nucleus(model: Model, half: Mesh, state: np.ndarray) -> CriticalSolution:
    """A nucleus from its nodal values on the half line."""
    mesh = half
    if half.dimensions == 1:
        mesh = mirrored(half)
        state = reflect(state)
    return CriticalSolution(model, "nucleus", 0.0, by_name(model.variables, state), mesh)


def standing_modes(critical: CriticalSolution, half: Mesh, spectrum: Spectrum, parity: np.ndarray) -> Eigenmodes:
    """A nucleus's modes from fields on the half line. Even ones are positive at 0, and odd ones fall there."""
    right = half.merge(spectrum.right)
    left = half.merge(spectrum.left)
    tie = _TIE * _peaks(right)
    signs = np.where(parity == EVEN, right[:, 0, 0] + tie, -right[:, 0, 1] - tie)
    mesh = half
    if half.dimensions == 1:
        mesh = mirrored(half)
        right = reflect(right, parity[:, None, None])
        left = reflect(left, parity[:, None, None])
    return _normalised(critical, mesh, Spectrum(spectrum.values, right, left), signs)


def moving_modes(critical: CriticalSolution, mesh: Mesh, spectrum: Spectrum) -> Eigenmodes:
    """A wave's modes from fields. The second follows the wave's slope, and the others peak upwards."""
    right = mesh.merge(spectrum.right)
    left = mesh.merge(spectrum.left)
    signs = _peaks(right)
    if len(signs) > 1:
        slope = np.gradient(state_at(critical, mesh.x)[0], mesh.x)
        signs[1] = right[1, 0] @ (mesh.weights * slope)
    return _normalised(critical, mesh, Spectrum(spectrum.values, right, left), signs)


def _peaks(modes: np.ndarray) -> np.ndarray:
    return modes[np.arange(len(modes)), 0, abs(modes[:, 0]).argmax(axis=1)]


def _normalised(critical: CriticalSolution, mesh: Mesh, nodal: Spectrum, signs: np.ndarray) -> Eigenmodes:
    values, right, left = nodal
    norms = np.sqrt(abs(right[:, 0]) ** 2 @ whole_weights(mesh))
    # A mode may have no voltage at all, in a variable that the voltage does not feel.
    right = right / np.where(norms * abs(signs) > 0, norms * np.sign(signs), 1)[:, None, None]
    left = left / np.einsum("jkn,jkn,n->j", left, right, whole_weights(mesh))[:, None, None]
    if not values.imag.any():
        values = values.real
        right = right.real
        left = left.real
    named_right = by_name(critical.u, right.swapaxes(0, 1))
    named_left = by_name(critical.u, left.swapaxes(0, 1))
    return Eigenmodes(critical, frozen(values), named_right, named_left, mesh)
