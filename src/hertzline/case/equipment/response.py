"""How a source's reserve arrives after a loss, as its own data state it."""

from dataclasses import dataclass

from hertzline.case.equipment.storage import Battery
from hertzline.case.equipment.units import Unit


@dataclass(frozen=True)
class Response:
    """The droop asks for `gain_mw_per_hz` times the drop beyond the dead band. With no gain, it asks for all there is.

    With `ramp_s`, that is given at once, but never more than a share of the reserve that grows linearly to 1 by then.
    Without it, it passes through `(1 + lead s) / ((1 + governor s)(1 + turbine s))`. The output then stays in the
    source's range, and with `limits_valve` so does the signal between the two lags.
    """

    gain_mw_per_hz: float | None
    ramp_s: float | None = None
    governor_s: float = 0.0
    turbine_s: float = 0.0
    lead_s: float = 0.0
    limits_valve: bool = False
    deadband_hz: float = 0.0


NO_RESPONSE = Response(0.0, ramp_s=0.0)


def unit_response(unit: Unit, nominal_hz: float) -> Response | None:
    """Return `None` if the unit's data do not settle it; `response_fault` says why."""
    if response_fault(unit):
        return None
    if _gives_nothing(unit):
        return NO_RESPONSE
    gain = None if unit.governor_gain_pu is None else unit.governor_gain_pu * unit.base_mva / nominal_hz
    lags_s = unit.governor_time_s or 0.0, unit.turbine_time_s or 0.0, unit.governor_lead_s
    return Response(gain, unit.reserve_delivery_s, *lags_s, unit.governor_limit == "valve", unit.governor_deadband_hz)


def battery_response(battery: Battery, nominal_hz: float) -> Response:
    gain_pu = battery.governor_gain_pu
    return Response(None if gain_pu is None else gain_pu * battery.power_mw / nominal_hz, battery.response_s)


def response_fault(unit: Unit) -> str | None:
    """Say what is missing from a unit's governor, or puts it outside the conditions of the proof."""
    if _gives_nothing(unit):
        return None
    ways_out = "reserve_delivery_s in place of the lags, or governor_gain_pu = 0 if it gives no response"
    if unit.governor_delay_s or unit.water_time_s:
        what = "a delay (governor_delay_s)" if unit.governor_delay_s else "hydro's reverse response (water_time_s)"
        return f"{unit.name}: the nadir cannot be proven with {what}; leave it out, and give a measured {ways_out}"
    lags = {"governor_time_s": unit.governor_time_s, "turbine_time_s": unit.turbine_time_s}
    if unit.reserve_delivery_s is not None:
        if unit.governor_lead_s or any(lag is not None for lag in lags.values()):
            return f"{unit.name} has both reserve_delivery_s and a governor's time constants; keep one"
        if unit.governor_deadband_hz and unit.governor_gain_pu is None:
            return f"{unit.name} has governor_deadband_hz but no governor_gain_pu"
        return None
    if missing := [name for name, x in ({"governor_gain_pu": unit.governor_gain_pu} | lags).items() if x is None]:
        return f"{unit.name} has no {' or '.join(missing)}; give that, or {ways_out}"
    if unit.governor_lead_s > (unit.turbine_time_s or 0):
        return (
            f"{unit.name}: the nadir cannot be proven with governor_lead_s {unit.governor_lead_s:g} above "
            f"turbine_time_s {unit.turbine_time_s:g}; the longer lag belongs in turbine_time_s"
        )
    return None


def _gives_nothing(unit: Unit) -> bool:
    return 0 in (unit.governor_gain_pu, unit.max_reserve_mw) or unit.max_mw == unit.min_mw
