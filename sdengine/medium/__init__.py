"""A model as the solvers see it: machine code, geometry, meshes and the rest state.

A new geometry needs `Geometry`, and `Mesh.local_weights` and `local_stiffness`, which define the equations. Then
`for_theory` must refuse it until the theory covers it, and `Shape.objection` any electrode that does not suit it.
"""
