"""The relays against arithmetic and against small fixed steps, and the limits when they count on them."""

import numpy as np
import pytest
from paper_schedules import assert_fault, dispatch, judged, machine

import hertzline
from hertzline.audit.losses import State, losses_in
from hertzline.audit.shedding import shed_mw, shedding_of
from hertzline.frequency import trips

DEAF = {"governor_gain_pu": 0}


def relay(feeder, share, frequency_hz, delay_s, **fields):
    return {"feeder": feeder, "share": share, "frequency_hz": frequency_hz, "delay_s": delay_s, **fields}


def falling(relays, a_mw=(2,), **limits):
    """Of 10 MW, A's 2 are lost. Nothing responds and M is 2, so frequency falls by 1 Hz/s until a feeder opens.

    The rest is wind, which cannot be lost.
    """
    a_mw = np.array(a_mw, float).reshape(1, -1) * np.ones((1, 4))
    schedule = dispatch({"A": a_mw, "B": [1e-6]}, renewable_mw=10 - a_mw)
    units = [machine("A", outages_per_year=3, **DEAF), machine("B", **DEAF)]
    return judged(schedule, units, shedding=relays, limits={"nadir_formula": "governors", **limits})


@pytest.mark.parametrize(
    ("relays", "stages", "nadir_hz"),
    [
        ([relay("F", 0.21, 49, 0.3, breaker_s=0.2)], {"F": 1.5}, 1.5),
        ([relay("F", 0.21, 49, 0)], {"F": 1}, 1),
        # After F the fall is half as fast, so G picks up at 2.5 s.
        ([relay("G", 0.11, 48, 1), relay("F", 0.1, 49, 0.5)], {"F": 1.5, "G": 3.5}, 2.5),
        ([relay("F", 0.21, 49, 0.5), relay("F", 0.21, 49.8, 0.1, rocof_hz_per_s=0.9)], {"F": 0.3}, 0.3),
        ([relay("F", 0.21, 49, 0.5), relay("F", 0.21, 49.8, 0.1, rocof_hz_per_s=1.1)], {"F": 1.5}, 1.5),
        # G has seen its drop for only 1 s when frequency is back above it, while H's breaker was already opening.
        (
            [relay("F", 0.4, 49, 0.5), relay("G", 0.1, 49, 1.1), relay("H", 0.1, 49, 0.9, breaker_s=2)],
            {"F": 1.5, "H": 3.9},
            1.5,
        ),
    ],
)
def test_stages_open_when_arithmetic_says(relays, stages, nadir_hz):
    found = falling(relays)
    trip = hertzline.simulate(found.case, found.schedule, unit="A", at_h=0.5)
    assert {stage.feeder: stage.at_s for stage in trip.stages} == pytest.approx(stages, abs=2e-4)
    assert trip.deviation_hz(trip.relays_hz) == pytest.approx(nadir_hz, abs=6e-3)
    assert trip.governors_nadir_hz > 25


def stepped(case, lost_mw, headroom_mw, step_s=1e-3):
    """Return the nadir, the share shed and the overshoot of many trips with one governor, by the midpoint rule."""
    unit, relays = case.units[1], case.shedding
    state, (deepest, highest, share) = np.zeros((3, len(lost_mw))), np.zeros((3, len(lost_mw)))
    held_s, opens_s = np.zeros((len(relays), len(lost_mw))), np.full((len(relays), len(lost_mw)), np.inf)

    def rates(drop, valve, turbine):
        given_mw = turbine.clip(-5, headroom_mw)
        valve_rate = (unit.governor_gain_pu / 5 * drop - valve) / unit.governor_time_s
        return np.array([(lost_mw - 20 * share - 0.4 * drop - given_mw) / 2, valve_rate, (valve - turbine) / 1.5])

    for now_s in np.arange(0, 12, step_s):
        rate = rates(*state + step_s / 2 * rates(*state))
        state += step_s * rate
        deepest, highest = np.maximum(deepest, state[0]), np.maximum(highest, -state[0])
        for place, r in enumerate(relays):
            sees = (state[0] >= 50 - r.frequency_hz) & (rate[0] >= (r.rocof_hz_per_s or -np.inf))
            held_s[place] = sees * (held_s[place] + step_s)
            opens_s[place] = np.minimum(
                opens_s[place], np.where(held_s[place] > r.delay_s, now_s + r.breaker_s, np.inf)
            )
        share = np.array([r.share for r in relays]) @ (opens_s <= now_s)
    return deepest, share, highest * (share > 0)


