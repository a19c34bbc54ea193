"""Batteries."""

from typing import Self

from pydantic import Field, model_validator

from hertzline.case.record import Record
from hertzline.case.units import ROUND_OFF_MW


class Battery(Record):
    """A battery. Its power is positive when it discharges, and its unused power is fast reserve."""

    name: str = Field(min_length=1, description="Unique name")
    power_mw: float = Field(gt=0, description="Most power, charging or discharging")
    energy_mwh: float = Field(gt=0, description="Most stored energy")
    charge_efficiency: float = Field(gt=0, le=1, description="Share of the energy drawn that is stored")
    discharge_efficiency: float = Field(gt=0, le=1, description="Share of the energy released that is delivered")
    initial_mwh: float = Field(ge=0, description="Stored energy at the first instant")
    response_s: float = Field(ge=0, description="Time over which its reserve arrives, linearly")
    min_mwh: float = Field(0, ge=0, description="Least stored energy")
    final_mwh: float | None = Field(None, ge=0, description="Least stored energy at the end; `initial_mwh` if absent")
    cycling_cost_per_mwh: float = Field(0, ge=0, description="Cost of each MWh delivered")
    sustain_minutes: float = Field(15, ge=0, description="How long the stored energy must carry its response")
    inertia_mws: float = Field(0, ge=0, description="Grid-forming inertia")
    governor_gain_pu: float | None = Field(
        None, ge=0, description="Inverse droop, on its power; full response if absent"
    )
    initial_power_mw: float | None = Field(None, description="Power at the first instant; free if absent")
    initial_slope_mw_per_h: float | None = Field(None, description="Rate of change of that power; free if absent")

    @property
    def required_final_mwh(self) -> float:
        """The least stored energy at the end of the horizon."""
        return self.initial_mwh if self.final_mwh is None else self.final_mwh

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        for field, level_mwh in (("initial_mwh", self.initial_mwh), ("final_mwh", self.required_final_mwh)):
            if not self.min_mwh - ROUND_OFF_MW <= level_mwh <= self.energy_mwh + ROUND_OFF_MW:
                raise ValueError(
                    f"{self.name}: {field} {level_mwh:g} is outside min_mwh {self.min_mwh:g} "
                    f"to energy_mwh {self.energy_mwh:g}"
                )
        return self


def typical_battery(power_mw: float, energy_mwh: float) -> Battery:
    """Return a half-full battery with assumed efficiencies of 95% each way and a response time of 0.5 s."""
    return Battery(
        name="Battery",
        power_mw=power_mw,
        energy_mwh=energy_mwh,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        initial_mwh=energy_mwh / 2,
        response_s=0.5,
    )
