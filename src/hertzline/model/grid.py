"""The points in time that carry variables: one for each distinct Bernstein coefficient.

Neighbouring intervals share the point at their knot, so a curve over the points is continuous by construction,
unless the grid is split.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hertzline.arrays import Floats, Ints


@dataclass(frozen=True)
class Grid:
    """A horizon of equal intervals. Degree 0 is hourly blocks: one point for each interval.

    A `split` grid has two points at each knot, so that curves can step where a quick start changes over.
    """

    intervals: int
    interval_h: float
    degree: int
    split: bool = False

    @cached_property
    def point_of(self) -> Ints:
        """The point of each coefficient, interval by coefficient."""
        return (self.degree + (self.split or not self.degree)) * np.arange(self.intervals)[:, None] + np.arange(
            self.degree + 1
        )

    @property
    def points(self) -> int:
        return int(self.point_of[-1, -1]) + 1

    @cached_property
    def hours(self) -> Floats:
        """The weight of each point in an integral over time."""
        return np.bincount(self.point_of.ravel()) * self.interval_h / (self.degree + 1)

    @cached_property
    def knot(self) -> Ints:
        """The knot nearest to each point."""
        onward = (np.arange(self.degree + 1) + self.degree // 2) // max(self.degree, 1)
        return self.at_points(np.arange(self.intervals)[:, None] + onward).astype(np.int64)

    def weighted(self, by_interval: Floats) -> Floats:
        """Return the weight of each point in the integral of a curve times something that steps at the knots."""
        weights = np.zeros((*by_interval.shape[:-1], self.points))
        for points in self.point_of.T:
            weights[..., points] += by_interval * self.interval_h / (self.degree + 1)
        return weights

    def at_points(self, coefficients: np.ndarray) -> Floats:
        """Turn the coefficients of continuous curves into one value for each point."""
        values = np.empty((*coefficients.shape[:-2], self.points))
        values[..., self.point_of] = coefficients
        return values
