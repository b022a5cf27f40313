"""A cable in time: what the adaptive solver and the paper's schemes have in common."""

import abc
import threading

import numpy as np

from ..ground.errors import Array
from ..ground.kinetics import workspace
from .judge import BLOWN_UP, OUTCOMES, PROGRESS, RUNNING, Evidence, Outcome
from .mesh import Mesh
from .scales import Scales
from .stimulus import Stimulus


class Cancelled(Exception):
    """The caller has stopped waiting for this run."""


class Cable(abc.ABC):
    """One discretisation of a medium under a stimulus. `start` begins a run and forgets the one before."""

    mesh: Mesh
    #: The time at which an open run counts as undecided, and the same in steps.
    time_limit: float
    step_limit: float = np.inf
    _u: Array

    def __init__(self, scales: Scales, evidence: Evidence, stimulus: Stimulus) -> None:
        self.scales, self.stimulus, self.kinetics = scales, stimulus, scales.model._compiled
        self.evidence = evidence._replace(rising=stimulus.rising, over=stimulus.over)
        self.strength, self.progress = 0.0, np.zeros(1, PROGRESS)
        self.now = self.progress[0]

    @property
    def u(self) -> Array:
        """The state, [variable, node]: a view that the next step overwrites."""
        return self._u[: len(self.scales.rest), : len(self.mesh.x)]

    @property
    def outcome(self) -> Outcome:
        """What the evidence says so far."""
        return OUTCOMES[self.now["verdict"]]

    def start(self, strength: float) -> None:
        """Go back to rest at t = 0, under a stimulus of this strength."""
        self.strength = float(strength)
        self.progress.view(float)[:] = 0
        self.now["dt"] = np.inf
        self._reset_mesh()
        self._load(self.scales.rest[:, None])

    def _load(self, state: Array) -> None:
        self._u = workspace(self.kinetics.slots.shape[1], len(self.mesh.x))
        self.u[:] = state

    @abc.abstractmethod
    def _reset_mesh(self) -> None:
        """Return to the mesh that every run starts on."""

    @abc.abstractmethod
    def _step(self, until: float, brief: bool) -> int:
        """Do a bounded amount of work, the least that is useful if `brief`, and return a kernel's status."""

    def advance(self, until: float, brief: bool = False) -> bool:
        """Move some way towards the time `until`. False if the run can go no further."""
        if self._step(until, brief) == BLOWN_UP:
            self.now["verdict"] = self.now["verdict"] or BLOWN_UP
            return False
        return bool(self.now["t"] < until and self.now["steps"] < self.step_limit)

    def decide(self, cancel: threading.Event | None = None) -> Outcome:
        """Carry the run on until the evidence is in, or its limits are reached."""
        while self.advance(self.time_limit) and self.now["verdict"] == RUNNING:
            if cancel is not None and cancel.is_set():
                raise Cancelled
        return self.outcome
