"""Solves that count on the relays, or price what they shed."""

import pytest
from builders import small_case, unit

import hertzline
from hertzline.audit.shedding import shedding_of

RELAY = {"feeder": "F1", "share": 0.3, "frequency_hz": 49.5, "delay_s": 0.1}


def two_units(demand_mw=(10,), relays=(RELAY,), **limits):
    """Losing p with r left falls by p^2 T / (2 M r) = 0.375 p^2 / r, for M = 4 and T = 3."""
    own = {"inertia_s": 5, "reserve_delivery_s": 3, "must_run": True, "outages_per_year": 8760}
    units = [unit("A", 0, 20, 10, **own), unit("B", 0, 20, 50, **own)]
    return small_case(
        units, demand_mw, shedding=relays, limits={"nadir_hz": 1.2, "nadir_formula": "governors", **limits}
    )


def test_counting_on_the_relays_is_cheaper_and_says_so():
    # Without them 0.375 a^2 <= 1.2 (10 + a) gives A at most 7.48 MW.
    preventive, counting = (hertzline.solve(two_units(count_relays=on)) for on in (False, True))
    assert 500 - 40 * 7.48 <= preventive.schedule.cost <= 500 - 40 * 7.2
    assert (preventive.secure, counting.secure) == (True, True)
    assert counting.schedule.cost < preventive.schedule.cost - 20
    assert "shedding" in counting.verdict
    assert not hertzline.check(two_units(), counting.schedule).passed


def test_the_stated_share_is_kept_by_a_shallower_dip():
    relays = RELAY, {"feeder": "F2", "share": 0.2, "frequency_hz": 49.15, "delay_s": 0}
    free, capped = (hertzline.solve(two_units(relays=relays, count_relays=True, most_shed_share=x)) for x in (1, 0.3))
    assert (free.audit.relays["shed_share"].value, capped.audit.relays["shed_share"].value) == pytest.approx((0.5, 0.3))
    assert capped.secure
    assert capped.schedule.bound <= capped.schedule.cost


def test_a_day_that_needs_the_relays_suggests_them_and_a_run_can_fall_back_on_them():
    # At 14 MW even equal shares fall by 0.375 * 49 / 13 = 1.41 Hz.
    case = two_units([14] * 2)
    with pytest.raises(hertzline.InfeasibleError, match="--count-relays"):
        hertzline.solve(case)
    assert not hertzline.run(case, keep_h=1).solution.secure
    rescued = hertzline.run(case, keep_h=1, relay_fallback=True).solution
    assert rescued.secure
    assert "shedding" in rescued.verdict
    assert "2 of 2 windows" in rescued.schedule.notes[0]


@pytest.mark.parametrize("price", [1, 30, 3000])
def test_by_simulation_a_price_never_makes_the_total_worse(price):
    # With the relay at a drop of 0.7 Hz, nothing is shed while both units give less than 5.35 MW.
    case = two_units(relays=[RELAY | {"frequency_hz": 49.3}])

    def total(solution):
        return solution.schedule.cost + price * shedding_of(case, solution.schedule).expected_mw_per_year / 8760

    plain, priced = hertzline.solve(case), hertzline.solve(case.replace(costs={"shedding_cost_per_mw": price}))
    assert priced.secure
    assert total(priced) <= total(plain) + 1e-6
    assert f"{total(priced):,.0f} in all" in priced.schedule.notes[-1]
    assert priced.schedule.bound == plain.schedule.bound


def test_a_price_spares_la_palmas_customers():
    case = hertzline.example_case("la-palma-governors")
    case = case.replace(series=case.series.window(10, 4))
    plain, priced = (hertzline.solve(case.replace(costs={"shedding_cost_per_mw": price})) for price in (0, 1e6))
    assert (
        shedding_of(case, priced.schedule).expected_mw_per_year
        < 0.7 * shedding_of(case, plain.schedule).expected_mw_per_year
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"shedding": ()}, "shedding.csv"), ({"limits": {"count_relays": True}}, "needs nadir_formula")],
)
def test_what_is_lacking_is_named(change, cause):
    with pytest.raises(hertzline.InputError, match=cause):
        two_units(count_relays=True).replace(**change)
