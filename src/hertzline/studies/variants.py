"""The variants of a case that a sweep runs through.

An axis is a field of `Variant`, with its label in `AXES`, its value in `Variant.of` and its effect in `applied_to`.
The table's columns and the page follow from those.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from hertzline.case import Battery, Case, Outage
from hertzline.case.series import time_after
from hertzline.case.storage import typical_battery
from hertzline.errors import InputError

# The page draws cost against the first of these that varies.
AXES = {
    "nadir_hz": "nadir limit (Hz)",
    "rocof_hz_per_s": "RoCoF limit (Hz/s)",
    "battery_mw": "battery power (MW)",
    "battery_mwh": "battery energy (MWh)",
    "renewable_scale": "renewables (times the case's)",
    "demand_scale": "demand (times the case's)",
    "units_out": "units out",
}


@dataclass(frozen=True)
class Variant:
    """One point of the grid. `units_out` joins names with `+`; the battery sizes are totals."""

    nadir_hz: float | None
    rocof_hz_per_s: float | None
    renewable_scale: float
    demand_scale: float
    units_out: str
    battery_mw: float
    battery_mwh: float

    @classmethod
    def of(cls, case: Case) -> "Variant":
        """Return the variant that changes nothing."""
        return cls(case.limits.nadir_hz, case.limits.rocof_hz_per_s, 1.0, 1.0, "", *battery_size(case))

    def applied_to(self, case: Case) -> Case:
        if not all(0 <= scale < np.inf for scale in (self.renewable_scale, self.demand_scale)):
            raise InputError("A scale must be 0 or more.")
        series, out = case.series, _names_in(case, self.units_out)
        plants = {name: samples * self.renewable_scale for name, samples in series.renewables_mw.items()}
        least_mw = None if series.renewable_min_mw is None else series.renewable_min_mw * self.renewable_scale
        outage = Outage(start=series.start, end=time_after(series.start, series.hours))
        return case.replace(
            limits=case.limits.replace(nadir_hz=self.nadir_hz, rocof_hz_per_s=self.rocof_hz_per_s),
            series=replace(
                series, demand_mw=series.demand_mw * self.demand_scale, renewables_mw=plants, renewable_min_mw=least_mw
            ),
            units=tuple(
                unit.replace(outages=(outage,), initial=None) if unit.name in out else unit for unit in case.units
            ),
            storage=self._batteries(case),
        )

    def _batteries(self, case: Case) -> tuple[Battery, ...]:
        """Scale the case's batteries to the totals, or add a typical one if it has none."""
        power_mw, energy_mwh = battery_size(case)
        if (self.battery_mw, self.battery_mwh) == (power_mw, energy_mwh):
            return case.storage
        if not self.battery_mw:
            return ()
        if not case.storage:
            return (typical_battery(self.battery_mw, self.battery_mwh),)
        shares = dict.fromkeys(("power_mw", "inertia_mws"), self.battery_mw / power_mw)
        shares |= dict.fromkeys(("energy_mwh", "initial_mwh", "min_mwh", "final_mwh"), self.battery_mwh / energy_mwh)
        return tuple(
            battery.replace(**{name: value * shares[name] for name, value in battery if name in shares and value})
            for battery in case.storage
        )


def battery_size(case: Case) -> tuple[float, float]:
    return sum(each.power_mw for each in case.storage) + 0.0, sum(each.energy_mwh for each in case.storage) + 0.0


def variants_of(case: Case, axes: Mapping[str | tuple[str, ...], Iterable[Any]]) -> list[Variant]:
    """Return every combination. `axes` gives the values of each field, or of several fields that change together.

    An axis with no values keeps the case as it is. A bad value is refused now, not on a worker.
    """
    variants = [Variant.of(case)]
    for names, values in axes.items():
        changes = [{names: each} if isinstance(names, str) else dict(zip(names, each, strict=True)) for each in values]
        variants = [replace(variant, **change) for variant, change in product(variants, changes or [{}])]
    variants = list(dict.fromkeys(variants))
    for variant in variants:
        variant.applied_to(case)
    return variants


def _names_in(case: Case, joined: str) -> list[str]:
    known = [unit.name for unit in case.units]
    names = [joined] if joined in known else [name.strip() for name in joined.split("+") if name.strip()]
    for name in names:
        if name not in known:
            raise InputError(f"There is no unit named {name!r} to take out. The units are: {', '.join(known)}.")
    return names
