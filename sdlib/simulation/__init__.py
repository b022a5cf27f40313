"""Direct simulation: meshes, time steppers, the ignition test and the threshold search."""
