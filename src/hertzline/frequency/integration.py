"""Integrates trips: `M x' = p - shed - d x - responses`, where `x` is the drop.

case/equipment/response.py defines the responses.

The method is implicit and sets its own step, so the work depends on the shape of a trip, not on its units or on how
short a lag is. Given the drop, each source's stage has a closed form, which leaves one monotone equation to solve.
"""

from typing import Any, NamedTuple

import numpy as np

from hertzline.arrays import Floats
from hertzline.compiling.kernels import inner, inner_call, kernel, record
from hertzline.frequency.relays import Ends, accept_timers, drop_between, propose_timers, slope_between

# A source's response. Unless `drooping`, it gives all its reserve. `lead_share` is its lead over its turbine's lag.
_NUMBERS = ("gain_mw_per_hz", "deadband_hz", "ramp_s", "governor_s", "turbine_s", "lead_share")
LAW = record([*((name, float) for name in _NUMBERS), ("limits_valve", bool), ("drooping", bool)], align=True)
# The same for a source that answers one trip, with its range, and the share of each lag's state that a stage keeps.
_RANGES = ("down_mw", "up_mw", "valve_down_mw", "valve_up_mw", "valve_keeps", "turbine_keeps")
_ANSWERING = record([(name, float) for name in (*_NUMBERS, *_RANGES)])

# ESDIRK4(3)6L[2]SA of Kennedy and Carpenter (2003). It is L-stable, and its last stage is the step's result.
DIAGONAL = 1 / 4
TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 4, DIAGONAL, 0, 0, 0, 0],
        [8611 / 62500, -1743 / 31250, DIAGONAL, 0, 0, 0],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, DIAGONAL, 0, 0],
        [15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912, DIAGONAL, 0],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, DIAGONAL],
    ]
)
_THIRD_ORDER = [4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912, -3700637 / 11593932]
_ERROR = TABLEAU[-1] - [*_THIRD_ORDER, 61727 / 225920]
_NODES = TABLEAU.sum(1)
# Rows of the work array after the stages' rates. Its columns are the drop, then each source's valve and turbine.
_LAST, _NOW, _KNOWN, _STAGE = 5, 6, 7, 8

# The error allowed in a step, as a share of the nadir and of the loss: near the deepest drop, and well clear of it.
FINE, COARSE = 2e-7, 2e-5
# A trip has settled once the imbalance and all that the lags still owe are together below this share of the loss.
SETTLED = 1e-3
# It never settles if its swings fail to halve in this many periods.
PERIODS_TO_HALVE = 10
MOST_STEPS = 50_000
# A step is taken again if a feeder would open earlier than this before its end.
LATE_S = 1e-5
RUNAWAY_HZ = 1e12


class _Trip(NamedTuple):
    """The first `drooping` of `sources` follow the drop, and the rest give all they have."""

    lost_mw: float
    mass: float
    damping: float
    sources: Any
    drooping: int
    shed_mw: float


@kernel
def integrate(
    laws: Any,
    relays: Any,
    scalars: Floats,
    ranges_mw: Floats,
    at_s: Floats,
    extremes_hz: Floats,
    opened_s: Floats,
    trace_hz: Floats,
) -> None:
    """Fill in each trip's deepest drop and highest rise, when each feeder opens, and its drop at the times `at_s`.

    `scalars` holds each trip's loss, `M`, `d` and demand, and `ranges_mw` how far each source can go down and up in it.
    The drop is infinite if the trip never settles, unless frequency runs away upwards. `opened_s` must come infinite.
    """
    sources, work = np.empty(len(laws), _ANSWERING), np.empty((_STAGE + 1, 1 + 2 * len(laws)))
    for i in range(len(scalars)):
        drooping = _enlist(laws, ranges_mw[i], True, sources, 0)
        count = _enlist(laws, ranges_mw[i], False, sources, drooping)
        trip = _Trip(scalars[i, 0], scalars[i, 1], scalars[i, 2], sources[:count], drooping, 0.0)
        for place in range(len(relays)):
            relays[place].since_s = relays[place].opens_s = np.inf
        extremes_hz[i, 0], extremes_hz[i, 1] = _follow(
            trip, work, relays, scalars[i, 3], opened_s[i], at_s, trace_hz[i]
        )


@inner_call
def _enlist(laws: Any, ranges_mw: Floats, drooping: bool, sources: Any, count: int) -> int:
    for place in range(len(laws)):
        law, down_mw, up_mw = laws[place], ranges_mw[place, 0], ranges_mw[place, 1]
        if law.drooping == drooping and up_mw > down_mw and (law.gain_mw_per_hz > 0 or not drooping):
            s = sources[count]
            s.gain_mw_per_hz, s.deadband_hz, s.ramp_s = law.gain_mw_per_hz, law.deadband_hz, law.ramp_s
            s.governor_s, s.turbine_s, s.lead_share = law.governor_s, law.turbine_s, law.lead_share
            s.down_mw, s.up_mw = down_mw, up_mw
            s.valve_down_mw, s.valve_up_mw = (down_mw, up_mw) if law.limits_valve else (-np.inf, np.inf)
            count += 1
    return count


