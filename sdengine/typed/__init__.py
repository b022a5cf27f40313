"""Models as users type them: `Model`, and its formulas as text or in sympy."""
