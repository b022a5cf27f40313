"""Critical solutions and eigenmodes as they are handed to the user, on the whole line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..ground.errors import Array, frozen
from ..ground.model import Model
from ..simulation.mesh import Mesh
from .spectrum import Spectrum


class _OnMesh:
    _mesh: Mesh

    @property
    def x(self) -> Array:
        """The nodes, unevenly spaced. Modes share their critical solution's, unless a cable or grid was given."""
        return frozen(self._mesh.x)

    @property
    def weights(self) -> Array:
        """Quadrature weights: `values @ weights` integrates over the whole line."""
        return frozen(self._mesh.weights)


@dataclass(frozen=True, eq=False, repr=False)
class CriticalSolution(_OnMesh):
    """The unstable steady or travelling solution that separates ignition from failure.

    A nucleus or a pulse has its peak at x = 0. The I_Na front has E = 0 there, and any other front half
    its height. Waves travel towards positive x.
    """

    #: The medium.
    model: Model
    #: "nucleus", "pulse" or "front".
    kind: str
    #: Zero for a nucleus.
    speed: float
    #: Each variable at the nodes `x`.
    u: Mapping[str, Array]
    _mesh: Mesh
    #: a moving solution's λ1 and λ2, which were needed to verify it
    _leading: Spectrum | None = None

    def at(self, points: Any) -> Mapping[str, Array]:
        """Each variable at other points, interpolated as accurately as it was computed."""
        return label(self.model, self._on(np.asarray(points, dtype=float)))

    def _on(self, points: Array) -> Array:
        return self._mesh.interpolate(stack(self.u), points)

    def __repr__(self) -> str:
        name, voltage = next(iter(self.u.items()))
        return f"<critical {self.kind} of {self.model!r}: speed {self.speed:.7g}, highest {name} {voltage.max():.6g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Eigenmodes(_OnMesh):
    """Modes of the equation linearised about a critical solution.

    Left and right modes are biorthonormal: summed over the variables, ∫ left[j] right[k] dx over the whole
    line is 1 if j = k and 0 otherwise, with no complex conjugate. The voltage of each right mode has unit
    norm. The arrays are complex if an eigenvalue is.
    """

    #: What was linearised about.
    critical: CriticalSolution
    #: λ1 > λ2 = 0 > λ3 ..., in decreasing order of real part.
    eigenvalues: Array
    #: For each variable, the right modes as [mode, node].
    right: Mapping[str, Array]
    #: The same for the left (adjoint) modes.
    left: Mapping[str, Array]
    _mesh: Mesh
    #: for each mode 1 if even, -1 if odd, and 0 for a moving solution
    _parity: Array
    #: From marching, the estimates of the eigenvalues as [iteration, mode]; otherwise empty.
    history: Array = field(default_factory=lambda: np.zeros((0, 0)))

    def __repr__(self) -> str:
        shown = ", ".join(f"{value:.7g}" for value in self.eigenvalues[:5]) + ", ..." * (len(self.eigenvalues) > 5)
        return f"<{len(self.eigenvalues)} eigenmodes of the critical {self.critical.kind}: λ = {shown}>"


def stack(by_name: Mapping[str, Array]) -> Array:
    """[variable, ...] from a mapping."""
    return np.array(list(by_name.values()))


def label(model: Model, values: Array) -> dict[str, Array]:
    """A mapping of read-only arrays from [variable, ...]."""
    return dict(zip(model.variables, frozen(values), strict=True))


def mirrored(half: Mesh) -> Mesh:
    """The whole line's mesh from the half line's."""
    return Mesh(np.append(-half.edges[:0:-1], half.edges), half.degree)


def half_of(whole: Mesh) -> Mesh:
    """The half line's mesh from the whole line's."""
    return Mesh(whole.edges[len(whole.edges) // 2 :], whole.degree)


def reflect(values: Array, sign: Array | float = 1.0) -> Array:
    """Nodal values on the half line, extended evenly or oddly."""
    return np.concatenate([sign * values[..., :0:-1], values], axis=-1)


def nucleus(model: Model, half: Mesh, state: Array) -> CriticalSolution:
    """A nucleus from its nodal values on the half line."""
    return CriticalSolution(model, "nucleus", 0.0, label(model, reflect(state)), mirrored(half))


def package(critical: CriticalSolution, mesh: Mesh, spectrum: Spectrum, parity: Array | None = None) -> Eigenmodes:
    """Normalised modes from fields on `mesh`, which is the half line if they have a `parity`."""
    values, right, left = spectrum.values, mesh.merge(spectrum.right), mesh.merge(spectrum.left)
    # The sign: an even mode is positive at 0, the shift mode follows the slope, and others peak upwards.
    marks = right[np.arange(len(values)), 0, abs(right[:, 0]).argmax(axis=1)]
    if parity is not None:
        marks = np.where(parity > 0, right[:, 0, 0] + 1e-9 * marks, -right[:, 0, 1] - 1e-9 * marks)
        mesh, right, left = (
            mirrored(mesh),
            reflect(right, parity[:, None, None]),
            reflect(left, parity[:, None, None]),
        )
    elif len(values) > 1:
        marks[1] = right[1, 0] @ (mesh.weights * np.gradient(critical._on(mesh.x)[0], mesh.x))
    norms = np.sqrt(abs(right[:, 0]) ** 2 @ mesh.weights)
    # A mode may have no voltage at all, in a variable that the voltage does not feel.
    right = right / np.where(norms * abs(marks) > 0, norms * np.sign(marks), 1)[:, None, None]
    left = left / np.einsum("jkn,jkn,n->j", left, right, mesh.weights)[:, None, None]
    if not values.imag.any():
        values, right, left = values.real, right.real, left.real
    named = (label(critical.model, modes.swapaxes(0, 1)) for modes in (right, left))
    return Eigenmodes(
        critical,
        frozen(values),
        next(named),
        next(named),
        mesh,
        np.zeros(len(values)) if parity is None else parity,
    )
