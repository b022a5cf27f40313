"""Ignition thresholds and strength-duration curves of excitable cables.

Only the names in `__all__` are public.
"""

from . import models
from .critical.comoving import ComovingRun, comoving_run
from .critical.marching import march_eigenmodes
from .critical.modes import eigenmodes
from .critical.restitution import Restitution, restitution
from .critical.results import CriticalSolution, Eigenmodes
from .critical.shooting import Shot, shoot_nucleus
from .critical.solution import critical_solution
from .ground.curve import Curve
from .ground.errors import Error, InputError, NoCriticalSolution, NotConverged, NoThreshold, ResultWarning
from .ground.files import load_model
from .ground.model import Model
from .ground.waveform import Waveform
from .simulation.curves import strength_duration
from .simulation.judge import Outcome
from .simulation.methods import Adaptive, Explicit, Galerkin
from .simulation.simulate import Run, simulate
from .simulation.threshold import Threshold, threshold
from .theory.bound import mornev_bound
from .theory.laws import Fit, fit_law, law_curve
from .theory.linear import ShiftEquation, linear_theory, shift_equation
from .theory.quadratic import quadratic_coefficients, quadratic_theory
from .top.plots import plot_curves, plot_run
from .top.slider import slider

__all__ = [
    "Adaptive",
    "ComovingRun",
    "CriticalSolution",
    "Curve",
    "Eigenmodes",
    "Error",
    "Explicit",
    "Fit",
    "Galerkin",
    "InputError",
    "Model",
    "NoCriticalSolution",
    "NoThreshold",
    "NotConverged",
    "Outcome",
    "Restitution",
    "ResultWarning",
    "Run",
    "ShiftEquation",
    "Shot",
    "Threshold",
    "Waveform",
    "comoving_run",
    "critical_solution",
    "eigenmodes",
    "fit_law",
    "law_curve",
    "linear_theory",
    "load_model",
    "march_eigenmodes",
    "models",
    "mornev_bound",
    "plot_curves",
    "plot_run",
    "quadratic_coefficients",
    "quadratic_theory",
    "restitution",
    "shift_equation",
    "shoot_nucleus",
    "simulate",
    "slider",
    "strength_duration",
    "threshold",
]
