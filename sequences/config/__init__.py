"""Bench files and recipes, read and checked."""
