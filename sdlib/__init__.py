"""Ignition thresholds and strength-duration curves of excitable cables.

Only the names in `__all__` are public.
"""

# These add warning filters as they load, which should not happen in the midst of a program, or of its threads.
import scipy.sparse.linalg as _linalg  # noqa: F401
import scipy.special as _special  # noqa: F401

from . import errors, models
from .critical.modes import eigenmodes
from .critical.results import CriticalSolution, Eigenmodes
from .critical.solution import critical_solution
from .curve import Curve
from .description.files import load_model
from .description.model import Model
from .description.pacing import pace
from .display.plots import plot_curves, plot_run
from .display.slider import slider
from .errors import Error, InputError, NoCriticalSolution, NotConverged, NoTheory, NoThreshold, ResultWarning
from .ignition import Outcome
from .paper.comoving import ComovingRun, comoving_run
from .paper.continuation import Restitution, restitution
from .paper.marching import march_eigenmodes
from .paper.shooting import Shot, shoot_nucleus
from .search.curves import strength_duration
from .search.energy import LeastEnergy, least_energy
from .search.problem import Threshold
from .search.rheobase import chronaxie, rheobase
from .search.threshold import threshold
from .simulation import Run, simulate
from .solver.methods import Adaptive, Explicit, Galerkin
from .stimulus.electrode import Electrode
from .stimulus.waveform import Waveform
from .theory.bound import mornev_bound
from .theory.correction import newton_theory
from .theory.fit import Fit, fit_law
from .theory.fold import fold_theory
from .theory.laws import law_curve
from .theory.linear import ShiftEquation, linear_theory, shift_equation
from .theory.quadratic import quadratic_coefficients, quadratic_theory

__all__ = [
    "Adaptive",
    "ComovingRun",
    "CriticalSolution",
    "Curve",
    "Eigenmodes",
    "Electrode",
    "Error",
    "Explicit",
    "Fit",
    "Galerkin",
    "InputError",
    "LeastEnergy",
    "Model",
    "NoCriticalSolution",
    "NoTheory",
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
    "chronaxie",
    "comoving_run",
    "critical_solution",
    "eigenmodes",
    "fit_law",
    "fold_theory",
    "law_curve",
    "least_energy",
    "linear_theory",
    "load_model",
    "march_eigenmodes",
    "models",
    "mornev_bound",
    "newton_theory",
    "pace",
    "plot_curves",
    "plot_run",
    "quadratic_coefficients",
    "quadratic_theory",
    "restitution",
    "rheobase",
    "shift_equation",
    "shoot_nucleus",
    "simulate",
    "slider",
    "strength_duration",
    "threshold",
]

errors.shield(globals())
errors.shield(vars(models))
