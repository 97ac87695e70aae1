"""Device families: each has a circuit and noise sources of its own."""
