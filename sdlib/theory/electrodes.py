"""A left mode as an electrode feels it: integrated against the source, where the paper reads it at one point."""

import numpy as np

from ..critical.results import Eigenmodes, mesh_of
from ..medium.mesh import subdivide
from ..solver.scales import Scales
from ..solver.site import Site
from ..stimulus.shapes import Shape

_DEGREE, _PARTS = 8, 4  # of the source's quadrature, in each of a solver's elements: it follows a kink to about 1e-5
_PLACES = 1200  # of the electrode along a moving mode: a spline through so many is as good as that quadrature


def felt_by(scales: Scales, shape: Shape, modes: Eigenmodes, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places y, and half of ∫ W(x + y) g(x) dx over the whole medium for each row W of `left`, with g the source."""
    site, mesh = Site(scales, shape, scales.slow if scales.slow < np.inf else scales.rise), mesh_of(modes)
    rule = site.mesh(subdivide(site.edges(scales.span, 0, mesh.x[-1]), _PARTS), _DEGREE)
    source = site.source(rule)
    x, load = rule.x[: len(source)], source * rule.weights[: len(source)]
    x, load = x[load != 0], load[load != 0]
    if modes.critical.kind == "nucleus":  # it sits on the electrode, so the same value will do for any y
        value = site.geometry.solid_angle / 2 * mesh.interpolate(left, x) @ load
        return np.linspace(-1, 1, _PLACES), np.repeat(value[:, None], _PLACES, axis=1)
    # Places are as dense as the mode's own nodes, seen from the electrode's centre and from its two edges.
    marks = np.sort(np.concatenate([mesh.x + edge for edge in (-site.extent, 0, site.extent)]))
    places = np.unique(np.interp(np.linspace(0, len(marks) - 1, _PLACES), np.arange(len(marks)), marks))
    values = [(mesh.interpolate(left, y + x) + mesh.interpolate(left, y - x)) @ load / 2 for y in places]
    return places, np.transpose(values)
