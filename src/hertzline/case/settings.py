"""The settings of a case: the system, its frequency limits and its renewables."""

from typing import Literal

from pydantic import Field

from hertzline.case.record import Record

NadirFormula = Literal["conservative", "exact", "governors"]


class System(Record):
    """How the grid answers the loss of a unit."""

    nominal_frequency_hz: Literal[50, 60] = Field(50, description="50 or 60")
    load_damping_per_hz: float = Field(0, ge=0, le=1, description="Share of demand that falls away per Hz of drop")
    reserve_delivery_s: float | None = Field(
        None, gt=0, description="Time over which the units' headroom arrives, linearly; not used by `governors`"
    )


class Limits(Record):
    """What the loss of any one unit may do to frequency. A limit that is absent is off."""

    rocof_hz_per_s: float | None = Field(None, gt=0, description="Fastest fall of frequency")
    steady_state_hz: float | None = Field(None, ge=0, description="Deepest drop once all reserve has arrived")
    nadir_hz: float | None = Field(None, gt=0, description="Deepest drop at any time")
    nadir_formula: NadirFormula = Field("conservative", description="`governors`, `conservative` or `exact`")
    margin_mw: float = Field(0.0, ge=0, description="Extra net demand under which the limits must still hold")


class Renewables(Record):
    """How the renewable columns of the series are treated."""

    curtailment_cost_per_mwh: float = Field(0, ge=0, description="Price of available energy that is not used")
    contingencies: tuple[str, ...] = Field((), description="Plants that can be lost whole, like a unit")
