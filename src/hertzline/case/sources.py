"""The one declaration of what gives power, and of what can be lost.

A *source* gives power, and perhaps inertia and reserve. A *contingency* is the loss of some sources at once. The model,
the search's tables, the audit, the replay and the report all loop over these two lists, in this order.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hertzline.arrays import Bools, Floats
from hertzline.case.case import Case
from hertzline.case.response import NO_RESPONSE, Response, battery_response, unit_response

Kind = Literal["unit", "battery", "plant"]


@dataclass(frozen=True)
class Source:
    """A `committed` source is switched on and off, and its reserve is its headroom while online.

    Any other is always connected. If it has a `response_s`, it holds *fast reserve*, which arrives linearly over that.
    `response` is what the formula `governors` follows, and is `None` where the case does not state it.
    """

    name: str
    kind: Kind
    min_mw: float
    max_mw: float
    inertia_mws: float = 0.0
    committed: bool = False
    response_s: float | None = None
    response: Response | None = NO_RESPONSE


@dataclass(frozen=True)
class Contingency:
    """`members` are the places of its sources. It takes their power, their inertia and their reserve."""

    name: str
    members: tuple[int, ...]


def sources_of(case: Case) -> tuple[Source, ...]:
    """Return the units first, in the case's order."""
    hz = case.system.nominal_frequency_hz
    units = (
        Source(u.name, "unit", u.min_mw, u.max_mw, u.inertia_mws, True, None, unit_response(u, hz)) for u in case.units
    )
    batteries = (
        Source(b.name, "battery", -b.power_mw, b.power_mw, b.inertia_mws, False, b.response_s, battery_response(b, hz))
        for b in case.storage
    )
    peaks_mw = {name: float(case.series.renewables_mw[name].max()) for name in case.renewables.contingencies}
    return (*units, *batteries, *(Source(name, "plant", 0.0, peak_mw) for name, peak_mw in peaks_mw.items()))


def states_governors(case: Case) -> bool:
    """Tell whether the case's own data say how every source responds, and some unit has a governor's data."""
    stated = any(unit.governor_gain_pu is not None or unit.reserve_delivery_s is not None for unit in case.units)
    return (stated or case.limits.nadir_formula == "governors") and all(s.response for s in sources_of(case))


def contingencies_of(case: Case) -> tuple[Contingency, ...]:
    return tuple(Contingency(source.name, (place,)) for place, source in enumerate(sources_of(case)))


def takes(case: Case) -> Bools:
    """Tell which sources each contingency takes, as contingency by source."""
    contingencies = contingencies_of(case)
    taken = np.zeros((len(contingencies), len(sources_of(case))), bool)
    for row, contingency in zip(taken, contingencies, strict=True):
        row[list(contingency.members)] = True
    return taken


def fast_sources(case: Case) -> dict[int, float]:
    """Return the response time of each source that holds fast reserve, by its place."""
    return {place: s.response_s for place, s in enumerate(sources_of(case)) if s.response_s is not None}


def source_column(case: Case, name: str, further_axes: int = 0) -> Floats:
    """Return one field of every source, shaped to broadcast over further axes."""
    return np.array([getattr(source, name) for source in sources_of(case)], float).reshape(-1, *[1] * further_axes)
