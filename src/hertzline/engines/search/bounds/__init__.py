"""Steps 1 and 2 of the search: bounds on the cost of a point, a knot and a node."""
