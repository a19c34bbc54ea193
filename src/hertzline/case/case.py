"""A whole case: the fleet, the series and the settings."""

from collections import Counter
from typing import Any, Literal, Self

from pydantic import Field, InstanceOf, model_validator

from hertzline.case.record import Record
from hertzline.case.response import response_fault
from hertzline.case.series import Series
from hertzline.case.settings import Limits, Renewables, System
from hertzline.case.storage import Battery
from hertzline.case.units import Unit

MOST_UNITS = 2_000
MOST_INTERVALS = 400_000


class Case(Record):
    """Everything that a solve needs. It is frozen: `replace` and `with_limits` return changed copies."""

    name: str = Field("", description="Shown in summaries and reports")
    currency: str = Field("", description="Label for costs")
    interval_minutes: Literal[15, 30, 60] = Field(60, description="Length of an interval: 60, 30 or 15")
    system: System = Field(default_factory=System)
    limits: Limits = Field(default_factory=Limits)
    renewables: Renewables = Field(default_factory=Renewables)
    units: tuple[Unit, ...] = Field(min_length=1, max_length=MOST_UNITS)
    storage: tuple[Battery, ...] = ()
    series: InstanceOf[Series]

    @property
    def interval_h(self) -> float:
        """Length of an interval."""
        return self.interval_minutes / 60

    @property
    def intervals(self) -> int:
        """Number of intervals in the horizon."""
        return round(self.series.hours / self.interval_h)

    def with_limits(self, **changes: Any) -> Self:
        """Return a copy with some limits changed; `None` turns a limit off."""
        return self.replace(limits=self.limits.replace(**changes))

    @model_validator(mode="after")
    def _names_are_unique_and_known(self) -> Self:
        names = [unit.name for unit in self.units] + [battery.name for battery in self.storage]
        for name, count in Counter([*names, *self.renewables.contingencies]).items():
            if count > 1:
                raise ValueError(f"the name {name} is used {count} times")
        for plant in self.renewables.contingencies:
            if plant not in self.series.renewables_mw:
                known = ", ".join(self.series.renewables_mw) or "none"
                raise ValueError(f"the contingency {plant} is not a renewable plant of the series (it has: {known})")
        return self

    @model_validator(mode="after")
    def _horizon_is_whole(self) -> Self:
        if self.intervals > MOST_INTERVALS:
            raise ValueError(f"{self.intervals:,} intervals are above the limit of {MOST_INTERVALS:,}")
        if self.intervals < 1 or abs(self.intervals * self.interval_h - self.series.hours) > 1e-6:
            raise ValueError(
                f"the series lasts {self.series.hours:g} h, which is not a whole number of "
                f"{self.interval_minutes}-minute intervals"
            )
        return self

    @model_validator(mode="after")
    def _response_is_stated(self) -> Self:
        if self.limits.nadir_formula == "governors":
            if faults := list(filter(None, map(response_fault, self.units))):
                more = [f"... and {len(faults) - 10} more units"] * (len(faults) > 10)
                raise ValueError(
                    "\n  ".join(["the formula governors needs each unit's response:", *faults[:10], *more])
                )
        elif self.limits.nadir_hz is not None and self.system.reserve_delivery_s is None:
            raise ValueError("a nadir limit needs reserve_delivery_s under [system]")
        return self
