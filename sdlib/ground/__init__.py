"""The ground floor: models, waveforms, curves and errors. It imports no other floor."""
