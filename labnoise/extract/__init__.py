"""Extraction methods: pure functions from measurements to results."""
