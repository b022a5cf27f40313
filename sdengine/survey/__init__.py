"""Measuring a medium, once, for the scales that solvers need and the criteria of the ignition test.

No solver knows a model by name. Every length, time and voltage that it uses comes from here, so any units work.

The base is the state that is surveyed: rest, or one that the start comes to. The kick is the least jump in voltage that
fires a lone cell. The rise is the time of an upstroke, and the width, √(D × rise), is that of a front.
"""
