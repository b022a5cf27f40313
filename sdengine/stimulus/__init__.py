"""What stimulates: a `Waveform` and an `Electrode`, and the `Stimulus` that solvers see of them."""
