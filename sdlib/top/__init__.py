"""Plots and sliders: the only floor that imports matplotlib or ipywidgets, and only when used."""
