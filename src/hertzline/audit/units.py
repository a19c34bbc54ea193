"""The rules of each unit, and its cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from hertzline.arrays import Bools, Floats
from hertzline.audit.findings import Findings
from hertzline.case import Case, Unit
from hertzline.case.series import hours_between
from hertzline.schedule import UnitPlan


@dataclass(frozen=True)
class Run:
    """A stretch of one status. `earlier_h` is how long it had lasted before `first`: infinite if nothing is owed."""

    online: bool
    first: int
    end: int
    earlier_h: float

    def hours(self, interval_h: float) -> float:
        return self.earlier_h + (self.end - self.first) * interval_h


def runs_of(unit: Unit, plan: UnitPlan) -> Iterator[Run]:
    """Yield the runs in order. One that ends at the first instant has no intervals."""
    state = unit.initial
    earlier_h = math.inf if state is None or state.hours is None else state.hours
    if state is not None and state.online != bool(plan.online[0]):
        yield Run(state.online, 0, 0, earlier_h)
        earlier_h = 0.0
    edges = [0, *(np.flatnonzero(np.diff(plan.online)) + 1).tolist(), len(plan.online)]
    for first, end in pairwise(edges):
        yield Run(bool(plan.online[first]), first, end, 0.0 if first else earlier_h)


def unit_costs(case: Case, unit: Unit, plan: UnitPlan, trajectories_pay: bool) -> tuple[float, float, float]:
    """Return the no-load, energy and start costs."""
    energy, floor_mw = 0.0, 0.0
    for block in unit.energy_costs:
        energy += block.cost_per_mwh * (plan.power_mw.clip(floor_mw, block.up_to_mw) - floor_mw).mean(1).sum()
        floor_mw = block.up_to_mw
    starts = 0.0
    for run in runs_of(unit, plan):
        if not run.online and run.end < case.intervals and unit.startup_costs:
            reached = [tier for tier in unit.startup_costs if tier.after_off_h <= run.hours(case.interval_h) + 1e-9]
            starts += (reached[-1] if reached else unit.startup_costs[0]).cost
    no_load = unit.no_load_cost_per_h * plan.online.sum() * case.interval_h
    if trajectories_pay and unit.min_mw > 0 and plan.power_mw.shape[1] > 1:
        no_load += max(unit.no_load_cost_per_h, 0) * _stretched_h(case, unit, plan)
    return float(no_load), float(energy * case.interval_h), starts


def _stretched_h(case: Case, unit: Unit, plan: UnitPlan) -> float:
    """Return the time on trajectories beyond the stated one. One that the horizon cuts counts in proportion."""
    hours, rise, fall = 0.0, _intervals(case, unit.startup_h), _intervals(case, unit.shutdown_h)
    for run in runs_of(unit, plan):
        if not run.online:
            falling = min(_owed(case, fall, run.earlier_h), case.intervals - run.first)
            rising = min(rise, run.end) * (run.end < case.intervals)
            hours += falling * (case.interval_h - unit.shutdown_h / fall)
            hours += rising * (case.interval_h - unit.startup_h / rise)
    return hours


def _intervals(case: Case, hours: float) -> int:
    return max(math.ceil(hours / case.interval_h - 1e-9), 1)


def _owed(case: Case, intervals: int, spent_h: float) -> int:
    return math.ceil(max(intervals - spent_h / case.interval_h - 1e-9, 0))


class UnitAudit:
    """Judges one unit. Curves have trajectories; hourly blocks have caps at the ends of a run instead."""

    def __init__(self, case: Case, unit: Unit, plan: UnitPlan, findings: Findings) -> None:
        self.case, self.unit, self.plan, self.findings = case, unit, plan, findings
        self.degree, self.slack_mw = plan.power_mw.shape[1] - 1, findings.tolerance_mw
        self.rise = _intervals(case, unit.startup_h) if self.degree else 0
        self.fall = _intervals(case, unit.shutdown_h) if self.degree else 0
        self.min_up = _intervals(case, unit.min_up_h)
        self.min_down = max(_intervals(case, unit.min_down_h), self.rise + self.fall)

    def _add(self, fault: str, broken: ArrayLike, first_interval: int = 0) -> None:
        self.findings.add(f"{self.unit.name}: {fault}", broken, first_interval)

    def judge(self) -> None:
        unit, power_mw, online = self.unit, self.plan.power_mw, self.plan.online[:, None] > 0
        outside = (power_mw < unit.min_mw - self.slack_mw) | (power_mw > unit.max_mw + self.slack_mw)
        self._add("outside its output range", online & outside)
        self._add("negative output", power_mw < -self.slack_mw)
        self.findings.require_smooth(unit.name, power_mw)
        if unit.initial is not None:
            self.findings.require_opening(unit.name, power_mw, unit.initial.power_mw, unit.initial.slope_mw_per_h)
            if unit.initial.starts_in_h is not None:
                due = math.ceil(unit.initial.starts_in_h / self.case.interval_h - 1e-9)
                expected = np.arange(min(due + 1, len(online))) == due
                self._add("does not finish the start-up that was under way", online[: due + 1, 0] != expected)
        self._judge_ramps()
        for run in runs_of(unit, self.plan):
            least = _owed(self.case, self.min_up if run.online else self.min_down, run.earlier_h)
            too_short = run.end < len(online) and run.end - run.first < least
            self._add(f"minimum {'up' if run.online else 'down'} time is not kept", too_short, run.end)
            if not run.online:
                self._judge_offline(run)
        self._judge_availability()

    def _judge_ramps(self) -> None:
        unit, online = self.unit, self.plan.online > 0
        if self.degree:
            steps_mw, bound, span_h = np.diff(self.plan.power_mw), online[:, None], self.case.interval_h / self.degree
        else:
            before_mw, bound = self._block_before()
            steps_mw, span_h = self.plan.power_mw[:, 0] - before_mw, self.case.interval_h
            self._add(
                "above its start-up or shut-down cap", self.plan.power_mw[:, 0] > self._block_caps_mw() + self.slack_mw
            )
            stops_at_once = unit.initial is not None and unit.initial.online and not online[0]
            if stops_at_once and unit.shutdown_limit_mw is not None:
                self._add("stops from above its shut-down cap", before_mw[0] > unit.shutdown_limit_mw + self.slack_mw)
        for way, sign, ramp in (("up", 1, unit.ramp_up_mw_per_h), ("down", -1, unit.ramp_down_mw_per_h)):
            if ramp is not None:
                self._add(f"ramps {way} too fast", bound & (sign * steps_mw > ramp * span_h + self.slack_mw))

    def _block_before(self) -> tuple[Floats, Bools]:
        """Return the output in the interval before each, and whether a ramp limit ties the two."""
        state, online = self.unit.initial, self.plan.online > 0
        given_mw = None if state is None else state.block_before_mw
        before_mw = np.append(given_mw or 0.0, self.plan.power_mw[:-1, 0])
        return before_mw, online & np.append(given_mw is not None, online[:-1])

    def _block_caps_mw(self) -> Floats:
        unit, caps_mw = self.unit, np.full(self.case.intervals, self.unit.max_mw)
        for run in runs_of(unit, self.plan):
            if not run.online and run.end < len(caps_mw) and unit.startup_limit_mw is not None:
                caps_mw[run.end] = min(caps_mw[run.end], unit.startup_limit_mw)
            if not run.online and run.first > 0 and unit.shutdown_limit_mw is not None:
                caps_mw[run.first - 1] = min(caps_mw[run.first - 1], unit.shutdown_limit_mw)
        return caps_mw

    def spinning_reserve_mw(self) -> Floats:
        """Return how much more each block could give within its caps and its ramp."""
        most_mw = self._block_caps_mw()
        if self.unit.ramp_up_mw_per_h is not None:
            before_mw, bound = self._block_before()
            most_mw = np.minimum(
                most_mw, np.where(bound, before_mw + self.unit.ramp_up_mw_per_h * self.case.interval_h, np.inf)
            )
        return np.maximum(most_mw - self.plan.power_mw[:, 0], 0) * self.plan.online

    def _judge_offline(self, run: Run) -> None:
        power_mw, min_mw, slack_mw, state = self.plan.power_mw, self.unit.min_mw, self.slack_mw, self.unit.initial
        starts = run.end < len(power_mw)
        at_rest = run.first + _owed(self.case, self.fall, run.earlier_h)
        due = run.end if starts else np.inf
        if run.first == 0 and state is not None and state.starts_in_h is not None:
            due = math.ceil(state.starts_in_h / self.case.interval_h - 1e-9)
        idle_from, idle_to = min(at_rest, run.end), int(min(max(due - self.rise, run.first), run.end))
        self._add("produces while off", np.abs(power_mw[idle_from:idle_to]) > slack_mw, idle_from)
        if not self.degree:
            return
        falling, rising = power_mw[run.first : idle_from], power_mw[idle_to : run.end]
        if len(falling):
            wrong = (np.diff(falling) > slack_mw).any() or falling[0, 0] > min_mw + slack_mw
            wrong |= (
                run.earlier_h == 0
                and (run.first > 0 or state is None or state.online)
                and falling[0, 0] < min_mw - slack_mw
            )
            wrong |= at_rest <= run.end and falling[-1, -1] > slack_mw
            self._add("shut-down trajectory does not fall from its minimum to 0", wrong, run.first)
        if starts:
            wrong = (np.diff(rising) < -slack_mw).any() or abs(power_mw[run.end, 0] - min_mw) > slack_mw
            # Only a unit with no initial state, or with a start-up under way, may be part-way up at the first instant.
            part_way = run.end < self.rise and (state is None or state.starts_in_h is not None)
            wrong |= not part_way and (len(rising) < self.rise or rising[0, 0] > slack_mw)
            self._add("start-up trajectory does not rise from 0 to its minimum", wrong, idle_to)

    def _judge_availability(self) -> None:
        case, unit, state = self.case, self.unit, self.unit.initial
        excused, now = np.zeros(case.intervals, bool), np.arange(case.intervals)
        for outage in unit.outages:
            from_h, to_h = (hours_between(case.series.start, time) for time in (outage.start, outage.end))
            out = np.flatnonzero(((now + 1) * case.interval_h > from_h + 1e-9) & (now * case.interval_h < to_h - 1e-9))
            if len(out):
                active = (self.plan.online[out] > 0) | (self.plan.power_mw[out].max(1) > self.slack_mw)
                self._add("runs during its outage", active, int(out[0]))
                stop = max(out[0] - self.fall, 0)
                had_to_stop = stop > 0 or (state is not None and state.online)
                excused[stop : max(out[-1] + 1 + self.rise, stop + self.min_down * had_to_stop)] = True
        if not unit.must_run:
            return
        if state is not None and not state.online:
            ready = self.rise if state.starts_in_h is None else math.ceil(state.starts_in_h / case.interval_h - 1e-9)
            excused[: max(ready, _owed(self.case, self.min_down, math.inf if state.hours is None else state.hours))] = (
                True
            )
        for last, following in pairwise(np.flatnonzero(excused).tolist()):
            if following - last - 1 < self.min_up:
                excused[last:following] = True
        if state is not None and not state.online and excused[: self.min_up].any():
            excused[: excused.argmax()] = True
        self._add("must run but is offline", (self.plan.online == 0) & ~excused)