@inner_call
def _follow(
    trip: _Trip, work: Floats, relays: Any, demand_mw: float, opened_s: Floats, at_s: Floats, trace_hz: Floats
) -> tuple[float, float]:
    for column in range(1 + 2 * trip.drooping):
        work[_NOW, column] = work[0, column] = 0.0
    work[0, 0] = _unmet_mw(trip, 0.0) / trip.mass
    now_s, step_s, sample, deepest_hz, least_s = 0.0, 1e-3, 0, 0.0, at_s[-1] if len(at_s) else 0.0
    turns, last_turn_hz, swing_hz, earlier_swing_hz, endless = 0, 0.0, 0.0, np.inf, False
    highest_hz, opening_s = 0.0, np.inf
    for _ in range(MOST_STEPS):
        # Steps end where ramps do, and where a feeder opens.
        ramp_end_s = np.inf
        for place in range(len(trip.sources)):
            if trip.sources[place].ramp_s > now_s * (1 + 1e-12):
                ramp_end_s = min(ramp_end_s, trip.sources[place].ramp_s)
        length_s = min(step_s, ramp_end_s - now_s, opening_s - now_s)
        error_hz, error_mw = _step(trip, work, now_s, length_s)
        from_hz, to_hz = work[_NOW, 0], work[_STAGE, 0]
        allowed = COARSE if max(from_hz, to_hz) < 0.8 * deepest_hz else FINE
        scale_hz = max(deepest_hz, abs(to_hz), 1e-9)
        excess = max(error_hz / scale_hz, error_mw / trip.lost_mw) / allowed + 1e-9
        step_s = length_s * min(max(0.8 / np.sqrt(np.sqrt(excess)), 0.2), 3.0)
        if excess > 1 and length_s > 1e-9:
            continue

        ends = from_hz, to_hz, work[0, 0] * length_s, work[_LAST, 0] * length_s
        proposed_s = propose_timers(relays, opened_s, ends, now_s, length_s)
        if proposed_s < now_s + length_s - LATE_S:
            step_s = max(proposed_s - now_s, LATE_S / 2)
            continue
        while sample < len(at_s) and at_s[sample] <= now_s + length_s:
            trace_hz[sample] = drop_between(ends, (at_s[sample] - now_s) / length_s)
            sample += 1
        deepest_hz, highest_hz, now_s = max(deepest_hz, to_hz), max(highest_hz, -to_hz), now_s + length_s
        if ends[2] * ends[3] < 0:
            turn_hz = drop_between(ends, _turning_share(ends))
            deepest_hz, highest_hz = max(deepest_hz, turn_hz), max(highest_hz, -turn_hz)
            if abs(turn_hz - last_turn_hz) > 10 * COARSE * deepest_hz:
                turns, swing_hz, last_turn_hz = turns + 1, max(swing_hz, abs(turn_hz - last_turn_hz)), turn_hz
                if turns % (2 * PERIODS_TO_HALVE) == 0:
                    endless = endless or swing_hz > earlier_swing_hz / 2
                    swing_hz, earlier_swing_hz = 0.0, swing_hz
        for column in range(1 + 2 * trip.drooping):
            work[_NOW, column], work[0, column] = work[_STAGE, column], work[_LAST, column]
        share, opening_s, timing = accept_timers(relays, opened_s, now_s)
        if share > 0:
            unmet_mw, shed_mw = _unmet_mw(trip, now_s), trip.shed_mw + share * demand_mw
            trip = _Trip(trip.lost_mw, trip.mass, trip.damping, trip.sources, trip.drooping, shed_mw)
            work[0, 0] += (_unmet_mw(trip, now_s) - unmet_mw) / trip.mass
        if now_s < least_s:
            continue
        if endless or deepest_hz > RUNAWAY_HZ:
            break
        if highest_hz > RUNAWAY_HZ:
            return deepest_hz if trip.shed_mw else np.inf, np.inf
        if ramp_end_s == np.inf and not timing and _unrest_mw(trip, work) < SETTLED * trip.lost_mw:
            return deepest_hz, highest_hz
    return np.inf, highest_hz


@inner
def _step(trip: _Trip, work: Floats, now_s: float, length_s: float) -> tuple[float, float]:
    """Leave the state after the step in the row `_STAGE`, and return the estimated errors of drop and power."""
    implicit_s, columns, damped = DIAGONAL * length_s, 1 + 2 * trip.drooping, 1.0
    for place in range(trip.drooping):
        s = trip.sources[place]
        s.valve_keeps = s.governor_s / (s.governor_s + implicit_s)
        s.turbine_keeps = s.turbine_s / (s.turbine_s + implicit_s)
    for stage in range(1, _LAST + 1):
        for column in range(columns):
            change = 0.0
            for earlier in range(stage):
                change += TABLEAU[stage, earlier] * work[earlier, column]
            work[_KNOWN, column] = work[_NOW, column] + length_s * change
        guess_hz = work[_KNOWN, 0] + implicit_s * work[stage - 1, 0]
        damped = _solve_stage(trip, work, now_s + _NODES[stage] * length_s, implicit_s, guess_hz)
        for column in range(columns):
            work[stage, column] = (work[_STAGE, column] - work[_KNOWN, column]) * (1 / implicit_s)
    # An error counts only as far as a stage keeps it, or else short lags would hold the step down.
    error_mw = 0.0
    for place in range(trip.drooping):
        s = trip.sources[place]
        valve_weight = s.valve_keeps * (1 - s.turbine_keeps * (1 - s.lead_share))
        error_mw += valve_weight * _error(work, 1 + 2 * place) + s.turbine_keeps * _error(work, 2 + 2 * place)
    return length_s * damped * _error(work, 0), length_s * error_mw


