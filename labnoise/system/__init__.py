"""File locks, and writes that are never half done, on every operating system."""
