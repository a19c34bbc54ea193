"""Frozen, validated inputs."""

from hertzline.case.case import Case
from hertzline.case.fuel import Fuel
from hertzline.case.network import Link, Plant, Relay
from hertzline.case.series import Scenario, Series
from hertzline.case.settings import Costs, Limits, Renewables, Rules, System
from hertzline.case.storage import Battery, Pump, Reservoir
from hertzline.case.units import CostBlock, FuelPoint, Group, InitialState, Outage, StartTier, Unit

__all__ = [
    "Battery",
    "Case",
    "CostBlock",
    "Costs",
    "Fuel",
    "FuelPoint",
    "Group",
    "InitialState",
    "Limits",
    "Link",
    "Outage",
    "Plant",
    "Pump",
    "Relay",
    "Renewables",
    "Reservoir",
    "Rules",
    "Scenario",
    "Series",
    "StartTier",
    "System",
    "Unit",
]
