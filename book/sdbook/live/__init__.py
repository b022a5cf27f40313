"""Figures that simulate in the reader's browser. They are plain HTML, so they work in a page and in Jupyter alike.

Each output carries its own script, style and still picture. `figures.py` has what chapters call, `stills.py` those
pictures, and `cable.py` writes a model as JavaScript. `solver.js` needs a medium at rest, of which only the voltage
diffuses.
"""

from .figures import electrodes, find_the_curve, saddle

__all__ = ["electrodes", "find_the_curve", "saddle"]
