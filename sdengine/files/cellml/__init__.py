"""CellML files as Myokit models.

Myokit reads the formulas and does the arithmetic of units, and libcellml works out the imports. Myokit's own import of
a whole file is not used: it stops at the first blemish, and it takes a missing value for 0 and all clocks for one.
"""
