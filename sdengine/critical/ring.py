"""A periodic wave is one on a ring. A solitary pulse, bent into one, serves where there is no Hopf point."""

from typing import NamedTuple

import numpy as np

from ..errors import NoCriticalSolution
from ..medium.mesh import Mesh
from ..solver.resolution import Resolution
from ..survey.findings import Survey
from ..survey.launch import launched
from ..survey.lone import leave_alone
from .frame import DEGREE
from .results import CriticalSolution, mesh_of, state_at

#: The three parameters of a wave, each scaled to order 1.
SPEED, PERIOD, CURRENT = range(3)
_RESOLUTION = Resolution(6, 1, 1e-5)  # Newton's method must start very near a pulse, whose back is easily moved
_LENGTHS = 3  # of its own that a pulse must travel, to forget its launch
_LONGEST = 2000  # widths: a wave with no back by then is a front
_MARGIN = 15  # widths ahead of the front and behind the back, beyond which diffusion does little
_RECOVERED = 1e-4  # of each variable's size: the tail then meets the medium ahead with no jump to speak of
_ELEMENTS_IN_TAIL = 20  # each longer than the one before, as the recovery slows


class Wave(NamedTuple):
    """A periodic wave, or a direction in which to change one."""

    mesh: Mesh
    state: np.ndarray
    values: np.ndarray  # speed over the reference speed, ln period, current over the reference current

    @property
    def speed(self) -> float:
        return self.values[SPEED]

    @property
    def current(self) -> float:
        return self.values[CURRENT]


def critical_on_a_ring(pulse: CriticalSolution, speed: float) -> Wave:
    """The critical pulse, both of whose ends are at rest. `speed` is the unit of speed."""
    line = mesh_of(pulse)
    mesh = Mesh(line.edges - line.edges[0], DEGREE)
    values = np.array([pulse.speed / speed, np.log(mesh.edges[-1]), 0])
    return Wave(mesh, state_at(pulse, line.inside()), values)


def stable_on_a_ring(found: Survey) -> Wave:
    """The stable pulse, with a tail of lone cells that have recovered when it comes round. It is only a guess."""
    scales = found.scales
    speed = found.criteria.speed
    cable = launched(found.rescaled(coarsening_length=np.inf), _RESOLUTION)
    margin = _MARGIN * scales.width
    front = rear = 0.0
    while front <= _LENGTHS * (front - rear):
        can_go_on = cable.advance(cable.time_limit, most_steps=1)
        front = cable.evidence["front"]
        rear = cable.mesh.x[np.argmax(cable.voltage > scales.height / 2)] - margin
        if not (can_go_on and front < _LONGEST * scales.width):
            raise NoCriticalSolution(f"{found.medium.label} has fronts, or pulses that are too long to follow.")

    state_at_rear = cable.mesh.interpolate(cable.u, np.array([rear]))[:, 0]
    times, states, _ = leave_alone(found.medium, state_at_rear)
    is_recovering = (abs(states - scales.base[:, None]) > _RECOVERED * scales.sizes[:, None]).any(axis=0)
    tail = speed * times[is_recovering].max(initial=0)

    # The pulse keeps the cable's own elements, whose degree is lower than the ring's.
    edges = cable.mesh.edges
    edges = edges[(edges > rear + scales.element / 2) & (edges < front + 2 * margin)]
    behind = np.geomspace(tail + margin, scales.element, _ELEMENTS_IN_TAIL)
    mesh = Mesh(np.concatenate([-behind, [0], edges - rear]) + behind[0], DEGREE)

    x = mesh.inside() - behind[0]
    recovering = [np.interp(-x / speed, times, state) for state in states]
    state = np.where(x < 0, recovering, cable.mesh.interpolate(cable.u, rear + x))
    return Wave(mesh, state, np.array([1, np.log(mesh.edges[-1]), 0]))
