"""The timers of the shedding relays, inside one step of the integration.

A relay picks up while the drop and its rate are both at its settings or beyond, and starts afresh if either falls back.
"""

from typing import Any

import numpy as np

from hertzline.compiling.kernels import inner, inner_call, record

# `since_s` is when it picked up and `opens_s` when it opens its feeder, or infinite. A step proposes the `next` ones.
_SETTINGS = ("drop_hz", "rate_hz_per_s", "delay_s", "breaker_s", "share")
_TIMERS = ("since_s", "opens_s", "next_since_s", "next_opens_s")
RELAY = record([*((name, float) for name in (*_SETTINGS, *_TIMERS)), ("feeder", np.int64)])
# A step's drop at its two ends, and its slopes there for each whole step.
Ends = tuple[float, float, float, float]
LOOKS_A_STEP = 4


@inner
def drop_between(ends: Ends, share: float) -> float:
    """Return the cubic that has the given values and slopes at the ends of a step."""
    first, last, first_slope, last_slope = ends
    bend = (1 - share) * (first_slope - last + first) - share * (last_slope - last + first)
    return first + share * (last - first + (1 - share) * bend)


@inner
def slope_between(ends: Ends, share: float) -> float:
    first, last, first_slope, last_slope = ends
    bulge = 6 * (last - first) - 3 * (first_slope + last_slope)
    return (1 - share) * first_slope + share * last_slope + share * (1 - share) * bulge


@inner_call
def propose_timers(relays: Any, opened_s: Any, ends: Ends, now_s: float, length_s: float) -> float:
    """Run the timers through a step, and return when the next feeder then opens."""
    first_s, reach_hz = np.inf, max(ends[0], ends[1]) + (abs(ends[2]) + abs(ends[3])) / 4
    for place in range(len(relays)):
        r = relays[place]
        r.next_since_s, r.next_opens_s = np.inf, r.opens_s
        if opened_s[r.feeder] == np.inf:
            if r.opens_s == np.inf and reach_hz >= r.drop_hz:
                _run_timer(r, ends, now_s, length_s)
            first_s = min(first_s, r.next_opens_s)
    return first_s


@inner
def _run_timer(r: Any, ends: Ends, now_s: float, length_s: float) -> None:
    since_s = min(r.since_s, now_s) if _picks_up(r, ends, 0.0, length_s) else np.inf
    for look in range(LOOKS_A_STEP):
        low, high, held = look / LOOKS_A_STEP, (look + 1) / LOOKS_A_STEP, since_s < np.inf
        turns = _picks_up(r, ends, high, length_s) != held
        for _ in range(20 * turns):
            middle = (low + high) / 2
            low, high = (middle, high) if _picks_up(r, ends, middle, length_s) == held else (low, middle)
        if since_s + r.delay_s <= now_s + high * length_s:
            break
        if turns:
            since_s = np.inf if held else now_s + high * length_s
    r.next_since_s = since_s
    if since_s + r.delay_s <= now_s + length_s:
        r.next_opens_s = since_s + r.delay_s + r.breaker_s


@inner
def _picks_up(r: Any, ends: Ends, share: float, length_s: float) -> bool:
    return drop_between(ends, share) >= r.drop_hz and slope_between(ends, share) >= r.rate_hz_per_s * length_s


@inner_call
def accept_timers(relays: Any, opened_s: Any, now_s: float) -> tuple[float, float, bool]:
    """Open what is due. Return the share of demand that this sheds, the next opening, and whether a timer runs."""
    share, next_s, running = 0.0, np.inf, False
    for place in range(len(relays)):
        r = relays[place]
        r.since_s, r.opens_s = r.next_since_s, r.next_opens_s
        if opened_s[r.feeder] == np.inf and r.opens_s <= now_s + 1e-9:
            opened_s[r.feeder], share = now_s, share + r.share
    for place in range(len(relays)):
        r = relays[place]
        if opened_s[r.feeder] == np.inf:
            next_s, running = min(next_s, r.opens_s), running or min(r.since_s, r.opens_s) < np.inf
    return share, next_s, running
