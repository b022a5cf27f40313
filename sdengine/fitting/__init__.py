"""Fitting a law to measured thresholds. The laws themselves are given by `sdlib`."""
