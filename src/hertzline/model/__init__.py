"""The optimisation model, one short function for each family of constraints."""