@inner
def _error(work: Floats, column: int) -> float:
    total = 0.0
    for stage in range(_LAST + 1):
        total += _ERROR[stage] * work[stage, column]
    return abs(total)


@inner
def _solve_stage(trip: _Trip, work: Floats, at_s: float, implicit_s: float, drop_hz: float) -> float:
    """Newton's method, kept inside a bracket. Return the share that inertia has in the equation's slope."""
    inertial, unmet_mw = trip.mass / implicit_s, _unmet_mw(trip, at_s)
    low_hz, high_hz, slope = -np.inf, np.inf, inertial
    for _ in range(60):
        given_mw, gain = _respond(trip, work, at_s, drop_hz)
        surplus_mw = inertial * (drop_hz - work[_KNOWN, 0]) + trip.damping * drop_hz + given_mw - unmet_mw
        slope = inertial + trip.damping + gain
        if abs(surplus_mw) <= 1e-10 * (trip.lost_mw + slope * abs(drop_hz)):
            break
        low_hz, high_hz = (low_hz, drop_hz) if surplus_mw > 0 else (drop_hz, high_hz)
        drop_hz -= surplus_mw / slope
        if not low_hz < drop_hz < high_hz:
            drop_hz = (low_hz + high_hz) / 2
    work[_STAGE, 0] = drop_hz
    return inertial / slope


@inner
def _respond(trip: _Trip, work: Floats, at_s: float, drop_hz: float) -> tuple[float, float]:
    """Set the lags' states for a stage that ends at this drop. Return the droops' power, and its slope in the drop."""
    total_mw, slope = 0.0, 0.0
    for place in range(trip.drooping):
        s = trip.sources[place]
        free_mw = s.valve_keeps * work[_KNOWN, 1 + 2 * place] + (1 - s.valve_keeps) * _asked_mw(s, drop_hz)
        valve_mw = min(max(free_mw, s.valve_down_mw), s.valve_up_mw)
        turbine_mw = s.turbine_keeps * work[_KNOWN, 2 + 2 * place] + (1 - s.turbine_keeps) * valve_mw
        work[_STAGE, 1 + 2 * place], work[_STAGE, 2 + 2 * place] = valve_mw, turbine_mw
        output_mw, most_mw = turbine_mw + s.lead_share * (valve_mw - turbine_mw), _arrived_mw(s, at_s)
        total_mw += min(max(output_mw, s.down_mw), most_mw)
        if valve_mw == free_mw and s.down_mw < output_mw < most_mw and abs(drop_hz) >= s.deadband_hz:
            slope += s.gain_mw_per_hz * (1 - s.valve_keeps) * (1 - s.turbine_keeps * (1 - s.lead_share))
    return total_mw, slope


@inner
def _asked_mw(source: Any, drop_hz: float) -> float:
    return source.gain_mw_per_hz * (drop_hz - min(max(drop_hz, -source.deadband_hz), source.deadband_hz))


@inner
def _arrived_mw(source: Any, at_s: float) -> float:
    return source.up_mw if at_s >= source.ramp_s else source.up_mw * at_s / source.ramp_s


@inner
def _unmet_mw(trip: _Trip, at_s: float) -> float:
    """Return what shedding leaves of the loss, less what the sources with no droop give, which is at most that."""
    unmet_mw = left_mw = trip.lost_mw - trip.shed_mw
    for place in range(trip.drooping, len(trip.sources)):
        unmet_mw -= _arrived_mw(trip.sources[place], at_s)
    return max(unmet_mw, min(left_mw, 0.0))


@inner
def _unrest_mw(trip: _Trip, work: Floats) -> float:
    unrest_mw = trip.mass * abs(work[0, 0])
    for place in range(trip.drooping):
        s, valve_mw = trip.sources[place], work[_NOW, 1 + 2 * place]
        unrest_mw += abs(min(max(_asked_mw(s, work[_NOW, 0]), s.valve_down_mw), s.valve_up_mw) - valve_mw)
        unrest_mw += abs(valve_mw - work[_NOW, 2 + 2 * place])
    return unrest_mw


@inner
def _turning_share(ends: Ends) -> float:
    low, high = 0.0, 1.0
    for _ in range(20):
        share = (low + high) / 2
        low, high = (share, high) if slope_between(ends, share) * ends[2] > 0 else (low, share)
    return (low + high) / 2
