"""Knots at which a quick start or a pump joins or leaves, and the states that the system passes through there."""

from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Bools, Floats, Ints
from hertzline.audit.state import State, state_of
from hertzline.case import Case, Unit
from hertzline.case.sources import source_column
from hertzline.schedule import Schedule, UnitPlan


@dataclass(frozen=True, eq=False)
class Changeovers:
    """For the knot that begins each interval: whether there is a change-over, and how long it lasts."""

    at: Bools
    hours: Floats


def switches_of(unit: Unit, plan: UnitPlan) -> Ints:
    """Return 1 for each interval that begins with a start, and -1 for each that begins with a stop."""
    online = plan.online.astype(int)
    return np.diff(online, prepend=online[0] if unit.initial is None else int(unit.initial.online))


def changeovers_of(case: Case, schedule: Schedule) -> Changeovers:
    at, hours, plans = np.zeros(schedule.intervals, bool), np.zeros(schedule.intervals), schedule.machines
    for unit in case.machines:
        if schedule.degree and unit.changes_over(case.interval_h):
            switches = switches_of(unit, plans[unit.name])
            at |= switches != 0
            hours = np.maximum(hours, np.select([switches > 0, switches < 0], unit.changeover_h))
    return Changeovers(at, hours)


def passages_of(case: Case, schedule: Schedule, knots: Ints) -> tuple[State, Ints]:
    """Return the straight moves across some inner knots as pieces of degree 1, and the knot of each piece.

    The machines of both sides are online. A move is cut wherever one of them passes its minimum, below which it has no
    room to back down, so that each reserve is straight on each piece.
    """
    sides = state_of(case, schedule, lambda curve: np.stack([curve[knots - 1, -1], curve[knots, 0]], -1))
    assert sides.room_mw is not None
    assert sides.available_mw is not None
    above_mw = sides.power_mw - source_column(case, "min_mw", 2)
    crosses = (above_mw.prod(-1) < 0) & (sides.online[..., 0] != sides.online[..., 1])
    moves, shares = [], []
    for move in range(len(knots)):
        before_mw, after_mw = above_mw[crosses[:, move], move].T
        cuts = np.unique([0, 1, *(before_mw / (before_mw - after_mw))])
        moves += [move] * (len(cuts) - 1)
        shares.append(np.stack([cuts[:-1], cuts[1:]], -1))
    share = np.concatenate(shares)

    def along(ends: Floats) -> Floats:
        return ends[..., moves, :1] + share * np.diff(ends)[..., moves, :]

    online = np.broadcast_to(sides.online.max(-1, keepdims=True), sides.online.shape)
    ceiling_mw = np.where(sides.online > 0, sides.available_mw, sides.available_mw[..., ::-1])
    ends = sides.demand_mw, online, sides.power_mw, sides.fast_mw, sides.room_mw, ceiling_mw
    return State(*map(along, ends)), knots[moves]
