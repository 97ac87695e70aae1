"""The FET's equivalent circuit and its noise models."""
