"""What else a model can tell about its result: design points, displacements and sweeps."""
