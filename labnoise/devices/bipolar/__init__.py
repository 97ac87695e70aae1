"""The bipolar transistor's equivalent circuit and its shot noise."""
