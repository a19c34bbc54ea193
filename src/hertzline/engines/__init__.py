"""The line-up search and the direct MILP."""
