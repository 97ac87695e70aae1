"""The simulated bench itself: transistor, loads, fixtures and receiver."""
