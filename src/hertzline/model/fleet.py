"""The units as arrays, with their durations counted in intervals."""

import math
from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Bools, Floats, Ints
from hertzline.case import Case, InitialState, Unit
from hertzline.case.series import hours_between
from hertzline.case.sources import Source, sources_of
from hertzline.case.units import ROUND_OFF_MW

FREE = -1
LONG_AGO = 10**6
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class CostSegments:
    """Pieces of each unit's energy cost, unit by piece; unused pieces have no width."""

    width_mw: Floats
    cost_per_mwh: Floats


@dataclass(frozen=True, eq=False)
class Fleet:
    """Each array runs over the units first, and then over the intervals where it has a second axis."""

    min_mw: Floats
    max_mw: Floats
    ramp_up_mw_per_h: Floats
    ramp_down_mw_per_h: Floats
    inertia_mws: Floats
    no_load_cost_per_h: Floats
    below_min: CostSegments
    above_min: CostSegments
    rise: Ints
    fall: Ints
    min_up: Ints
    min_down: Ints
    restart_cost: Floats  # by intervals offline; the last column is a cold start
    first_start_cost: Floats  # by interval, for a unit that has been offline since before the horizon
    rise_cost: Floats  # by knot: the no-load cost of the trajectory that leads to a start there
    stop_cost: Floats  # by knot
    initial_fall_cost: Floats  # of a shut-down that began before the horizon
    was_online: Ints  # 0, 1 or FREE
    initial_age: Ints
    variety: Ints  # equal for units that are alike in all that this table does not show
    available: Bools
    must_be_on: Bools
    may_be_on: Bools

    @property
    def size(self) -> int:
        return len(self.min_mw)

    @property
    def range_mw(self) -> Floats:
        return self.max_mw - self.min_mw

    @property
    def cost_at_min_per_h(self) -> Floats:
        return (self.below_min.width_mw * self.below_min.cost_per_mwh).sum(1)

    @property
    def trajectories_pay(self) -> bool:
        return bool(self.rise_cost.any() or self.stop_cost.any())

    def switching_costs(self, online: Ints) -> Floats:
        """Return what each start and stop of a commitment costs, with its trajectory, unit by interval."""
        now = np.arange(online.shape[1])
        before = np.column_stack([np.where(self.was_online == FREE, online[:, 0], self.was_online), online[:, :-1]])
        stopped_at = np.maximum.accumulate(np.where(before > online, now, -1), axis=1)
        offline = np.minimum(now - stopped_at, self.restart_cost.shape[1] - 1)
        cost = np.where(stopped_at < 0, self.first_start_cost, np.take_along_axis(self.restart_cost, offline, 1))
        return (cost + self.rise_cost) * (online > before) + self.stop_cost * (online < before)


def fleet_of(case: Case, trajectories: bool = True) -> Fleet:
    """Tabulate the units of a case. Hourly blocks have no trajectories."""
    units, interval_h, horizon = case.units, case.interval_h, case.intervals

    def column(name: str) -> Floats:
        return np.array([np.inf if getattr(unit, name) is None else getattr(unit, name) for unit in units], float)

    def intervals(name: str) -> Ints:
        return np.maximum(np.ceil(np.minimum(column(name) / interval_h, LONG_AGO) - _SLACK), 1).astype(np.int64)

    rise, fall = intervals("startup_h") * trajectories, intervals("shutdown_h") * trajectories
    min_up, min_down = intervals("min_up_h"), np.maximum(intervals("min_down_h"), rise + fall)
    hours = np.array([np.inf if not u.initial or u.initial.hours is None else u.initial.hours for u in units])
    age = np.floor(np.minimum(hours / interval_h, LONG_AGO) + _SLACK).astype(np.int64)
    coldest_h = max((tier.after_off_h for unit in units for tier in unit.startup_costs), default=0)
    restart_h = np.append(np.arange(min(math.ceil(coldest_h / interval_h), horizon)) * interval_h, np.inf)
    status = [
        _status_rules(unit, case, int(rise[i]), int(fall[i]), int(min_up[i]), int(min_down[i]), int(age[i]))
        for i, unit in enumerate(units)
    ]
    available, must_be_on, may_be_on = (np.array(rule) for rule in zip(*status, strict=True))
    was_online, now = (
        np.array([FREE if unit.initial is None else int(unit.initial.online) for unit in units]),
        np.arange(horizon),
    )
    # A start cost covers the stated times. What the trajectories take beyond them pays no-load, spread evenly.
    no_load_cost_per_h = column("no_load_cost_per_h").clip(0) * (column("min_mw") > 0)
    rising_cost, falling_cost = (
        no_load_cost_per_h * (length * interval_h - column(name)).clip(0).round(9) / np.maximum(length, 1)
        for length, name in ((rise, "startup_h"), (fall, "shutdown_h"))
    )
    return Fleet(
        min_mw=column("min_mw"),
        max_mw=column("max_mw"),
        ramp_up_mw_per_h=column("ramp_up_mw_per_h"),
        ramp_down_mw_per_h=column("ramp_down_mw_per_h"),
        inertia_mws=column("inertia_mws"),
        no_load_cost_per_h=column("no_load_cost_per_h"),
        below_min=_segments([_pieces(unit, 0, unit.min_mw) for unit in units]),
        above_min=_segments([_pieces(unit, unit.min_mw, unit.max_mw) for unit in units]),
        rise=rise,
        fall=fall,
        min_up=min_up,
        min_down=min_down,
        restart_cost=np.array([_tier_costs(unit, restart_h) for unit in units]),
        first_start_cost=np.array(
            [_tier_costs(unit, past + np.arange(horizon) * interval_h) for unit, past in zip(units, hours, strict=True)]
        ),
        rise_cost=rising_cost[:, None] * np.minimum(rise[:, None], now),
        stop_cost=falling_cost[:, None] * np.minimum(fall[:, None], horizon - now),
        initial_fall_cost=falling_cost * (fall - age).clip(0, horizon) * (was_online == 0),
        was_online=was_online,
        initial_age=age,
        variety=numbered([_hidden_traits(case, source) for source in sources_of(case)[: len(units)]]),
        available=available,
        must_be_on=must_be_on,
        may_be_on=may_be_on,
    )


