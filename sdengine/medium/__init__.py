"""A model as the solvers see it: machine code, the rest and start states, and closed forms."""
