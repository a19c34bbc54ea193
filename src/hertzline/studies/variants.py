"""The variants of a case that a sweep runs through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hertzline.case import Battery, Case, Outage
from hertzline.case.series import time_after
from hertzline.case.storage import typical_battery
from hertzline.errors import InputError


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

    def applied_to(self, case: Case) -> Case:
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


def variants_of(
    case: Case,
    nadir_hz: Sequence[float | None],
    rocof_hz_per_s: Sequence[float | None],
    renewable_scale: Sequence[float],
    demand_scale: Sequence[float],
    units_out: Sequence[str],
    batteries: Sequence[tuple[float, float]],
) -> list[Variant]:
    """An axis with no values keeps the case as it is. A bad value is refused now, not on a worker."""
    axes = product(
        nadir_hz or [case.limits.nadir_hz],
        rocof_hz_per_s or [case.limits.rocof_hz_per_s],
        renewable_scale or [1.0],
        demand_scale or [1.0],
        units_out or [""],
        batteries or [battery_size(case)],
    )
    if not all(0 <= scale < np.inf for scale in (*renewable_scale, *demand_scale)):
        raise InputError("A scale must be 0 or more.")
    variants = list(dict.fromkeys(Variant(*point[:5], *point[5]) for point in axes))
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
