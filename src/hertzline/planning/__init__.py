"""From a case to an audited solution: one solve, the state across a seam, rolling windows and diagnosis."""
