"""The paper's learned nadir limit: its training, and solving under it."""
