"""The points in time that carry variables: one for each distinct Bernstein coefficient.

Neighbouring intervals share the point at their knot, so a curve over the points is continuous by construction.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hertzline.arrays import Floats, Ints


@dataclass(frozen=True)
class Grid:
    """A horizon of equal intervals. Degree 0 is hourly blocks: one point for each interval."""

    intervals: int
    interval_h: float
    degree: int

    @cached_property
    def point_of(self) -> Ints:
        """The point of each coefficient, interval by coefficient."""
        return max(self.degree, 1) * np.arange(self.intervals)[:, None] + np.arange(self.degree + 1)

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
        return (np.arange(self.points) + self.degree // 2) // max(self.degree, 1)

    def at_points(self, coefficients: Floats) -> Floats:
        """Turn the coefficients of continuous curves into one value for each point."""
        values = np.empty((*coefficients.shape[:-2], self.points))
        values[..., self.point_of] = coefficients
        return values
