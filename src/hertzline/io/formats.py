"""Which format a file must say. One that uses anything newer than format 1 says 2, so an older release refuses it."""

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from pydantic import BaseModel

FORMATS = (1, 2)
# The fields of format 1, for each record that has gained some since or may. This never changes.
FORMAT_1 = {
    "Case": "name currency interval_minutes system limits renewables units storage series",
    "System": "nominal_frequency_hz load_damping_per_hz reserve_delivery_s",
    "Limits": "rocof_hz_per_s steady_state_hz nadir_hz nadir_formula margin_mw",
    "Renewables": "curtailment_cost_per_mwh contingencies",
    "Unit": """name min_mw max_mw ramp_up_mw_per_h ramp_down_mw_per_h min_up_h min_down_h startup_h shutdown_h
        inertia_s rating_mva governor_gain_pu governor_time_s turbine_time_s no_load_cost_per_h must_run
        startup_limit_mw shutdown_limit_mw energy_costs startup_costs outages initial""",
    "InitialState": "online hours power_mw slope_mw_per_h previous_mw starts_in_h",
    "Battery": """name power_mw energy_mwh charge_efficiency discharge_efficiency initial_mwh response_s min_mwh
        final_mwh cycling_cost_per_mwh sustain_minutes inertia_mws initial_power_mw initial_slope_mw_per_h""",
    "Series": "start step_minutes demand_mw renewables_mw renewable_min_mw reserve_mw",
    "Schedule": """status cost bound demand_mw renewable_mw curtailed_mw units storage plants unserved_mw start
        interval_minutes limits continues notes""",
    "UnitPlan": "online power_mw initial",
    "BatteryPlan": "power_mw energy_mwh reserve_mw",
    "PlantPlan": "available_mw curtailed_mw",
}


def format_of(value: Any) -> int:
    """Return the oldest format that holds all of a case, a schedule or a learned limit."""
    if isinstance(value, tuple | Mapping):
        return max(map(format_of, value.values() if isinstance(value, Mapping) else value), default=1)
    if not isinstance(value, BaseModel) and not is_dataclass(value):
        return 1
    kept = stated_fields(value)
    is_newer = any(not is_in_format_1(type(value), name) for name in kept) or kept.get("nadir_formula") == "governors"
    return 2 if is_newer else format_of(kept)


def stated_fields(record: Any) -> dict[str, Any]:
    """Return the fields that are written: all but those that are newer than format 1 and at their default."""
    if isinstance(record, BaseModel):
        defaults = {name: f.get_default(call_default_factory=True) for name, f in type(record).model_fields.items()}
    else:
        defaults = {f.name: f.default if f.default_factory is MISSING else f.default_factory() for f in fields(record)}
    values = {name: getattr(record, name) for name in defaults}
    return {name: x for name, x in values.items() if is_in_format_1(type(record), name) or not _same(x, defaults[name])}


def is_in_format_1(record: type, name: str) -> bool:
    return name in FORMAT_1.get(record.__name__, name).split()


def _same(value: Any, default: Any) -> bool:
    return value is default or (not hasattr(value, "shape") and value == default)
