"""An electrode in a medium: what it adds to each node, how far it reaches, and the elements that it needs.

Places are measured from where the medium begins, which is the radius of a surface.
"""

import math

import numpy as np
import scipy

from ..errors import InputError
from ..medium.medium import CABLE
from ..medium.mesh import Mesh, check_size, subdivide
from ..stimulus.electrode import AT_THE_END, Shape, sample
from .scales import Scales

_PROBE = np.append(0, np.geomspace(1e-3, 1e5, 900))  # in elements: steps of 2 %, from where rounding begins to count
_FELT = 0.1  # of the largest passive voltage, which takes in the flanks of a point electrode
_FURTHEST = 1e4  # elements: a wider electrode needs too many, or never falls off
_BEYOND = 10  # times its extent, where what is left of a point's field is 1e-4
# Of each element beyond the front. Where the cable is passive, doubling would waste a fifth of the nodes. But a
# strong outside field is felt there, and the ripples of an element that is too long could fire the fibre.
_GROWTH, _GROWTH_IN_A_FIELD = 3.0, 2.0
_ROUNDING = 1e-12  # a node that is nearer to the edge of a region is on it, and so outside
_CHECK_DEGREE, _LOW_DEGREE = 8, 3  # an element follows a potential if the terms above the coarsest mesh's degree
_ROUGH, _MOST_SPLITS = 0.005, 12  # are under this share of the passive voltage. It is split at most so often.


class Site:
    """`duration` is how long the current takes to charge the medium."""

    def __init__(self, scales: Scales, shape: Shape, duration: float) -> None:
        self.scales, self.shape, self.geometry = scales, shape, scales.medium.geometry
        self.is_papers = shape == AT_THE_END and self.geometry == CABLE
        #: the largest voltage that a unit current gives a passive medium, and how far out it is felt
        self.voltage, self.extent = scales.kick / scales.passive_strength(duration), 0.0
        if not self.is_papers:
            self.voltage, self.extent = self._passive_response(min(duration, scales.slow))

    def mesh(self, edges: np.ndarray, degree: int) -> Mesh:
        """On a chain it has the chain's own nodes, as far as the last edge."""
        if spacing := self.geometry.spacing:
            check_size(edges[-1] / spacing)
            return Mesh(spacing * np.arange(math.ceil(edges[-1] / spacing) + 1), 1)
        return Mesh(edges, degree, self.geometry.dimensions, self.shape.surface)

    def source(self, mesh: Mesh) -> np.ndarray:
        """What a unit current adds to the voltage's rate at each node. Any beyond the end of the list get nothing."""
        if self.shape.region:
            if self.geometry.spacing:
                return (mesh.x < self.shape.region * (1 - _ROUNDING)).astype(float)
            return mesh.merge((mesh.edges[:-1] + mesh.sizes / 2 < self.shape.region)[:, None] * 1.0)
        if self.shape.potential:
            outside = sample(self.shape.potential, mesh.x)[mesh.index]
            bent = np.bincount(mesh.index.ravel(), (mesh.local_stiffness @ outside[..., None]).ravel())
            return self.scales.medium.diffusion[0] * (bent / mesh.weights)[:-1]  # the fibre has no end to feel it at
        return np.array([self.shape.surface ** (self.geometry.dimensions - 1) / mesh.weights[0]])

    def edges(self, span: int, halvings: int, far: float) -> np.ndarray:
        """Elements halve towards the electrode's edge, are equal for `span` more beyond its extent, and then grow."""
        element, (surface, region, potential) = self.scales.element, self.shape
        if self.geometry.dimensions > 1:  # the voltage falls off over the electrode's own radius
            halvings = max(halvings, math.ceil(math.log2(element / (surface or region))) + 1)
        count = span + math.ceil((self.extent - region) / element)
        check_size(count + region / element)
        far = max(far, _BEYOND * self.extent if potential else 0) / element
        growth = _GROWTH_IN_A_FIELD if potential else _GROWTH
        beyond = growth ** np.arange(1, math.ceil(math.log(far + 2, growth)) + 1) - 1
        near = 0.5 ** np.arange(halvings, 0, -1)
        edges = region + element * np.concatenate([[0], near, np.arange(1, count + 1), count + beyond])
        if region:
            inner = np.concatenate([[0], region - element * near[element * near < region / 2][::-1], [region]])
            edges = np.append(subdivide(inner, np.ceil(np.diff(inner) / element).astype(int)), edges[1:])
        for _ in range(_MOST_SPLITS if potential and not self.geometry.spacing else 0):
            assert potential
            check = Mesh(edges, _CHECK_DEGREE)
            terms = sample(potential, check.x)[check.index] @ check.element.spectrum[_LOW_DEGREE + 1 :].T
            if not (is_rough := abs(terms).sum(axis=1) > _ROUGH * self.voltage).any():
                break
            edges = subdivide(edges, 1 + is_rough)
        return edges

    def _passive_response(self, time: float) -> tuple[float, float]:
        """From one implicit step of that length, without the kinetics."""
        element, (_, region, potential), diffusion = self.scales.element, self.shape, self.scales.medium.diffusion[0]
        edges = np.union1d(element * _PROBE, region + element * _PROBE) if region else element * _PROBE
        if self.geometry.spacing:  # the chain's own nodes at first, and fewer further out
            edges = self.geometry.spacing * np.unique(np.round(edges / self.geometry.spacing))
        mesh = Mesh(edges, 1, self.geometry.dimensions, self.shape.surface)
        source, (below, on, above) = np.zeros(len(edges)), -diffusion * mesh.laplacian().T
        given = self.source(mesh)
        source[: len(given)] = given
        voltage = abs(scipy.linalg.solve_banded((1, 1), [np.roll(above, 1), on + 1 / time, np.roll(below, -1)], source))
        extent = edges[voltage >= _FELT * voltage.max()].max() if potential else region
        if extent > _FURTHEST * element:
            raise InputError(
                f"The electrode is felt for over {_FURTHEST * element:.3g}, which is too many widths of a front to "
                "follow. Check its units, and that a potential's curvature dies away."
            )
        return float(voltage.max()), float(extent)
