"""What a run asks of its elements, and the ways in which an electrode can lay them out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..medium.medium import Geometry
from ..medium.mesh import Mesh, check_size, subdivide

_GROWTH = 3.0  # of each element beyond the front. The cable is passive there, and doubling would waste a fifth of it.
_SPARE = 2  # elements at the end of a chain, since a front on the last nodes would feel it
_CHECK_DEGREE = 8  # high enough to show what the coarsest mesh misses
_LOW_DEGREE = 3  # of the coarsest mesh
_ROUGH = 0.005  # of the passive voltage: terms of a higher degree that are smaller are within that mesh's error
_KINK = 1e-3  # the weight of one on an edge, which makes elements there about as thin as the layer that it leaves
_MOST_SPLITS = 12  # of one element, since no number of them would smooth a kink


@dataclass(frozen=True)
class Grading:
    """Elements halve towards the electrode's edge, where a short stimulus makes a thin layer.

    They are equal to beyond its extent, and then grow.
    """

    geometry: Geometry
    element: float  # the size of the equal elements
    halvings: int  # of that size, towards the edge
    span: int  # how many equal elements lie beyond the extent
    far: float  # how far the growing elements must go beyond those
    extent: float  # how far out the electrode is felt
    voltage: float  # the largest that a unit current gives a passive medium
    growth: float = _GROWTH

    def resolving(self, length: float) -> "Grading":
        """With enough halvings that the smallest element is at most half of this length."""
        halvings = math.ceil(math.log2(self.element / length)) + 1
        return replace(self, halvings=max(self.halvings, halvings))

    def outside(self, edge: float) -> np.ndarray:
        """The edges of elements from that of the electrode outwards."""
        count = self.span + math.ceil((self.extent - edge) / self.element)
        check_size(count + edge / self.element)
        growths = math.ceil(math.log(self.far / self.element + 2, self.growth))
        halving = 0.5 ** np.arange(self.halvings, 0, -1)
        equal = np.arange(1, count + 1)
        growing = count + (self.growth ** np.arange(1, growths + 1) - 1)
        if self.geometry.is_chain:  # it pays for every node, so it goes no further than it must
            growing = np.array([count + self.far / self.element + _SPARE])
        return edge + self.element * np.concatenate([[0], halving, equal, growing])

    def inside(self, edge: float) -> np.ndarray:
        """The edges of elements from 0 to that of the electrode."""
        depths = self.element * 0.5 ** np.arange(1, self.halvings + 1)
        edges = np.concatenate([[0], edge - depths[depths < edge / 2], [edge]])
        return subdivide(edges, np.ceil(np.diff(edges) / self.element).astype(int))

    def split_to_follow(self, edges: np.ndarray, voltage: Callable[[Mesh], np.ndarray]) -> np.ndarray:
        """The edges, with each element halved until the coarsest mesh can follow a voltage, which is given on a mesh.

        It must be in units of voltage, for a unit current. For a source's density, use `resolving`.
        """
        if self.geometry.is_chain:  # it has its own nodes
            return edges
        for _ in range(_MOST_SPLITS):
            mesh = Mesh(edges, _CHECK_DEGREE)
            values = voltage(mesh)[mesh.index]
            high_terms = values @ mesh.element.spectrum[_LOW_DEGREE + 1 :].T
            roughness = abs(high_terms).sum(axis=1)
            # A kink on an edge shows in neither element.
            slopes = mesh.slopes(values)
            kinks = np.concatenate([[0], abs(slopes[1:, 0] - slopes[:-1, -1]), [0]])
            roughness += _KINK * mesh.sizes * np.maximum(kinks[:-1], kinks[1:])
            is_rough = roughness > _ROUGH * self.voltage
            if not is_rough.any():
                break
            edges = subdivide(edges, 1 + is_rough)
        return edges
