"""Measuring a medium, once, for the scales that solvers need and the criteria of the ignition test."""
