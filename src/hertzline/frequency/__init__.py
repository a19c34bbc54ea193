"""Frequency physics, and the limits as linear rows."""
