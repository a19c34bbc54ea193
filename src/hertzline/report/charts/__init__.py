"""The figures of a solution, one subject to a file."""
