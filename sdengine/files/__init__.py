"""Cells from CellML and Myokit files. Only this room imports Myokit, and only when it is used."""
