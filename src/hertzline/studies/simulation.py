"""Frequency against time after one loss, by the audit's own integration."""

from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Floats
from hertzline.audit.judge import check
from hertzline.audit.losses import loss_names, losses_in, state_at
from hertzline.audit.security import PRECISION
from hertzline.audit.verdict import Worst
from hertzline.case import Case
from hertzline.errors import InputError
from hertzline.frequency import physics, trips
from hertzline.frequency.assumed import with_assumed_governors
from hertzline.frequency.loss import Loss, map_loss
from hertzline.schedule import Schedule

SAMPLES = 3001
# A trace is the first of these lengths at whose end frequency has come near to where it settles.
LENGTHS_S = (30.0, 60.0, 120.0, 300.0)
BESIDE_H = 1e-7


@dataclass(frozen=True, eq=False)
class Trip:
    """Frequency after the loss of `unit`, `at_h` hours into the schedule, under two models of response.

    `ramp_hz` is `None` for a case with no `reserve_delivery_s`. `equivalent_delivery_s` is the delivery time with which
    the linear ramp has the governors' nadir, if there is one. `settling_hz` is the drop at which the governors make up
    the loss, and `stable` whether their swings die down. With any `assumptions`, their trace is only an illustration.
    """

    unit: str
    at_h: float
    lost_mw: float
    time_s: Floats
    ramp_hz: Floats | None
    governors_hz: Floats
    equivalent_delivery_s: float | None
    assumptions: tuple[str, ...]
    settling_hz: float = np.nan
    stable: bool = True

    @property
    def ramp_nadir_hz(self) -> float | None:
        """The deepest drop under the linear ramp that the other formulas assume."""
        return None if self.ramp_hz is None else float(self.ramp_hz[0] - self.ramp_hz.min())

    @property
    def governors_nadir_hz(self) -> float:
        """The deepest drop of the trace under the governors."""
        return float(self.governors_hz[0] - self.governors_hz.min())


def simulate(case: Case, schedule: Schedule, *, unit: str | None = None, at_h: float | None = None) -> Trip:
    """Trip a unit, battery or plant at an instant. Whatever is not given is chosen for the governors' worst nadir."""
    case, assumed = with_assumed_governors(case)
    name, at_h = _choose(case, schedule, unit, at_h)
    loss = loss_at(case, schedule, name, at_h)
    if loss.lost_mw <= 0:
        raise InputError(f"{name} produces nothing at that time, so losing it does not lower frequency.")
    if loss.inertia_mws <= 0:
        raise InputError(f"No inertia is left after the loss of {name}, so frequency collapses at once.")
    delivery_s, nominal_hz = case.system.reserve_delivery_s, case.system.nominal_frequency_hz
    time_s, drop_hz = governors_trace(case, loss)
    online = state_at(case, schedule, np.array(at_h)).online
    running = {each.name for each, on in zip(case.units, online, strict=False) if on} - {name}
    return Trip(
        name,
        at_h,
        float(loss.lost_mw),
        time_s,
        None if delivery_s is None else nominal_hz - physics.drop_trace_hz(case, loss, time_s),
        nominal_hz - drop_hz,
        _equivalent_delivery_s(case, loss, drop_hz.max()),
        _sentences({each: values for each, values in assumed.items() if each in running}),
        float(trips.settling_hz(case, loss)),
        not trips.swings_on(case, loss),
    )


def loss_at(case: Case, schedule: Schedule, name: str, at_h: float) -> Loss:
    row = loss_names(case).index(name)
    return map_loss(losses_in(case, state_at(case, schedule, np.array(at_h))), lambda array: array[row])


def worst_instant_h(case: Case, schedule: Schedule, worst: Worst) -> float:
    """At a knot the line-up may change, and round-off can put the audit's time on the milder side."""
    sides_h = np.clip(worst.at_h + np.array([0, -BESIDE_H, BESIDE_H]), 0, case.series.hours)
    depth_hz = physics.nadir_hz(case, losses_in(case, state_at(case, schedule, sides_h)))
    own_hz = depth_hz[loss_names(case).index(str(worst.unit))]
    return float(sides_h[np.argmax(own_hz >= own_hz.max() - PRECISION)])


def governors_trace(case: Case, loss: Loss) -> tuple[Floats, Floats]:
    """Return the times and the drop of one trip, for long enough to show its nadir and its recovery."""
    settling_hz, nadir_hz = float(trips.settling_hz(case, loss)), float(trips.nadir_hz(case, loss))
    for length_s in LENGTHS_S:
        time_s = np.linspace(0, max(length_s, 4 * (case.system.reserve_delivery_s or 0)), SAMPLES)
        drop_hz = trips.drop_trace_hz(case, loss, time_s)
        if nadir_hz == np.inf:
            break
        if drop_hz.max() > 0.999 * nadir_hz and np.abs(drop_hz[-SAMPLES // 10 :] - settling_hz).max() < nadir_hz / 20:
            break
    return time_s, drop_hz


def _choose(case: Case, schedule: Schedule, unit: str | None, at_h: float | None) -> tuple[str, float]:
    names = loss_names(case)
    if unit is not None and unit not in names:
        raise InputError(f"There is no unit, battery or plant named {unit!r}. These can be lost: {', '.join(names)}.")
    if at_h is not None and not 0 <= at_h <= case.series.hours:
        raise InputError(f"That instant is outside the {case.series.hours:g} h of the schedule.")
    worst = check(case, schedule).nadir_hz
    if worst is None or worst.unit is None:
        raise InputError("Nothing in this schedule can be lost, or the schedule is damaged.")
    if at_h is None and unit in (None, worst.unit):
        return worst.unit, worst_instant_h(case, schedule, worst)
    instants = np.array([at_h])
    if at_h is None:
        instants = (np.arange(case.intervals)[:, None] + np.linspace(1e-9, 1 - 1e-9, 13)).ravel() * case.interval_h
    rows = np.arange(len(names)) if unit is None else np.array([names.index(unit)])
    loss = map_loss(losses_in(case, state_at(case, schedule, instants)), lambda array: array[rows])
    row, instant = np.unravel_index(physics.nadir_hz(case, loss).argmax(), loss.lost_mw.shape)
    return names[rows[row]], float(instants[instant])


def _sentences(assumed: dict[str, dict[str, float]]) -> tuple[str, ...]:
    owners: dict[str, list[str]] = {}
    for unit, values in assumed.items():
        for name, value in values.items():
            owners.setdefault(f"{name} = {value:g}", []).append(unit)
    return tuple(f"{value} is assumed for {', '.join(units)}" for value, units in owners.items())


def _equivalent_delivery_s(case: Case, loss: Loss, nadir_hz: float) -> float | None:
    from scipy.optimize import brentq

    def excess_hz(delivery_s: float) -> float:
        trial = case.model_copy(update={"system": case.system.replace(reserve_delivery_s=delivery_s)})
        return float(physics.exact_nadir_hz(trial, loss)) - nadir_hz

    return float(brentq(excess_hz, 0.01, 600)) if excess_hz(0.01) < 0 < excess_hz(600) else None
