"""The least that each source gives during a swing that turns after `tau` seconds, deeper than the limit.

Until the turn the total response rises, so the drop is concave. If every step response is also log-concave, the drop
lies above `limit * psi(t / tau)`, where `psi` follows from the one that grows fastest. Responses rise with the drop,
so each source gives at least its answer to that *test drop*. docs/governors.md has the proof.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hertzline.arrays import Floats
from hertzline.case.response import Response

_INSTANT_S = 1e-9


class Swing(NamedTuple):
    """By `tau`: the test drop's first slope and its mean. By source, `tau` and reserve: the answer's mean and end."""

    first_slope_hz_per_s: Floats
    mean_drop_hz: Floats
    mean_mw: Floats
    end_mw: Floats


def swing_of(responses: Sequence[Response], limit_hz: float, tau_s: Floats, reserve_mw: Floats, steps: int) -> Swing:
    """`reserve_mw` lists some reserves for each source."""
    drop_hz = limit_hz * _floor_shape(responses, tau_s, steps)
    mean_mw, end_mw = np.zeros((2, len(responses), len(tau_s), reserve_mw.shape[1]))
    for answer, has_lags in ((_through_lags, True), (_along_ramp, False)):
        own = [i for i, response in enumerate(responses) if (response.ramp_s is None) == has_lags]
        if own:
            mean_mw[own], end_mw[own] = answer([responses[i] for i in own], drop_hz, tau_s, reserve_mw[own, None])
    return Swing(drop_hz[1] * steps / tau_s, _mean(drop_hz), mean_mw, end_mw)


def _column(responses: Sequence[Response], name: str) -> Floats:
    return np.array([getattr(response, name) for response in responses], float)[:, None, None]


def _mean(samples: Floats) -> Floats:
    return (samples[1:] + samples[:-1]).mean(0) / 2


def _floor_shape(responses: Sequence[Response], tau_s: Floats, steps: int) -> Floats:
    """Return `psi`, step by `tau`."""
    if any(response.deadband_hz for response in responses):
        # A response that sets in late is not log-concave, and then only the chord is sure to lie below the drop.
        return np.linspace(0, 1, steps + 1)[:, None] + 0 * tau_s
    growth = np.ones((steps, len(tau_s)))
    if governors := [response for response in responses if response.ramp_s is None]:
        t_s = (np.arange(steps)[:, None] + 0.5) / steps * tau_s
        first_s, second_s, lead_s = (_column(governors, name) for name in ("governor_s", "turbine_s", "lead_s"))
        second_s = np.where(np.abs(second_s / first_s - 1) < 1e-3, 1.001 * first_s, np.maximum(second_s, _INSTANT_S))
        step_response = (first_s - lead_s) * np.expm1(-t_s / first_s) - (second_s - lead_s) * np.expm1(-t_s / second_s)
        step_response /= second_s - first_s
        growth[1:] = np.exp(np.diff(np.log(step_response), axis=1).max(0).cumsum(0))
    falling = growth[::-1].cumsum(0)[::-1] - growth / 2
    drop = np.vstack([0 * tau_s, falling.cumsum(0)])
    return drop / drop[-1]


def _asked_mw(responses: Sequence[Response], drop_hz: Floats) -> Floats:
    """Return what each droop asks for, as step by source by `tau` by 1; NaN for a source with no droop."""
    beyond_hz = np.maximum(drop_hz[:, None, :, None] - _column(responses, "deadband_hz"), 0)
    return _column(responses, "gain_mw_per_hz") * beyond_hz


def _along_ramp(
    responses: Sequence[Response], drop_hz: Floats, tau_s: Floats, reserve_mw: Floats
) -> tuple[Floats, Floats]:
    t_s = np.linspace(0, 1, len(drop_hz))[:, None, None, None] * tau_s[:, None]
    ramp_s = _column(responses, "ramp_s")
    arrived = np.where(ramp_s > 0, np.minimum(t_s / np.maximum(ramp_s, _INSTANT_S), 1), 1)
    given_mw = np.fmin(_asked_mw(responses, drop_hz), arrived * reserve_mw)
    return _mean(given_mw), given_mw[-1]


def _through_lags(
    responses: Sequence[Response], drop_hz: Floats, tau_s: Floats, reserve_mw: Floats
) -> tuple[Floats, Floats]:
    step_s, turbine_s = tau_s[:, None] / (len(drop_hz) - 1), np.maximum(_column(responses, "turbine_s"), _INSTANT_S)
    valve_mw = _lagged(_asked_mw(responses, drop_hz), _column(responses, "governor_s"), step_s)
    valve_mw = np.minimum(valve_mw, np.where(_column(responses, "limits_valve"), reserve_mw, np.inf))
    given_mw = _lagged(valve_mw, turbine_s, step_s)
    given_mw += _column(responses, "lead_s") / turbine_s * (valve_mw - given_mw)
    given_mw = np.minimum(given_mw, reserve_mw)
    return _mean(given_mw), given_mw[-1]


def _lagged(signal: Floats, lag_s: Floats, step_s: Floats) -> Floats:
    """Return the exact answer of `1 / (1 + T s)` to a signal that is linear between its samples."""
    kept, weight = np.exp(-step_s / lag_s), -lag_s / step_s * np.expm1(-step_s / lag_s)
    lagged = np.zeros_like(signal)
    lagged[1:] = (1 - weight) * signal[1:] + (weight - kept) * signal[:-1]
    for step in range(2, len(signal)):
        lagged[step] += kept * lagged[step - 1]
    return lagged
