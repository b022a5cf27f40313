from . import models
from .ground.errors import *
from .ground.model import Model
from .ground.waveform import Waveform
from .simulation.threshold import threshold
from .simulation.methods import *
from .simulation.simulate import simulate
from .simulation.curves import strength_duration
