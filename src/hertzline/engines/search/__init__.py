"""The line-up search: the day as a shortest path through the sets of units that are online."""
