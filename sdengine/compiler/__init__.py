"""A formula to vectorised machine code.

`tree.py` holds a formula, `equations.py` rewrites it for switches, overflows and constants, `program.py` turns it into
LLVM's instructions, and `machine.py` compiles those. Parameters are an argument, so `with_parameters` compiles nothing.
"""
