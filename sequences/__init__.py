"""Recipes, bench procedures and the runner."""