def test_the_integration_with_relays_agrees_with_small_fixed_steps():
    random = np.random.default_rng(0)
    relays = [relay(f"F{n}", 0.05, 49.5 - 0.25 * n, random.uniform(0.05, 0.6), breaker_s=0.1) for n in range(6)]
    relays.append(relay("R", 0.08, 49.7, 0.1, rocof_hz_per_s=1.5))
    lags = {"governor_gain_pu": 15, "governor_time_s": 0.2, "turbine_time_s": 1.5, "governor_limit": "output"}
    units = [machine("A", **DEAF), machine("B", max_mw=9, **lags)]
    case = judged(dispatch({"A": [1], "B": [1]}), units, shedding=relays, system={"load_damping_per_hz": 0.02}).case
    lost_mw, case = random.uniform(0.3, 6, 200), trips.governed(case)
    state = State(np.full(200, 20.0), np.ones((2, 200)), np.array([lost_mw, np.full(200, 5.0)]), np.zeros((2, 200)))
    found, (nadir_hz, share, overshoot_hz) = trips.with_relays(case, losses_in(case, state)), stepped(case, lost_mw, 4)
    # A point within one small step of a stair may fall on either side of it.
    alike = np.isclose(found.shed_share[0], share)
    assert (alike.mean() > 0.98, len(set(share.round(6))) > 4) == (True, True)
    assert found.nadir_hz[0, alike] == pytest.approx(nadir_hz[alike], abs=5e-3)
    assert found.overshoot_hz[0, alike] == pytest.approx(overshoot_hz[alike], abs=5e-3)
    assert shed_mw(case, state)[0] == pytest.approx(20 * found.shed_share[0])


STAIRS = [relay("F", 0.21, 49, 0.5), relay("G", 0.2, 48, 0.1)]
# A rises evenly from 1.2 to 3 MW. Above 2.1, which is half past, F is not enough and G follows.
RISING_MW = [1.2, 1.8, 2.4, 3]


def test_the_figures_of_a_schedule():
    found = falling(STAIRS, np.add(RISING_MW, 0.075))
    shedding = shedding_of(found.case, found.schedule)
    assert shedding.by_loss_mw["A"][0] == pytest.approx([2.1] * 6 + [4.1] * 7, abs=1e-4)
    assert (shedding.worst.value, shedding.worst.unit, shedding.worst_share) == (
        pytest.approx(4.1),
        "A",
        pytest.approx(0.41),
    )
    assert (shedding.expected_mw_per_year, shedding.unrated) == (pytest.approx(3 * (2.1 + 2 * 6.5 / 12)), ("B",))


def damped(**limits):
    """Damping is 1 MW/Hz. A's 2 MW reach 1 Hz after 2 ln 2 s, and 0.5 s later 3 MW are shed, for a rise of 1 Hz."""
    found = falling([relay("F", 0.3, 49, 0.5)], count_relays=True, **limits)
    case = found.case.replace(system={"load_damping_per_hz": 0.1})
    return hertzline.Solution(case, found.schedule, hertzline.check(case, found.schedule))


@pytest.mark.parametrize(
    ("limits", "fault"),
    [
        ({"nadir_hz": 1.222, "steady_state_hz": 0.1, "most_shed_share": 0.3}, None),
        ({"nadir_hz": 1.22}, f"nadir reaches {2 - np.exp(-0.25):.3f} Hz for the loss of A"),
        ({"nadir_hz": 2, "most_shed_share": 0.29}, "shedding reaches 0.300 of demand"),
        ({"nadir_hz": 2, "zenith_hz": 0.99}, "overshoot after shedding reaches"),
    ],
)
def test_limits_that_count_on_the_relays(limits, fault):
    found = damped(**limits)
    assert_fault(found, fault)
    assert found.audit.worst["overshoot_hz"].value == pytest.approx(1, abs=3e-3)
    if not fault:
        assert found.verdict.startswith("Secure only with load shedding")
        assert "shed up to 30.0% of demand, on losing A" in found.verdict
        assert not hertzline.check(found.case.with_limits(count_relays=False), found.schedule).passed


def test_the_worst_drop_is_found_just_short_of_a_stair():
    """Below 1.505 Hz/s the fast relay is blind, and the nadir is 1 Hz and 2 s more of the fall."""
    relays = [relay("F", 0.5, 49, 2), relay("F", 0.5, 49.9, 0, rocof_hz_per_s=1.505)]
    worst = falling(relays, [2, 3, 4, 5], count_relays=True, nadir_hz=3.5).audit.nadir_hz
    assert (worst.value, worst.at_h) == pytest.approx((4.01, 1.01 / 3), abs=1e-3)
    assert worst.minutes_over == pytest.approx(60 * 0.51 / 3, abs=2)
