"""Demand and renewables as regular samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hertzline.arrays import Floats, frozen_array
from hertzline.bernstein.piecewise import regroup
from hertzline.errors import InputError


def time_after(start: datetime, hours: float) -> datetime:
    """Return the time that many elapsed hours later, across changes of the clock too."""
    if start.tzinfo is None:
        return start + timedelta(hours=hours)
    return (start.astimezone(UTC) + timedelta(hours=hours)).astimezone(start.tzinfo)


def time_label(start: datetime, hours: float) -> str:
    """Write the time that many hours later, to the nearest minute, with its offset if it has a zone."""
    return time_after(start, round(hours * 60) / 60).isoformat(" ", "minutes")


def hours_between(start: datetime, end: datetime) -> float:
    """Return the elapsed hours. If only one of the times has a zone, the other is read on the same clock."""
    if start.tzinfo is None or end.tzinfo is None:
        zone = start.tzinfo or end.tzinfo
        start, end = start.replace(tzinfo=zone), end.replace(tzinfo=zone)
    if start.tzinfo is not None:
        start, end = start.astimezone(UTC), end.astimezone(UTC)
    return (end - start).total_seconds() / 3600


@dataclass(frozen=True, eq=False)
class Series:
    """Each sample is the mean over the step that begins at its time.

    `renewable_min_mw` (output that cannot be curtailed) and `reserve_mw` (spinning reserve) bind hourly blocks only.
    """

    start: datetime
    step_minutes: float
    demand_mw: Floats
    renewables_mw: Mapping[str, Floats] = field(default_factory=dict)
    renewable_min_mw: Floats | None = None
    reserve_mw: Floats | None = None

    def __post_init__(self) -> None:
        if not 0 < self.step_minutes < np.inf:
            raise InputError(f"series: the step must be above 0 minutes, not {self.step_minutes:g}")
        for column in ("demand_mw", "renewable_min_mw", "reserve_mw"):
            if column == "demand_mw" or getattr(self, column) is not None:
                object.__setattr__(self, column, self._checked(column, getattr(self, column)))
        plants = {name: self._checked(name, samples) for name, samples in self.renewables_mw.items()}
        object.__setattr__(self, "renewables_mw", plants)

    def _checked(self, column: str, values: ArrayLike) -> Floats:
        try:
            samples = frozen_array(values)
        except (TypeError, ValueError):
            raise InputError(f"series: {column} holds something that is not a number") from None
        if samples.ndim != 1 or len(samples) == 0 or len(samples) != len(self.demand_mw):
            raise InputError(f"series: {column} needs one value for each step, and at least one")
        for step in np.flatnonzero(~np.isfinite(samples) | (samples < 0))[:1]:
            when = time_after(self.start, step * self.step_minutes / 60)
            raise InputError(f"series: {column} is {samples[step]:g} at {when:%Y-%m-%d %H:%M}; it must be 0 or more")
        return samples

    @property
    def hours(self) -> float:
        """Length of the series."""
        return len(self.demand_mw) * self.step_minutes / 60

    @property
    def renewable_mw(self) -> Floats:
        """All plants together."""
        return sum(self.renewables_mw.values(), np.zeros_like(self.demand_mw))

    def changed(self, change: Callable[[Floats], Floats], **fields: Any) -> "Series":
        """Return a copy with one function applied to every column."""
        columns = {name: getattr(self, name) for name in ("demand_mw", "renewable_min_mw", "reserve_mw")}
        changes: dict[str, Any] = {name: change(samples) for name, samples in columns.items() if samples is not None}
        plants = {name: change(samples) for name, samples in self.renewables_mw.items()}
        return replace(self, renewables_mw=plants, **changes, **fields)

    def regrouped(self, steps: int) -> "Series":
        """Return the means over another number of equal steps."""
        return self.changed(lambda samples: regroup(samples, steps), step_minutes=self.hours * 60 / steps)

    def window(self, from_h: float, hours: float | None = None) -> "Series":
        """Return the part that begins `from_h` hours in and lasts `hours`, or to the end."""
        to_h = self.hours if hours is None else from_h + hours
        edges = np.array([from_h, to_h]) * 60 / self.step_minutes
        first, last = np.rint(edges).astype(int)
        if not 0 <= first < last <= len(self.demand_mw) or np.abs(edges - (first, last)).max() > 1e-6:
            raise InputError(
                f"series: hours {from_h:g} to {to_h:g} are not whole steps inside the {self.hours:g} h "
                f"from {self.start:%Y-%m-%d %H:%M}"
            )
        return self.changed(lambda samples: samples[first:last], start=time_after(self.start, from_h))