def numbered(items: list) -> Ints:
    """Give equal items equal numbers."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(item, len(seen)) for item in items], np.int64)


def _hidden_traits(case: Case, source: Source) -> object:
    return source.response if case.limits.nadir_formula == "governors" else None


def _pieces(unit: Unit, from_mw: float, to_mw: float) -> list[tuple[float, float]]:
    tops = [block.up_to_mw for block in unit.energy_costs[:-1]]
    widths = np.diff(np.clip([0, *tops, np.inf], from_mw, to_mw))
    prices = [block.cost_per_mwh for block in unit.energy_costs] or [0.0]
    return [(width, price) for width, price in zip(widths, prices, strict=True) if width > 0]


def _segments(pieces_by_unit: list[list[tuple[float, float]]]) -> CostSegments:
    table = np.zeros((len(pieces_by_unit), max(1, *map(len, pieces_by_unit)), 2))
    for row, pieces in zip(table, pieces_by_unit, strict=True):
        row[: len(pieces)] = np.reshape(pieces, (-1, 2))
    return CostSegments(table[..., 0], table[..., 1])


def _tier_costs(unit: Unit, offline_h: Floats) -> Floats:
    if not unit.startup_costs:
        return np.zeros(len(offline_h))
    reached = np.searchsorted([tier.after_off_h for tier in unit.startup_costs], offline_h + _SLACK, "right")
    return np.array([tier.cost for tier in unit.startup_costs])[np.maximum(reached - 1, 0)]


def _status_rules(
    unit: Unit, case: Case, rise: int, fall: int, min_up: int, min_down: int, age: int
) -> tuple[Bools, Bools, Bools]:
    """Return the intervals in which the unit is available, must be online, and may be online."""
    now = np.arange(case.intervals)
    available, may_be_on = np.ones(len(now), bool), np.ones(len(now), bool)
    must_be_on, excused = np.zeros(len(now), bool), np.zeros(len(now), bool)
    for outage in unit.outages:
        first = math.floor(hours_between(case.series.start, outage.start) / case.interval_h + _SLACK)
        end = math.ceil(hours_between(case.series.start, outage.end) / case.interval_h - _SLACK)
        if end > 0 and first < len(now):
            available &= (now < first) | (now >= end)
            may_be_on &= (now < first - fall) | (now >= end + rise)
            stop = max(first - fall, 0)
            stops_in_horizon = stop > 0 or (unit.initial is not None and unit.initial.online)
            excused |= (now >= stop) & (now < stop + min_down * stops_in_horizon)
    if unit.initial is not None:
        if unit.initial.online:
            must_be_on |= now < min_up - age
            must_be_on[0] |= fall > 0 and not _can_stop_at_once(unit.min_mw, unit.initial)
        elif unit.initial.starts_in_h is None:
            may_be_on &= now >= max(min_down - age, rise)
        else:
            start = math.ceil(unit.initial.starts_in_h / case.interval_h - _SLACK)
            may_be_on &= now >= max(start, min_down - age)
            must_be_on |= now == start
    if unit.must_run:
        must_be_on |= _without_short_runs(may_be_on & ~excused, min_up, unit.initial is None or unit.initial.online)
    return available, must_be_on, may_be_on


def _can_stop_at_once(min_mw: float, state: InitialState) -> bool:
    at_min = state.power_mw is None or abs(state.power_mw - min_mw) <= ROUND_OFF_MW
    return at_min and (state.slope_mw_per_h or 0) <= ROUND_OFF_MW


def _without_short_runs(wanted: Bools, min_up: int, may_begin_online: bool) -> Bools:
    edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
    kept = wanted.copy()
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        if end - first < min_up and end < len(wanted) and not (first == 0 and may_begin_online):
            kept[first:end] = False
    return kept
