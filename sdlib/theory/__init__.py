"""Formulas on ingredients: the linear and quadratic theories, a bound, the classical laws."""
