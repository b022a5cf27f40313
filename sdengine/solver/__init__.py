"""Advancing one cable in time: the adaptive default, and the paper's fixed grids."""
