"""Least squares and outlier rejection. Nothing here knows about microwaves."""
