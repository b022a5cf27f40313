"""Searching for a threshold, at one duration or along a curve, and for the waveform of least energy."""
