"""Checks for faults that a passive standard cannot show. Each names the fault that it sees."""
