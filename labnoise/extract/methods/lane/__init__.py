"""Lane's method: four or more source impedances at each frequency."""
