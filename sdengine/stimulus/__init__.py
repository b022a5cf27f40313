"""What stimulates: a `Waveform` and an `Electrode`, and the `Stimulus` that solvers see of them.

A new way for current to enter is a subclass of `Shape`, with its `source` and `elements`, and a constructor of
`Electrode`. Override the defaults that do not hold for it. If its source is not even in x, follow `field.py`.
"""
