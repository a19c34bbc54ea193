"""Which problems the search can take. This module loads no compiler."""

import math

import numpy as np

from hertzline.arrays import Bools
from hertzline.model.fleet import Fleet
from hertzline.model.problem import Problem

LARGEST_GROUP = 6
MOST_LINEUP_INTERVALS = 60_000_000
# A unit's recent status is kept in the bits of one integer.
LONGEST_TRAJECTORIES = 60


def is_decided(fleet: Fleet) -> Bools:
    """Tell for each unit whether its rules leave no choice of status."""
    return np.asarray((fleet.must_be_on == fleet.may_be_on).all(1))


def identical_groups(fleet: Fleet) -> list[list[int]]:
    """Group the undecided units that differ at most in their initial state and outages."""
    traits = np.column_stack(
        [
            *(fleet.min_mw, fleet.max_mw, fleet.ramp_up_mw_per_h, fleet.ramp_down_mw_per_h, fleet.inertia_mws),
            *(fleet.no_load_cost_per_h, fleet.rise, fleet.fall, fleet.min_up, fleet.min_down, fleet.restart_cost),
            *(array for part in (fleet.below_min, fleet.above_min) for array in (part.width_mw, part.cost_per_mwh)),
        ]
    )
    alike: dict[bytes, list[int]] = {}
    for unit in np.flatnonzero(~is_decided(fleet)):
        alike.setdefault(traits[unit].tobytes(), []).append(int(unit))
    return [units[i : i + LARGEST_GROUP] for units in alike.values() for i in range(0, len(units), LARGEST_GROUP)]


def lineup_count(fleet: Fleet) -> int:
    return math.prod(len(group) + 1 for group in identical_groups(fleet))


def obstacle(problem: Problem) -> str | None:
    """Return why the search cannot be used at all, if so."""
    if problem.grid.degree != 3:
        return "it plans cubic curves only"
    if problem.allow_shortfall:
        return "it does not price a shortfall"
    if problem.fleet.rise.max() + problem.fleet.fall.max() > LONGEST_TRAJECTORIES:
        return f"start-up and shut-down together may last at most {LONGEST_TRAJECTORIES} intervals"
    return None


def can_enumerate(problem: Problem) -> bool:
    """Tell whether every line-up of every interval can be bounded."""
    return lineup_count(problem.fleet) * problem.grid.intervals <= MOST_LINEUP_INTERVALS
