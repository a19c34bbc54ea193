"""Replays a schedule against demand and renewables that differ from the ones it was planned on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.audit.judge import must_settle, require_match
from hertzline.audit.losses import State, losses_in, measures, round_off_mw, state_at
from hertzline.audit.security import TOLERANCE
from hertzline.case import Case
from hertzline.case.fitting import fit_curves
from hertzline.case.sources import source_column, sources_of
from hertzline.errors import InputError
from hertzline.frequency import trips
from hertzline.schedule import Schedule

CHUNK_MINUTES = 10_000


@dataclass(frozen=True, eq=False)
class Replay:
    """One value for the middle of each minute. `worst` holds each measure's worst loss, under its limit's name.

    `unbalanced_mw` is the mismatch that the committed units could not take up; positive for a shortage.
    """

    worst: Mapping[str, Floats]
    unbalanced_mw: Floats
    insecure_minutes: int

    def minutes_over(self, measure: str, limit: float) -> int:
        """Count the minutes in which some loss takes a measure over a value."""
        return int((self.worst[measure] > limit + TOLERANCE).sum())


def replay(case: Case, schedule: Schedule, *, against: Literal["samples", "curve"] = "samples") -> Replay:
    """Hold the commitment, and meet the series' raw samples, or its fitted curve, minute by minute."""
    require_match(case, schedule)
    if against not in ("samples", "curve"):
        raise InputError(f"A replay is against samples or curve, not {against!r}.")
    minutes, series = case.intervals * case.interval_minutes, case.series
    columns = [
        series.demand_mw,
        series.renewable_mw,
        *(series.renewables_mw[name] for name in case.renewables.contingencies),
    ]
    actual = [samples[:, None] for samples in columns]
    if against == "curve":
        curves = fit_curves(case)
        actual = [
            curves.demand_mw,
            curves.renewable_mw,
            *(curves.plants_mw[name] for name in case.renewables.contingencies),
        ]
    worst, unbalanced_mw = {name: np.zeros(minutes) for name in measures(case)}, np.zeros(minutes)
    unstable = np.zeros(minutes, bool)
    for first in range(0, minutes, CHUNK_MINUTES):
        now = np.arange(first, min(first + CHUNK_MINUTES, minutes))
        at_h = (now + 0.5) / 60
        demand_mw, renewable_mw, *plants_mw = (bernstein.sample(c, at_h / series.hours * len(c)) for c in actual)
        state, unbalanced_mw[now] = _rebalanced(
            case, state_at(case, schedule, at_h), demand_mw, renewable_mw, plants_mw
        )
        loss = losses_in(case, state)
        for name, measure in measures(case).items():
            worst[name][now] = measure(case, loss).max(0)
        if must_settle(case) and case.limits.nadir_hz is None and np.isinf(worst["nadir_hz"][now]).any():
            unstable[now] = trips.swings_on(case, loss).any(0)
    unbalanced_mw[np.abs(unbalanced_mw) < 10 * round_off_mw(case)] = 0
    limits = {name: getattr(case.limits, name) for name in worst}
    over = [worst[name] > limit + TOLERANCE for name, limit in limits.items() if limit is not None]
    return Replay(worst, unbalanced_mw, int(np.any([unbalanced_mw != 0, unstable, *over], 0).sum()))


def _rebalanced(
    case: Case, planned: State, demand_mw: Floats, renewable_mw: Floats, plants_mw: list[Floats]
) -> tuple[State, Floats]:
    """Renewables follow demand as far as they can. Online units share a shortage by headroom, a surplus by footroom."""
    is_plant = np.array([source.kind == "plant" for source in sources_of(case)])
    wanted_mw = demand_mw - planned.power_mw[~is_plant].sum(0)
    used_mw = np.clip(wanted_mw, 0, renewable_mw)
    committed, min_mw, max_mw = (source_column(case, name, 1) for name in ("committed", "min_mw", "max_mw"))
    room_mw = np.where(wanted_mw > used_mw, max_mw - planned.power_mw, planned.power_mw - min_mw).clip(0)
    room_mw *= committed * planned.online
    taken_mw = np.clip(wanted_mw - used_mw, -room_mw.sum(0), room_mw.sum(0))
    power_mw = planned.power_mw + taken_mw * _shares(room_mw)
    # Plants that can be lost rise above their plan only once the other renewables give all that they have.
    available_mw = np.reshape(plants_mw, power_mw[is_plant].shape)
    held_back_mw = np.maximum(available_mw - power_mw[is_plant], 0)
    power_mw[is_plant] = available_mw - held_back_mw * (1 - _share_left(renewable_mw - used_mw, held_back_mw.sum(0)))
    return replace(planned, demand_mw=demand_mw, power_mw=power_mw), wanted_mw - used_mw - taken_mw


def _share_left(curtailed_mw: Floats, held_back_mw: Floats) -> Floats:
    return np.clip(1 - curtailed_mw / np.maximum(held_back_mw, 1e-12), 0, 1)


def _shares(room_mw: Floats) -> Floats:
    return room_mw / np.maximum(room_mw.sum(0), 1e-12)
