"""What the engine asks of a model whose critical solution is known exactly."""

from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

import numpy as np


class ClosedForm(Protocol):
    """A nucleus is given on the half line, and a front on the whole."""

    speed: float

    def edges(self) -> np.ndarray:
        """Of elements that resolve it and its modes, and that end at its kinks."""

    def profile(self, x: np.ndarray) -> np.ndarray:
        """[variable, ...]."""

    def leading(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """λ1 and 0, and their right and left modes as [mode, variable, ...], not normalised."""


@runtime_checkable
class WithStandingWaves(ClosedForm, Protocol):
    """A nucleus whose modes on a finite cable are known too."""

    def standing(self, x: np.ndarray, length: float, count: int, even: bool) -> tuple[np.ndarray, np.ndarray]:
        """The first eigenvalues of one parity that are not localised, and their modes."""


#: From a model's parameters. It raises NoCriticalSolution where there is none.
KnownSolution = Callable[[Mapping[str, float]], ClosedForm]
