"""Solving, comparing and running cases."""
