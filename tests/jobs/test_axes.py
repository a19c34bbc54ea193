"""A sweep's prices, and what its variants and days do with the further parts of a case."""

from dataclasses import replace

import pytest
from builders import small_case, unit_a, unit_b

import hertzline
from hertzline import Fuel, FuelPoint, InputError, Link, Scenario, Unit


def burning():
    """2 units of fuel for each MWh, at 3 each and with half a tonne of CO2."""
    curve = [FuelPoint(mw=0, fuel_per_h=0), FuelPoint(mw=10, fuel_per_h=20)]
    diesel = Unit(name="D", max_mw=10, fuel="diesel", fuel_curve=curve)
    return small_case([diesel], [5] * 2, fuels=[Fuel(fuel="diesel", price=3, co2_t_per_unit=0.5)])


def test_prices_are_axes_and_fuel_is_a_column(tmp_path):
    axes = {"co2_price_per_t": [0, 10], "fuel_price_scale": [1, 2], "fuel_prices": ["", "diesel=4"]}
    for _ in range(2):  # the second time from the saved rows
        result = hertzline.sweep(burning(), tmp_path, workers=1, **axes)
        assert result.table["cost"].tolist() == pytest.approx([60, 80, 120, 160, 160, 180, 220, 260])
        assert result.table[["burnt_diesel", "co2_t"]].to_numpy().ravel() == pytest.approx([20, 10] * 8)
    hertzline.save_sweep(result, tmp_path)
    assert "Burnt: diesel" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("axes", "message"),
    [({"fuel_prices": ["oil=3"]}, "The fuels are: diesel"), ({"cover": [95]}, "errors"), ({"cover": "all"}, "cover")],
)
def test_a_bad_axis_is_refused_at_once(axes, message):
    with pytest.raises(InputError, match=message):
        hertzline.sweep(burning(), workers=1, **axes)


@pytest.mark.parametrize("chained", [False, True])
def test_a_scale_applies_to_scenarios(chained):
    case = small_case([unit_a(), unit_b()], [4] * 24)
    case = case.replace(series=replace(case.series, scenarios={"busy": Scenario(0.5, [6] * 24)}))
    table = hertzline.sweep(case, demand_scale=[2], chained=chained, workers=1).table
    assert table["cost"].tolist() == pytest.approx([24 * (80 + 200) / 2])


def test_only_the_first_day_has_a_links_initial_flow():
    link = Link(name="Cable", import_mw=5, cost_per_mwh=1, ramp_mw_per_h=1, initial_power_mw=0)
    table = hertzline.sweep(small_case([unit_b()], [5] * 48, links=[link]), degree=0, workers=1).table
    assert table["cost"].tolist() == pytest.approx([120 + 49 * (4 + 3 + 2 + 1), 120])


def test_shedding_has_columns(tmp_path):
    case = hertzline.example_case("la-palma-governors")
    case = case.replace(series=case.series.window(19, 2))
    result = hertzline.sweep(case, workers=1, gap=0.01)
    summary = hertzline.frames(hertzline.solve(case, gap=0.01, threads=1))["summary"]["value"]
    for name in ("worst_shed_mw", "expected_shed_mw_per_year"):
        assert 0 < result.table[name][0] == pytest.approx(summary[name], rel=0.05)
