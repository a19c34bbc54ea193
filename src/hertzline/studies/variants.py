"""The variants of a case that a sweep runs through.

An axis is a field of `Variant`, with its label in `AXES`, its value in `Variant.of` and its effect in `applied_to`.
The table's columns and the page follow from those.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from hertzline.arrays import Floats
from hertzline.case import Battery, Case, Outage, Scenario, Series
from hertzline.case.equipment.storage import typical_battery
from hertzline.case.series import time_after
from hertzline.errors import InputError
from hertzline.planning.band.history import ForecastErrors
from hertzline.planning.options import Options

# The page draws cost against the first of these that varies.
AXES = {
    "nadir_hz": "nadir limit (Hz)",
    "rocof_hz_per_s": "RoCoF limit (Hz/s)",
    "battery_mw": "battery power (MW)",
    "battery_mwh": "battery energy (MWh)",
    "renewable_scale": "renewables (times the case's)",
    "demand_scale": "demand (times the case's)",
    "units_out": "units out",
    "cover": "cover (samples, or % of errors)",
    "co2_price_per_t": "CO2 price (per t)",
    "fuel_price_scale": "fuel prices (times the case's)",
    "fuel_prices": "fuel price",
}


@dataclass(frozen=True)
class Variant:
    """One point of the grid. `units_out` joins names with `+`; the battery sizes are totals.

    `cover` is empty, `samples` or a percentage. `fuel_prices` joins entries such as `diesel=0.9` with `+`.
    """

    nadir_hz: float | None
    rocof_hz_per_s: float | None
    renewable_scale: float
    demand_scale: float
    units_out: str
    battery_mw: float
    battery_mwh: float
    cover: str = ""
    co2_price_per_t: float = 0.0
    fuel_price_scale: float = 1.0
    fuel_prices: str = ""

    @classmethod
    def of(cls, case: Case) -> "Variant":
        """Return the variant that changes nothing."""
        limits, co2_price = case.limits, case.costs.co2_price_per_t
        return cls(limits.nadir_hz, limits.rocof_hz_per_s, 1.0, 1.0, "", *battery_size(case), "", co2_price)

    def applied_to(self, case: Case) -> Case:
        if not all(0 <= scale < np.inf for scale in (self.renewable_scale, self.demand_scale, self.fuel_price_scale)):
            raise InputError("A scale must be 0 or more.")
        case = self._priced(case)
        series, out = case.series, _names_in(case, self.units_out)
        outage = Outage(start=series.start, end=time_after(series.start, series.hours))
        return case.replace(
            limits=case.limits.replace(nadir_hz=self.nadir_hz, rocof_hz_per_s=self.rocof_hz_per_s),
            series=self.scaled(series),
            units=tuple(
                unit.replace(outages=(outage,), initial=None) if unit.name in out else unit for unit in case.units
            ),
            storage=self._batteries(case),
        )

    def scaled(self, series: Series) -> Series:
        def plants_mw(own: Series | Scenario) -> dict[str, Floats]:
            return {name: samples * self.renewable_scale for name, samples in own.renewables_mw.items()}

        return replace(
            series,
            demand_mw=series.demand_mw * self.demand_scale,
            renewables_mw=plants_mw(series),
            renewable_min_mw=None
            if series.renewable_min_mw is None
            else series.renewable_min_mw * self.renewable_scale,
            scenarios={
                name: Scenario(own.probability, own.demand_mw * self.demand_scale, plants_mw(own))
                for name, own in series.scenarios.items()
            },
        )

    def covered(self, options: Options, errors: ForecastErrors | None) -> Options:
        """Return the options with this variant's cover. Errors grow with what they are errors of."""
        if self.cover in ("", "samples"):
            return options.replace(cover=self.cover or None)
        if errors is not None:
            demand_mw, renewable_mw = errors.demand_mw * self.demand_scale, errors.renewable_mw * self.renewable_scale
            errors = replace(errors, demand_mw=demand_mw, renewable_mw=renewable_mw)
        return options.replace(cover=float(self.cover), errors=errors)

    def _priced(self, case: Case) -> Case:
        """A stated price takes the place of a series of prices too. The scale applies after it."""
        if (self.fuel_price_scale, self.fuel_prices, self.co2_price_per_t) == (1, "", case.costs.co2_price_per_t):
            return case
        if not any(fuel.co2_t_per_unit for fuel in case.fuels) and self.co2_price_per_t != case.costs.co2_price_per_t:
            raise InputError("A price of CO2 changes nothing, as no fuel of the case states its co2_t_per_unit.")
        if not case.fuels:
            raise InputError("The case has no fuels whose price could change.")
        stated, profiles, fuels = _prices_in(case, self.fuel_prices), dict(case.series.profiles), []
        for fuel in case.fuels:
            price, column = stated.get(fuel.fuel, fuel.price), f"{fuel.fuel}_price"
            fuels.append(fuel.replace(price=price and price * self.fuel_price_scale))
            if fuel.fuel in stated:
                profiles.pop(column, None)
            elif column in profiles:
                profiles[column] = profiles[column] * self.fuel_price_scale
        costs = case.costs.replace(co2_price_per_t=self.co2_price_per_t)
        return case.replace(fuels=tuple(fuels), costs=costs, series=replace(case.series, profiles=profiles))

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


def cover_text(cover: str | float | None) -> str:
    if cover is None or cover == "samples":
        return cover or ""
    if isinstance(cover, str):
        raise InputError(f'A cover is None, "samples" or a percentage, not {cover!r}.')
    return f"{cover:g}"


def _prices_in(case: Case, joined: str) -> dict[str, float]:
    known, prices = [fuel.fuel for fuel in case.fuels], {}
    for entry in filter(None, joined.split("+")):
        name, _, price = (part.strip() for part in entry.rpartition("="))
        try:
            prices[known[known.index(name)]] = float(price)
        except ValueError:
            raise InputError(f"{entry!r} is not FUEL=PRICE. The fuels are: {', '.join(known)}.") from None
    return prices


def _names_in(case: Case, joined: str) -> list[str]:
    known = [unit.name for unit in case.units]
    names = [joined] if joined in known else [name.strip() for name in joined.split("+") if name.strip()]
    for name in names:
        if name not in known:
            raise InputError(f"There is no unit named {name!r} to take out. The units are: {', '.join(known)}.")
    return names
