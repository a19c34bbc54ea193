"""The frozen result of a solve. Every power is an array of Bernstein coefficients, interval by coefficient."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal

import numpy as np

from hertzline.arrays import Floats, Ints, frozen_array
from hertzline.case import InitialState, Limits


def _freeze_arrays(record: Any) -> None:
    for attribute in fields(record):
        value = getattr(record, attribute.name)
        if isinstance(value, np.ndarray):
            object.__setattr__(record, attribute.name, frozen_array(value, value.dtype))


@dataclass(frozen=True, eq=False)
class UnitPlan:
    """A unit's status (0 or 1 for each interval), its output, and the initial state that it was planned from."""

    online: Ints
    power_mw: Floats
    initial: InitialState | None = None

    __post_init__ = _freeze_arrays


@dataclass(frozen=True, eq=False)
class BatteryPlan:
    """A battery's power (positive when it discharges), its stored energy (one degree higher) and its fast reserve."""

    power_mw: Floats
    energy_mwh: Floats
    reserve_mw: Floats

    __post_init__ = _freeze_arrays


@dataclass(frozen=True, eq=False)
class PlantPlan:
    """A renewable plant that can be lost. Its curves are part of the schedule's renewable totals."""

    available_mw: Floats
    curtailed_mw: Floats

    __post_init__ = _freeze_arrays


@dataclass(frozen=True, eq=False)
class Schedule:
    """A plan for the whole horizon. Hourly blocks have one coefficient for each interval.

    `unserved_mw` is set only where a shortfall was allowed; it is negative for a surplus.
    `start` and `limits` are `None` for a file that does not state them.
    """

    status: Literal["optimal", "feasible"]
    cost: float
    bound: float
    demand_mw: Floats
    renewable_mw: Floats
    curtailed_mw: Floats
    units: Mapping[str, UnitPlan]
    storage: Mapping[str, BatteryPlan] = field(default_factory=dict)
    plants: Mapping[str, PlantPlan] = field(default_factory=dict)
    unserved_mw: Floats | None = None
    start: datetime | None = None
    interval_minutes: int = 60
    limits: Limits | None = None
    notes: tuple[str, ...] = ()

    __post_init__ = _freeze_arrays

    @property
    def intervals(self) -> int:
        """Number of intervals."""
        return self.demand_mw.shape[0]

    @property
    def interval_h(self) -> float:
        """Length of an interval."""
        return self.interval_minutes / 60

    @property
    def degree(self) -> int:
        """Degree of the curves; 0 for hourly blocks."""
        return self.demand_mw.shape[1] - 1

    @property
    def gap(self) -> float:
        """The most by which the cost can exceed the optimum, as a share of the cost."""
        return relative_gap(self.cost, self.bound)


def relative_gap(cost: float, bound: float) -> float:
    """Return (cost - bound) / cost; a cost near zero is measured against one unit of currency."""
    return max(cost - bound, 0.0) / max(abs(cost), 1.0)
