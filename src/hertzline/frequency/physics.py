"""What frequency does after a loss, by the swing equation `M f' = p - responses - d f`, where `M = 2 H / f0`.

`f` is the drop in Hz. The units' reserve arrives linearly over the delivery time, and each battery's over its own.
Under the formula `governors` each source follows its own response instead, which is in trips.py.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hertzline.arrays import Floats
from hertzline.case import Case
from hertzline.frequency import trips
from hertzline.frequency.loss import Loss

_TINY = 1e-12


def rocof_hz_per_s(case: Case, loss: Loss) -> Floats:
    """Return the fall of frequency at the first instant."""
    return _ratio(case.system.nominal_frequency_hz * loss.lost_mw, 2 * loss.inertia_mws)


def steady_state_hz(case: Case, loss: Loss) -> Floats:
    """Return the drop that is left once all reserve has arrived, or at which the governors settle."""
    if case.limits.nadir_formula == "governors":
        return trips.settling_hz(case, loss)
    return _ratio(loss.lost_mw - loss.reserve_mw - sum(loss.fast_mw), loss.damping_mw_per_hz)


def lacking_mw(case: Case, loss: Loss, drop_hz: float | None) -> Floats:
    """Return what is left of the loss in a steady state at this drop; with `None`, once all reserve is used."""
    if case.limits.nadir_formula == "governors" and drop_hz is not None:
        return trips.lacking_mw(case, loss, drop_hz)
    return loss.lost_mw - loss.reserve_mw - sum(loss.fast_mw) - loss.damping_mw_per_hz * (drop_hz or 0)


def nadir_hz(case: Case, loss: Loss) -> Floats:
    """Return the deepest drop, by the case's formula."""
    if case.limits.nadir_formula == "governors":
        return trips.nadir_hz(case, loss)
    if case.limits.nadir_formula == "exact":
        return exact_nadir_hz(case, loss)
    conservative = conservative_nadir_hz(case, loss)
    return np.maximum(conservative, exact_nadir_hz(case, loss)) if loss.fast_mw else conservative


def conservative_nadir_hz(case: Case, loss: Loss) -> Floats:
    """Return the paper's eq. 19, which is `N / (1 - d N / p)` for the nadir `N` without damping.

    It lets the units' reserve grow until the nadir, even past the delivery time.
    """
    if loss.fast_mw:
        undamped = _deepest(case, replace(loss, damping_mw_per_hz=np.zeros(())), reserve_runs_out=False)
    else:
        undamped = _ratio(loss.lost_mw**2 * _delivery_s(case), 2 * _mass(case, loss) * loss.reserve_mw)
    with np.errstate(invalid="ignore"):
        damped = _ratio(undamped * loss.lost_mw, loss.lost_mw - loss.damping_mw_per_hz * undamped)
    return np.where(np.isinf(undamped), np.inf, damped)


def exact_nadir_hz(case: Case, loss: Loss) -> Floats:
    """Return the deepest drop of the swing equation itself."""
    return _deepest(case, loss, reserve_runs_out=True)


def drop_trace_hz(case: Case, loss: Loss, at_s: Floats) -> Floats:
    """Return the drop after one loss. Reserve stops rising at the nadir, as governors would have it."""
    mass, drop_hz = np.maximum(_mass(case, loss), _TINY), np.zeros(len(at_s))
    for begin_s, length_s, deficit_mw, rise_mw_per_s in _stretches(case, loss, reserve_runs_out=True):
        net_mw = np.maximum(deficit_mw - loss.damping_mw_per_hz * drop_hz, 0)
        turn_s = _turning_s(mass, loss.damping_mw_per_hz, net_mw, rise_mw_per_s)
        spent_s = np.minimum(np.clip(at_s - begin_s, 0, length_s), turn_s)
        drop_hz += _deepening_hz(mass, loss.damping_mw_per_hz, net_mw, rise_mw_per_s, spent_s)
    return drop_hz


def _ratio(above: Floats, below: Floats) -> Floats:
    """Nothing over anything is 0, and something over nothing or less is infinite."""
    with np.errstate(all="ignore"):
        return np.where(above > 0, np.where(below > 0, above / below, np.inf), 0.0)


def _mass(case: Case, loss: Loss) -> Floats:
    return 2 * loss.inertia_mws / case.system.nominal_frequency_hz


def _delivery_s(case: Case) -> float:
    assert case.system.reserve_delivery_s is not None, "a nadir needs a delivery time"
    return case.system.reserve_delivery_s


def _stretches(case: Case, loss: Loss, reserve_runs_out: bool) -> Iterator[tuple[float, float, Floats, Floats]]:
    """Yield each stretch with a steady rise of response: its beginning, its length, the deficit then, and the rise."""
    delivery_s = _delivery_s(case)
    ramps = [(loss.reserve_mw, delivery_s, delivery_s if reserve_runs_out else np.inf)]
    ramps += [(mw, over_s, over_s) for mw, over_s in zip(loss.fast_mw, loss.fast_s, strict=True)]
    for begin_s, end_s in pairwise(sorted({0.0, np.inf, *(ramp[2] for ramp in ramps)})):
        given_mw = sum(mw if begin_s >= until_s else mw * begin_s / over_s for mw, over_s, until_s in ramps)
        rise_mw_per_s = sum((mw / over_s for mw, over_s, until_s in ramps if begin_s < until_s), np.zeros(()))
        yield begin_s, end_s - begin_s, loss.lost_mw - given_mw, rise_mw_per_s


def _deepest(case: Case, loss: Loss, reserve_runs_out: bool) -> Floats:
    """The response only rises, so frequency falls until one turning point, and never again."""
    mass, damping, drop_hz = np.maximum(_mass(case, loss), _TINY), loss.damping_mw_per_hz, np.zeros(())
    for _, length_s, deficit_mw, rise_mw_per_s in _stretches(case, loss, reserve_runs_out):
        with np.errstate(invalid="ignore"):
            net_mw = np.maximum(deficit_mw - damping * drop_hz, 0)
            spent_s = np.minimum(_turning_s(mass, damping, net_mw, rise_mw_per_s), length_s)
            deeper_hz = _deepening_hz(mass, damping, net_mw, rise_mw_per_s, spent_s)
        drop_hz = drop_hz + np.where(np.isinf(spent_s), _ratio(net_mw, damping), deeper_hz)
    return np.where((loss.lost_mw > 0) & (loss.inertia_mws <= 0), np.inf, drop_hz)


def _turning_s(mass: Floats, damping: Floats, net_mw: Floats, rise_mw_per_s: Floats) -> Floats:
    """Return how long frequency goes on falling if the response keeps rising so."""
    undamped_s = _ratio(net_mw, rise_mw_per_s)
    with np.errstate(all="ignore"):
        decay = damping * undamped_s / mass
        return np.where(np.isfinite(decay) & (decay > _TINY), np.log1p(decay) / decay, 1.0) * undamped_s


def _deepening_hz(mass: Floats, damping: Floats, net_mw: Floats, rise_mw_per_s: Floats, spent_s: Floats) -> Floats:
    with np.errstate(all="ignore"):
        x = damping * spent_s / mass
        # Near 0 the closed forms cancel, so their series take over.
        first = np.where(x < 1e-4, 1 - x / 2, -np.expm1(-x) / x)
        second = np.where(x < 1e-4, 1 / 2 - x / 6, (x + np.expm1(-x)) / x**2)
        return (net_mw * spent_s * first - rise_mw_per_s * spent_s**2 * second) / mass
