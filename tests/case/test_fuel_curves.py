"""Running costs as blocks, against direct arithmetic."""

from itertools import combinations

import numpy as np
import pytest

from hertzline import Fuel, Unit
from hertzline.case.equipment.fuel import running_cost

DIESEL = Fuel(fuel="diesel", price=0.9, mwh_per_unit=0.01)


def total(cost, rates, mw):
    begins_mw = np.append(0, cost.up_to_mw[:-1])
    return np.clip(np.asarray(mw)[:, None] - begins_mw, 0, cost.up_to_mw - begins_mw) @ rates


def fuel_per_h(curve, mw, max_mw=4):
    cost = running_cost(Unit(name="G", max_mw=max_mw, fuel="diesel", fuel_curve=curve), DIESEL)
    return cost.no_load_fuel_per_h + total(cost, cost.fuel_per_mwh, mw), cost.hull_error


@pytest.mark.parametrize(
    ("way", "values"),
    [("fuel_per_h", (320, 500, 1000)), ("heat_rate", (320, 250, 250)), ("efficiency", (0.3125, 0.4, 0.4))],
)
def test_the_three_ways_to_state_a_curve_agree(way, values):
    burnt, error = fuel_per_h([{"mw": mw, way: x} for mw, x in zip((1, 2, 4), values, strict=True)], [0, 1, 1.5, 3, 4])
    assert [*burnt, error] == pytest.approx([140, 320, 410, 750, 1000, 0])


def test_one_point_is_a_constant_heat_rate():
    assert fuel_per_h([{"mw": 2, "fuel_per_h": 500}], [0, 1, 4])[0] == pytest.approx([0, 250, 1000])


@pytest.mark.parametrize("seed", range(20))
def test_the_hull_is_the_lowest_chord_at_every_point(seed):
    random = np.random.default_rng(seed)
    mw = np.sort(random.uniform(0.1, 10, random.integers(2, 9)))
    measured = (50 + 200 * mw + 3 * mw**2) * random.uniform(0.97, 1.03, len(mw))
    lowest = measured.copy()
    for a, b in combinations(range(len(mw)), 2):
        lowest[a:b] = np.minimum(lowest[a:b], np.interp(mw[a:b], mw[[a, b]], measured[[a, b]]))
    burnt, error = fuel_per_h([{"mw": x, "fuel_per_h": y} for x, y in zip(mw, measured, strict=True)], mw, mw[-1])
    assert burnt == pytest.approx(lowest)
    assert error == pytest.approx((1 - lowest / measured).max())


@pytest.mark.parametrize("seed", range(40))
def test_a_quadratic_is_followed_within_a_fifth_of_a_per_cent(seed):
    random = np.random.default_rng(seed)
    max_mw, quadratic, price = 10 ** random.uniform(-1, 3), 10 ** random.uniform(-4, 2), [0, 0.5, 20, 200][seed % 4]
    blocks = [{"up_to_mw": max_mw / 3, "cost_per_mwh": price}, {"up_to_mw": max_mw, "cost_per_mwh": 1.5 * price}]
    cost = running_cost(Unit(name="G", max_mw=max_mw, quadratic_cost=quadratic, energy_costs=blocks), None)
    mw = max_mw * np.geomspace(1e-3, 1, 5000)
    exact = price * mw + 0.5 * price * np.maximum(mw - max_mw / 3, 0) + quadratic * mw**2
    assert np.abs(total(cost, cost.cost_per_mwh, mw) / exact - 1).max() <= 0.002
    assert (np.diff(cost.cost_per_mwh) >= 0).all()


def test_blocks_a_curve_and_a_quadratic_add_up():
    curve = [{"mw": 1, "fuel_per_h": 320}, {"mw": 2, "fuel_per_h": 500}, {"mw": 5, "fuel_per_h": 1250}]
    blocks = [{"up_to_mw": 3, "cost_per_mwh": 10}, {"up_to_mw": 4, "cost_per_mwh": 30}]
    unit = Unit(name="G", max_mw=4, fuel="diesel", fuel_curve=curve, energy_costs=blocks, quadratic_cost=2)
    cost, mw = running_cost(unit, DIESEL), [1, 2.5, 4]
    assert total(cost, cost.cost_per_mwh, mw) == pytest.approx([10 + 2, 25 + 12.5, 60 + 32], rel=0.002)
    assert cost.no_load_fuel_per_h + total(cost, cost.fuel_per_mwh, mw) == pytest.approx([320, 625, 1000])
