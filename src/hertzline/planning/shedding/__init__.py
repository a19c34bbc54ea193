"""Solves that count on load shedding, or put a price on it. Both check each candidate by simulation."""
