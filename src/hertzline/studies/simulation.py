"""Frequency against time after one loss, by numerical integration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hertzline.arrays import Floats
from hertzline.audit.judge import check
from hertzline.audit.losses import State, loss_names, losses_in, state_at
from hertzline.case import Case
from hertzline.errors import InputError
from hertzline.frequency import physics
from hertzline.frequency.loss import Loss, map_loss
from hertzline.schedule import Schedule

# Assumed for a unit that states none: a droop of 5%, and the lags of a medium-speed diesel.
DEFAULTS = {"governor_gain_pu": 20.0, "governor_time_s": 0.3, "turbine_time_s": 1.0}
SAMPLES = 3001


@dataclass(frozen=True, eq=False)
class Trip:
    """Frequency after the loss of `unit`, `at_h` hours into the schedule, under two models of response.

    `equivalent_delivery_s` is the delivery time with which the linear ramp has the governors' nadir, if there is one.
    """

    unit: str
    at_h: float
    lost_mw: float
    time_s: Floats
    ramp_hz: Floats
    governors_hz: Floats
    equivalent_delivery_s: float | None
    assumptions: tuple[str, ...]

    @property
    def ramp_nadir_hz(self) -> float:
        """The deepest drop under the linear ramp that the limits assume."""
        return float(self.ramp_hz[0] - self.ramp_hz.min())

    @property
    def governors_nadir_hz(self) -> float:
        """The deepest drop under droop governors."""
        return float(self.governors_hz[0] - self.governors_hz.min())


def simulate(case: Case, schedule: Schedule, *, unit: str | None = None, at_h: float | None = None) -> Trip:
    """Trip a unit, battery or plant at an instant. Whatever is not given is chosen to be the worst for the nadir."""
    delivery_s = case.system.reserve_delivery_s
    if delivery_s is None:
        raise InputError("A simulation needs reserve_delivery_s under [system].")
    lost, at_h = _choose(case, schedule, unit, at_h)
    state, name = state_at(case, schedule, np.array(at_h)), loss_names(case)[lost]
    loss = map_loss(losses_in(case, state), lambda array: array[lost])
    if loss.lost_mw <= 0:
        raise InputError(f"{name} produces nothing at that time, so losing it does not lower frequency.")
    if loss.inertia_mws <= 0:
        raise InputError(f"No inertia is left after the loss of {name}, so frequency collapses at once.")
    time_s = np.linspace(0, max(30.0, 4 * delivery_s), SAMPLES)

    def ramp(t: float, drop_hz: float, _: Floats) -> tuple[float, Floats]:
        return float(loss.reserve_mw) * min(t / delivery_s, 1), np.zeros(0)

    governors, states, assumptions = _governors(case, state, lost)
    ramp_hz = np.maximum.accumulate(_integrate(case, loss, ramp, 0, time_s))
    governors_hz = _integrate(case, loss, governors, states, time_s)
    nominal_hz, equivalent_s = case.system.nominal_frequency_hz, _equivalent_delivery_s(case, loss, governors_hz.max())
    return Trip(
        name,
        at_h,
        float(loss.lost_mw),
        time_s,
        nominal_hz - ramp_hz,
        nominal_hz - governors_hz,
        equivalent_s,
        assumptions,
    )


def _choose(case: Case, schedule: Schedule, unit: str | None, at_h: float | None) -> tuple[int, float]:
    names, worst = loss_names(case), check(case, schedule).nadir_hz
    if unit is not None and unit not in names:
        raise InputError(f"There is no unit, battery or plant named {unit!r}. These can be lost: {', '.join(names)}.")
    if at_h is not None and not 0 <= at_h <= case.series.hours:
        raise InputError(f"That instant is outside the {case.series.hours:g} h of the schedule.")
    if worst is None or worst.unit is None:
        raise InputError("Nothing in this schedule can be lost, or the schedule is damaged.")
    if at_h is None and unit in (None, worst.unit):
        return names.index(worst.unit), worst.at_h
    instants = np.array([at_h])
    if at_h is None:
        instants = (np.arange(case.intervals)[:, None] + np.linspace(0, 1 - 1e-9, 13)).ravel() * case.interval_h
    depth_hz = physics.nadir_hz(case, losses_in(case, state_at(case, schedule, instants)))
    lost = names.index(unit) if unit is not None else int(depth_hz.max(1).argmax())
    return lost, float(instants[depth_hz[lost].argmax()])


Response = Callable[[float, float, Floats], tuple[float, Floats]]


def _governors(case: Case, state: State, lost: int) -> tuple[Response, int, tuple[str, ...]]:
    """Each governor moves its valve toward its droop, within the unit's range, and the prime mover follows."""
    running = [i for i, unit in enumerate(case.units) if state.online[i] and i != lost and unit.max_mw > 0]
    units = [case.units[i] for i in running]
    gain_pu, governor_s, turbine_s = (
        np.array([default if getattr(unit, name) is None else getattr(unit, name) for unit in units])
        for name, default in DEFAULTS.items()
    )
    droop_mw_per_hz = gain_pu * [unit.base_mva for unit in units] / case.system.nominal_frequency_hz
    down_mw, up_mw = (
        np.array([getattr(u, end) for u in units]) - state.power_mw[running] for end in ("min_mw", "max_mw")
    )

    def respond(t: float, drop_hz: float, states: Floats) -> tuple[float, Floats]:
        valve_mw, extra_mw = np.split(states, 2)
        opening = (droop_mw_per_hz * drop_hz - valve_mw) / governor_s
        # A valve slows to a stop at the end of its range within a hundredth of a second.
        opening = np.clip(opening, 100 * (down_mw - valve_mw), 100 * (up_mw - valve_mw))
        return float(extra_mw.sum()), np.concatenate([opening, (valve_mw - extra_mw) / np.maximum(turbine_s, 1e-3)])

    assumptions = tuple(
        f"{name} = {default:g} is assumed for {', '.join(lacking)}"
        for name, default in DEFAULTS.items()
        if (lacking := [unit.name for unit in units if getattr(unit, name) is None])
    )
    return respond, 2 * len(units), assumptions


def _integrate(case: Case, loss: Loss, units_respond: Response, states: int, time_s: Floats) -> Floats:
    """Return the drop. Batteries ramp up linearly, and never give more than is missing."""
    from scipy.integrate import solve_ivp

    mass = 2 * float(loss.inertia_mws) / case.system.nominal_frequency_hz

    def rates(t: float, y: Floats) -> Floats:
        units_mw, own_rates = units_respond(t, y[0], y[1:])
        missing_mw = float(loss.lost_mw - loss.damping_mw_per_hz * y[0]) - units_mw
        ramps = zip(loss.fast_mw, case.storage, strict=True)
        fast_mw = sum(float(mw) * (t / spec.response_s if t < spec.response_s else 1) for mw, spec in ramps)
        return np.append((missing_mw - min(fast_mw, max(missing_mw, 0))) / mass, own_rates)

    solved = solve_ivp(
        rates, (0, time_s[-1]), np.zeros(1 + states), "LSODA", time_s, rtol=1e-8, atol=1e-9, max_step=0.05
    )
    return np.asarray(solved.y[0])


def _equivalent_delivery_s(case: Case, loss: Loss, nadir_hz: float) -> float | None:
    from scipy.optimize import brentq

    def excess_hz(delivery_s: float) -> float:
        trial = case.replace(system=case.system.replace(reserve_delivery_s=delivery_s))
        return float(physics.exact_nadir_hz(trial, loss)) - nadir_hz

    return float(brentq(excess_hz, 0.01, 600)) if excess_hz(0.01) < 0 < excess_hz(600) else None
