"""A formula to vectorised machine code."""
