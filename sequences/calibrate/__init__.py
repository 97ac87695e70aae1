"""Checking, calibrating and verifying a bench."""
