"""Frozen, validated inputs."""

from hertzline.case.case import Case
from hertzline.case.series import Series
from hertzline.case.settings import Limits, Renewables, System
from hertzline.case.storage import Battery
from hertzline.case.units import CostBlock, InitialState, Outage, StartTier, Unit

__all__ = [
    "Battery",
    "Case",
    "CostBlock",
    "InitialState",
    "Limits",
    "Outage",
    "Renewables",
    "Series",
    "StartTier",
    "System",
    "Unit",
]
