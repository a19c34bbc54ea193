"""Non-negative least squares with equations that outrank it, for unknowns that touch only their neighbours.

Such a problem has a banded matrix, so its work grows in proportion to its length. A general solver's does not.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hertzline.arrays import Floats, Ints

# An equation's squared error counts 1 / GIVE times: it holds to round-off if it can, and as nearly as possible if not.
GIVE = 1e-12
# Values are expected to be about 1, so anything below ZERO is zero, and an equation off by MISSED cannot hold.
ZERO = 1e-9
MISSED = 1e-5
# Up to this size a dense solve is quicker than importing SciPy.
DENSE_SIZE = 160
MOST_ITERATIONS = 80


class Rows(NamedTuple):
    """Linear expressions `weights[i] @ x[first[i]:][:width]`, each with a target. Weights beyond `x` must be 0."""

    first: Ints
    weights: Floats
    targets: Floats

    @property
    def columns(self) -> Ints:
        """The unknown that each weight belongs to."""
        return self.first[:, None] + np.arange(self.weights.shape[1])

    def values(self, x: Floats) -> Floats:
        """Return what each expression comes to."""
        return (self.weights * x.take(self.columns, mode="clip")).sum(axis=1)

    def given(self, known: Floats) -> "Rows":
        """Return the rows over the other unknowns, once the first few are known."""
        weights = np.where(self.columns < len(known), 0, self.weights)
        return Rows(self.first - len(known), weights, self.targets - self.values(np.append(known, 0)))


class _Conditions:
    """The conditions for an optimum, with each equation's multiplier placed among its unknowns to keep the band."""

    def __init__(self, unknowns: int, wishes: Sequence[Rows], equations: Rows) -> None:
        middles = equations.first + (equations.weights.shape[1] - 1) / 2
        place = np.argsort(np.argsort(np.concatenate([np.arange(unknowns), middles]), kind="stable"))
        self.size, self.unknown_at, multiplier_at = len(place), place[:unknowns], place[unknowns:]

        def places(rows: Rows) -> Ints:
            return self.unknown_at[np.clip(rows.columns, 0, unknowns - 1)]

        self.right = np.zeros(self.size)
        self.right[multiplier_at] = equations.targets
        entries = [
            (multiplier_at[:, None], places(equations), equations.weights),
            (places(equations), multiplier_at[:, None], equations.weights),
            (multiplier_at, multiplier_at, np.full(len(multiplier_at), -GIVE)),
        ]
        for wish in wishes:
            at, weights = places(wish), wish.weights
            entries.append((at[:, :, None], at[:, None, :], weights[:, :, None] * weights[:, None, :]))
            np.add.at(self.right, at, weights * wish.targets[:, None])

        self.dense = self.size <= DENSE_SIZE
        self.reach = max(int(np.abs(row - column).max()) for row, column, _ in entries)
        # LAPACK's band storage has one row for each diagonal, and `reach` more for pivoting.
        self.matrix = np.zeros((self.size if self.dense else 3 * self.reach + 1, self.size), order="F")
        for row, column, values in entries:
            np.add.at(self.matrix, (self._stored_row(row, column), column), values)

    def _stored_row(self, row: Ints, column: Ints) -> Ints:
        return row if self.dense else 2 * self.reach + row - column

    def solver(self, stiffness: Floats | float) -> Callable[[Floats | float], Floats]:
        """Add `stiffness` to the unknowns' diagonal; return the unknowns as a function of an extra push on them."""
        matrix = self.matrix.copy(order="F")
        matrix[self._stored_row(self.unknown_at, self.unknown_at), self.unknown_at] += stiffness
        solve = partial(np.linalg.solve, matrix) if self.dense else _band_solver(matrix, self.reach)

        def unknowns(push: Floats | float) -> Floats:
            right = self.right.copy()
            right[self.unknown_at] += push
            return solve(right)[self.unknown_at]

        return unknowns


def _band_solver(band: Floats, reach: int) -> Callable[[Floats], Floats]:
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    factors, pivots, _ = dgbtrf(band, reach, reach, overwrite_ab=True)
    return lambda right: dgbtrs(factors, reach, reach, right, pivots)[0]


def least_squares(unknowns: int, wishes: Sequence[Rows], equations: Rows) -> Floats:
    """Return the x >= 0 that comes closest to the equations and, among all such, closest to the wishes."""
    conditions = _Conditions(unknowns, wishes, equations)
    x = conditions.solver(0.0)(0.0)
    if x.min() < -ZERO:
        # No force can end much above this start, from which the method needs no short steps.
        start = np.ones(unknowns), np.full(unknowns, 1 / GIVE)
        point = _interior_point(conditions, *start, until_product=1.0)
        # An equation that cannot hold pulls so hard that its round-off drowns the wishes. By now it is known how
        # nearly it can hold, so ask for just that.
        reached = equations.values(point[0])
        missed = np.abs(reached - equations.targets) > MISSED
        if missed.any():
            attainable = equations._replace(targets=np.where(missed, reached, equations.targets))
            conditions, point = _Conditions(unknowns, wishes, attainable), start
        x, _ = _interior_point(conditions, *point, until_product=0.0)
    return np.where(x > ZERO, x, 0.0)


def _interior_point(conditions: _Conditions, x: Floats, force: Floats, until_product: float) -> tuple[Floats, Floats]:
    """Mehrotra's predictor and corrector. `force` is what each bound exerts; at the optimum it or its x is 0."""
    for _ in range(MOST_ITERATIONS):
        if np.minimum(x, force).max() < ZERO / 10 or (x * force).mean() < until_product:
            break
        stiffness, mean_product = force / x, (x * force).mean()
        solve = conditions.solver(stiffness)
        move = solve(force) - x
        change = -force - stiffness * move
        length = _longest_step(x, move, force, change)
        shrink = ((x + length * move) * (force + length * change)).mean() / mean_product
        aim = (shrink**3 * mean_product - length * move * change) / x
        move = solve(force + aim) - x
        change = aim - force - stiffness * move
        length = 0.995 * _longest_step(x, move, force, change)
        x, force = x + length * move, force + length * change
    return x, force


def _longest_step(x: Floats, move: Floats, force: Floats, change: Floats) -> float:
    """Return the share of a step, 1 at most, that leaves nothing negative."""
    return 1 / max(1.0, -(move / x).min(), -(change / force).min())
