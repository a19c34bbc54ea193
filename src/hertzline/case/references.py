"""What can be wrong between the parts of a case, each of which is sound by itself."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hertzline.case.fuel import MOST_HULL_ERROR, running_cost
from hertzline.case.units import names_in

if TYPE_CHECKING:
    from hertzline.case.case import Case

LARGEST_LOAD = "the largest load"


def faults_between_parts(case: "Case") -> Iterator[str]:
    for faults in (_in_names, _in_fuels, _in_groups, _in_profiles, _in_shedding):
        yield from faults(case)


def profile_names(units: list[str], links: list[str], fuels: list[str], reservoirs: list[str]) -> list[str]:
    """Return the further columns that the series of a case with these names may have."""
    endings = (("available_mw", units + links), ("price", fuels + links), ("inflow_mw", reservoirs))
    return ["up_reserve_mw", "down_reserve_mw", *(f"{name}_{ending}" for ending, names in endings for name in names)]


def _unknown(owner: str, what: str, name: str, known: list[str]) -> Iterator[str]:
    if name not in known:
        yield f"{owner}: there is no {what} named {name} (the case has: {', '.join(known[:20]) or 'none'})"


def _in_names(case: "Case") -> Iterator[str]:
    parts: list[Any] = [*case.units, *case.pumps, *case.storage, *case.links, *case.plants]
    listed = [name for name in case.renewables.contingencies if name not in {plant.name for plant in case.plants}]
    names = [part.name for part in parts] + listed + sorted({part.lost_with for part in parts if part.lost_with})
    reservoirs = [reservoir.name for reservoir in case.reservoirs]
    for own in (names, reservoirs, [fuel.fuel for fuel in case.fuels], [group.group for group in case.groups]):
        yield from (f"the name {name} is used {count} times" for name, count in Counter(own).items() if count > 1)
    for plant in case.own_plants:
        if plant not in case.series.renewables_mw:
            known, what = ", ".join(case.series.renewables_mw) or "none", "contingency" if plant in listed else "plant"
            yield f"the {what} {plant} is not a renewable plant of the series (it has: {known})"
    for machine in parts[: len(case.units) + len(case.pumps)]:
        if machine.reservoir is not None:
            yield from _unknown(machine.name, "reservoir", machine.reservoir, reservoirs)


def _in_fuels(case: "Case") -> Iterator[str]:
    fuels = {fuel.fuel: fuel for fuel in case.fuels}
    for unit in case.units:
        if (unit.fuel is None) != (not unit.fuel_curve):
            yield f"{unit.name}: give both a fuel and a fuel curve, or neither"
        elif unit.fuel is not None:
            yield from _unknown(unit.name, "fuel", unit.fuel, list(fuels))
            if fuels[unit.fuel].mwh_per_unit is None and any(point.efficiency for point in unit.fuel_curve):
                yield f"{unit.name}: its efficiencies need mwh_per_unit of the fuel {unit.fuel}"
            if (error := running_cost(unit, fuels[unit.fuel]).hull_error) > MOST_HULL_ERROR:
                yield (
                    f"{unit.name}: the fuel curve is not convex: a point lies {error:.1%} above the line between its "
                    f"neighbours, and at most {MOST_HULL_ERROR:.0%} can be smoothed over"
                )


def _in_groups(case: "Case") -> Iterator[str]:
    sizes = Counter(name for unit in case.units for name in set(names_in(unit.group)))
    for rule in case.groups:
        if sizes[rule.group] < max(rule.least_online, 1):
            yield f"the group {rule.group} needs {rule.least_online} units online, and {sizes[rule.group]} belong to it"
    for unit in case.units:
        for name in names_in(unit.needs):
            others = [other.name for other in case.units if other is not unit]
            yield from _unknown(unit.name, "other unit or group", name, [*sizes, *others])


def _in_profiles(case: "Case") -> Iterator[str]:
    profiles = case.series.profiles
    names = ([part.name for part in parts] for parts in (case.units, case.links, case.reservoirs))
    units, links, reservoirs = names
    for name in profiles.keys() - profile_names(units, links, [fuel.fuel for fuel in case.fuels], reservoirs):
        yield f"the series' column {name} belongs to no unit, link, fuel or reservoir"
    for fuel in case.fuels:
        if (prices := profiles.get(f"{fuel.fuel}_price")) is None and fuel.price is None:
            yield f"the fuel {fuel.fuel} needs a price, or the column {fuel.fuel}_price in the series"
        elif prices is not None and prices.min() < 0:
            yield f"the series' column {fuel.fuel}_price must be 0 or more"
    for link in case.links:
        if link.cost_per_mwh is None and f"{link.name}_price" not in profiles:
            yield f"the link {link.name} needs cost_per_mwh, or the column {link.name}_price in the series"


def _in_shedding(case: "Case") -> Iterator[str]:
    shares: dict[str, float] = {}
    for relay in case.shedding:
        if shares.setdefault(relay.feeder, relay.share) != relay.share:
            yield f"the feeder {relay.feeder} has two shares, {shares[relay.feeder]:g} and {relay.share:g}"
        if not 0.5 < relay.frequency_hz / case.system.nominal_frequency_hz < 1:
            yield (
                f"a relay of {relay.feeder} has frequency_hz {relay.frequency_hz:g}; give the frequency itself, "
                f"a little below {case.system.nominal_frequency_hz}"
            )
    if sum(shares.values()) > 1 + 1e-6:
        yield f"the feeders' shares add up to {sum(shares.values()):g}, which is above 1"
