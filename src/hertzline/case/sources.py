"""The one declaration of what gives power, and of what can be lost.

A *source* gives or draws power, and perhaps gives inertia and reserve. A *contingency* is the loss of some sources at
once, which leaves a shortage or a surplus. A surplus is the mirror image of a shortage, so each list here can be had
for either. The model, the search's tables, the audit, the replay and the report all loop over them, in this order.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hertzline.arrays import Bools, Floats
from hertzline.case.case import Case
from hertzline.case.equipment.network import Plant
from hertzline.case.equipment.response import NO_RESPONSE, Response, battery_response, unit_response
from hertzline.case.references import LARGEST_LOAD

Kind = Literal["unit", "pump", "battery", "link", "plant"]


@dataclass(frozen=True)
class Source:
    """Power is positive when it is given. A `committed` source is switched on and off, and has inertia while on.

    Its *reserve* is how far it can move to answer a loss, up to `max_reserve_mw`. With a `response_s` that is *fast
    reserve*, which arrives linearly over that time; else it arrives with all the units' over the delivery time.
    `response` is what the formula `governors` follows instead, and is `None` where the case does not state it.
    """

    name: str
    kind: Kind
    min_mw: float
    max_mw: float
    inertia_mws: float = 0.0
    committed: bool = False
    max_reserve_mw: float = 0.0
    response_s: float | None = None
    response: Response | None = NO_RESPONSE
    lost_alone: bool = True
    lost_with: str | None = None


@dataclass(frozen=True)
class Contingency:
    """`members` are the places of its sources. It takes their power, their inertia and their reserve.

    `load_mw` is demand that is lost with it, and then gives no damping.
    """

    name: str
    members: tuple[int, ...]
    load_mw: float = 0.0


def sources_of(case: Case, surplus: bool = False) -> tuple[Source, ...]:
    """Return the units first, then pumps, batteries, links and plants, each with its answer to that kind of loss."""
    return tuple(_sources(case, surplus))


def _sources(case: Case, surplus: bool) -> Iterator[Source]:
    hz = case.system.nominal_frequency_hz
    for unit in case.units:
        reserve_mw = _capped(unit.max_mw - unit.min_mw, unit.max_reserve_mw)
        source = Source(unit.name, "unit", unit.min_mw, unit.max_mw, unit.inertia_mws, True, reserve_mw)
        yield replace(source, response=unit_response(unit, hz), lost_with=unit.lost_with)
    for pump in case.pumps:
        source = Source(pump.name, "pump", -pump.max_mw, -pump.min_mw, pump.as_unit().inertia_mws, True)
        yield _fast(source, None if surplus else pump.response_s, pump.max_mw, pump.lost_with)
    for battery in case.storage:
        source = Source(battery.name, "battery", -battery.power_mw, battery.power_mw, battery.inertia_mws)
        source = _fast(source, battery.response_s, 2 * battery.power_mw, battery.lost_with)
        yield replace(source, response=battery_response(battery, hz))
    for link in case.links:
        reserve_mw = _capped(link.import_mw + link.export_mw, link.max_reserve_mw)
        yield _fast(
            Source(link.name, "link", -link.export_mw, link.import_mw), link.response_s, reserve_mw, link.lost_with
        )
    for name in case.own_plants:
        plant = next((plant for plant in case.plants if plant.name == name), None) or Plant(name=name)
        forecasts = [case.series.renewables_mw, *(each.renewables_mw for each in case.series.scenarios.values())]
        peak_mw = max(float(plants_mw[name].max()) for plants_mw in forecasts)
        source = Source(
            name, "plant", 0.0, peak_mw, lost_alone=plant.can_be_lost or name in case.renewables.contingencies
        )
        answers = plant.backs_down if surplus else plant.responds
        yield _fast(source, plant.response_s if answers else None, np.inf, plant.lost_with)


def _capped(range_mw: float, cap_mw: float | None) -> float:
    return range_mw if cap_mw is None else min(range_mw, cap_mw)


def _fast(source: Source, response_s: float | None, reserve_mw: float, lost_with: str | None) -> Source:
    if response_s is None:
        return replace(source, lost_with=lost_with)
    response = Response(None, response_s)
    return replace(source, max_reserve_mw=reserve_mw, response_s=response_s, response=response, lost_with=lost_with)


def states_governors(case: Case) -> bool:
    """Tell whether the case's own data say how every source responds, and some unit has a governor's data."""
    stated = any(unit.governor_gain_pu is not None or unit.reserve_delivery_s is not None for unit in case.units)
    return (stated or case.limits.nadir_formula == "governors") and all(s.response for s in sources_of(case))


def contingencies_of(case: Case, surplus: bool = False) -> tuple[Contingency, ...]:
    """Return each source that can be lost alone, then those lost together, then the largest load."""
    if surplus and not case.limits.covers_surplus:
        return ()
    sources = sources_of(case)
    matters = [source.min_mw < 0 if surplus else source.kind != "pump" for source in sources]
    found = [Contingency(s.name, (place,)) for place, s in enumerate(sources) if matters[place] and s.lost_alone]
    for name in dict.fromkeys(source.lost_with for source in sources if source.lost_with):
        members = tuple(place for place, source in enumerate(sources) if source.lost_with == name)
        found += [Contingency(name, members)] * any(matters[place] for place in members)
    if surplus and case.limits.largest_load_mw:
        found.append(Contingency(LARGEST_LOAD, (), case.limits.largest_load_mw))
    return tuple(found)


def takes(case: Case, surplus: bool = False) -> Bools:
    """Tell which sources each contingency takes, as contingency by source."""
    contingencies = contingencies_of(case, surplus)
    taken = np.zeros((len(contingencies), len(sources_of(case))), bool)
    for row, contingency in zip(taken, contingencies, strict=True):
        row[list(contingency.members)] = True
    return taken


def largest_losses_mw(case: Case, surplus: bool = False) -> Floats:
    """Return the most that each contingency can be."""
    most_mw = -source_column(case, "min_mw") if surplus else source_column(case, "max_mw")
    return takes(case, surplus) @ most_mw.clip(0) + [each.load_mw for each in contingencies_of(case, surplus)]


def fast_sources(case: Case, surplus: bool = False) -> dict[int, float]:
    """Return the response time of each source that holds fast reserve, by its place."""
    return {place: s.response_s for place, s in enumerate(sources_of(case, surplus)) if s.response_s is not None}


def source_column(case: Case, name: str, further_axes: int = 0, surplus: bool = False) -> Floats:
    """Return one field of every source, shaped to broadcast over further axes."""
    values = [getattr(source, name) for source in sources_of(case, surplus)]
    return np.array(values, float).reshape(-1, *[1] * further_axes)
