"""A MILP to work out on paper: weights 5, 4, 3 and 2, worths 10, 7, 5 and 1, and room for 7.

The best load is the second and third, worth 12. With the first in it, the best is worth 11.
A cost is 100 less the worth.
"""

import numpy as np

from hertzline.solvers.matrix import Matrix, Rows

OPTIMUM = 88
KNAPSACK = Matrix(
    cost=-np.array([10.0, 7, 5, 1]),
    offset=100.0,
    lower=np.zeros(4),
    upper=np.ones(4),
    integer=np.ones(4, bool),
    knot=np.zeros(4, int),
    rows=Rows(np.array([0, 4]), np.arange(4, dtype=np.int32), np.array([5.0, 4, 3, 2]), np.ones(1), np.array([7.0])),
    lazy_group=np.array([-1]),
)
