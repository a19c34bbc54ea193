"""Fleets with too many line-ups to list, searched a few units at a time."""
