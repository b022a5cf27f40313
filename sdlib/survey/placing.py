"""The survey of a cable that is stimulated at its end, adapted to another electrode or geometry."""

from dataclasses import replace

import numpy as np

from ..solver.site import Site
from .findings import Survey
from .radial import subsolution


def placed(found: Survey, site: Site) -> Survey:
    """Laps count only beyond the electrode's field, and at the speed that a curved front has."""
    if site.is_papers:
        return found
    bend = (site.geometry.dimensions - 1) * found.medium.diffusion[0]
    criteria = found.criteria._replace(clearance=site.extent, bend=bend, origin=site.shape.surface)
    if found.is_bistable and bend:
        criteria = criteria._replace(subsolution=subsolution(found, site.shape.surface))
    # A run may be decided far from the origin, so the mesh and the steps must not coarsen on the way.
    return replace(found, scales=replace(found.scales, fade=np.inf), criteria=criteria)
