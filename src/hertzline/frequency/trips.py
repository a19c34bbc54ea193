"""What frequency does after a loss when each source follows its own response: the formula `governors`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hertzline.arrays import Bools, Floats
from hertzline.case import Case
from hertzline.case.response import Response
from hertzline.case.sources import sources_of, takes
from hertzline.frequency.loss import Loss

# Trips times sources that are laid out at once.
CHUNK_ELEMENTS = 200_000


def governed(case: Case) -> Case:
    """Return the case under the formula `governors`. It must state every source's response."""
    if case.limits.nadir_formula == "governors":
        return case
    return case.model_copy(update={"limits": case.limits.replace(nadir_formula="governors")})


def settling_hz(case: Case, loss: Loss) -> Floats:
    """Return the drop at which damping and the responses make up the loss."""
    return _each_trip(case, loss, _settling_hz)


def lacking_mw(case: Case, loss: Loss, drop_hz: float) -> Floats:
    """Return what damping and the responses would leave of the loss if frequency stayed at this drop."""

    def lacking(responses: list[Response], scalars: Floats, ranges_mw: Floats) -> Floats:
        asked_mw = [
            np.inf if r.gain_mw_per_hz is None else r.gain_mw_per_hz * max(drop_hz - r.deadband_hz, 0)
            for r in responses
        ]
        return scalars[:, 0] - scalars[:, 2] * drop_hz - np.minimum(asked_mw, ranges_mw[..., 1]).sum(1)

    return _each_trip(case, loss, lacking)


def nadir_hz(case: Case, loss: Loss) -> Floats:
    """Return the deepest drop of any swing. It is infinite if nothing stops the fall, or the swings never die down."""
    return _each_trip(case, loss, lambda *trips: _outcomes(*trips)[0])


def swings_on(case: Case, loss: Loss) -> Floats:
    """Return 1 where the response is unstable or undamped, and otherwise 0."""
    return _each_trip(case, loss, lambda *trips: _outcomes(*trips)[1].astype(float))


def drop_trace_hz(case: Case, loss: Loss, at_s: Floats) -> Floats:
    """Return the drop at rising times after one loss, which must take some power and leave some inertia."""
    scalars, ranges_mw = _laid_out(case, loss, takes(case, loss.surplus), ())
    return _integrated(_responses(case, loss.surplus), scalars, ranges_mw, at_s)[1][0]


def _responses(case: Case, surplus: bool) -> list[Response]:
    responses = [source.response for source in sources_of(case, surplus)]
    assert all(responses), "the case must state its governors"
    return [response for response in responses if response]


def _each_trip(case: Case, loss: Loss, judge: Callable[[list[Response], Floats, Floats], Floats]) -> Floats:
    """A loss that takes no power has the value 0."""
    responses, taken = _responses(case, loss.surplus), takes(case, loss.surplus)
    values = np.zeros(np.shape(loss.lost_mw))
    happening, chunk = np.flatnonzero(loss.lost_mw > 0), max(CHUNK_ELEMENTS // len(responses), 1)
    for first in range(0, len(happening), chunk):
        some = happening[first : first + chunk]
        index = np.unravel_index(some, values.shape) if values.ndim else ()
        values.flat[some] = judge(responses, *_laid_out(case, loss, taken, index))
    return values


def _laid_out(case: Case, loss: Loss, taken: Bools, index: tuple) -> tuple[Floats, Floats]:
    """Return the trips' loss, `M` and `d`, and their ranges as trip by source by (down, up)."""
    assert loss.contingency is not None, "the loss must be read under the formula governors"

    def gathered(*arrays: Floats) -> Floats:
        return np.stack([np.atleast_1d(array[index]) for array in arrays], -1)

    scalars = gathered(loss.lost_mw, loss.inertia_mws, loss.damping_mw_per_hz)
    scalars[:, 1] *= 2 / case.system.nominal_frequency_hz
    ranges_mw = np.stack([gathered(*loss.down_mw), gathered(*loss.up_mw)], -1)
    ranges_mw[taken[gathered(loss.contingency)[:, 0].round().astype(int)]] = 0
    return scalars, ranges_mw


def _settling_hz(responses: list[Response], scalars: Floats, ranges_mw: Floats) -> Floats:
    """What is given is concave in the drop between one dead band and the next, so Newton's method ends there."""
    gain = np.array([response.gain_mw_per_hz or 0.0 for response in responses])
    deadband_hz = np.array([response.deadband_hz for response in responses])
    up_mw, damping = ranges_mw[..., 1], scalars[:, 2]
    unmet_mw = scalars[:, 0] - up_mw[:, [response.gain_mw_per_hz is None for response in responses]].sum(1)
    bands_hz, drop_hz = np.append(np.unique(deadband_hz), np.inf), np.zeros(len(scalars))
    going = np.arange(len(scalars))
    while len(going):
        now_hz, room_mw = drop_hz[going], up_mw[going]
        asked_mw = gain * np.maximum(now_hz[:, None] - deadband_hz, 0)
        short_mw = unmet_mw[going] - damping[going] * now_hz - np.minimum(asked_mw, room_mw).sum(1)
        slope = damping[going] + (gain * ((asked_mw < room_mw) & (now_hz[:, None] >= deadband_hz))).sum(1)
        with np.errstate(all="ignore"):
            next_hz = np.minimum(now_hz + short_mw / slope, bands_hz[np.searchsorted(bands_hz, now_hz, "right")])
        moves = (short_mw > 1e-12 * scalars[going, 0]) & (next_hz > now_hz)
        drop_hz[going[moves]] = next_hz[moves]
        going = going[moves & np.isfinite(next_hz)]
    return drop_hz


def _outcomes(responses: list[Response], scalars: Floats, ranges_mw: Floats) -> tuple[Floats, Bools]:
    """Return the nadirs, and which trips swing on. One that only creeps towards its settling drop has that as nadir."""
    depth_hz = np.where(scalars[:, 1] > 0, _settling_hz(responses, scalars, ranges_mw), np.inf)
    stops = np.isfinite(depth_hz)
    deepest_hz, _ = _integrated(responses, scalars[stops], ranges_mw[stops], np.zeros(0))
    depth_hz[stops] = np.maximum(depth_hz[stops], deepest_hz)
    return depth_hz, stops & np.isinf(depth_hz)


def _integrated(responses: list[Response], scalars: Floats, ranges_mw: Floats, at_s: Floats) -> tuple[Floats, Floats]:
    from hertzline.frequency.integration import LAW, integrate

    def law(r: Response) -> tuple[Any, ...]:
        numbers = r.gain_mw_per_hz or 0.0, r.deadband_hz, r.ramp_s or 0.0, r.governor_s, r.turbine_s
        return *numbers, r.lead_s / r.turbine_s if r.lead_s else 0.0, r.limits_valve, r.gain_mw_per_hz is not None

    deepest_hz, trace_hz = np.empty(len(scalars)), np.full((len(scalars), len(at_s)), np.nan)
    integrate(np.array([*map(law, responses)], LAW), scalars, ranges_mw, deepest_hz, np.array(at_s, float), trace_hz)
    return deepest_hz, trace_hz
