"""Measured data, and a history of forecasts and actuals."""

from datetime import datetime

import pytest
from builders import small_case, unit_a

import hertzline
from hertzline import InputError, InputWarning

STAMPS = [f"2024-03-{day:02} {hour:02}:00" for day in (1, 2) for hour in range(24)]


def history(tmp_path, header, cells, changed=None):
    rows = [f"{stamp},{(changed or {}).get(row, cells)}" for row, stamp in enumerate(STAMPS)]
    (tmp_path / "errors.csv").write_text("\n".join([f"time,{header}", *rows]))
    return tmp_path / "errors.csv"


@pytest.mark.parametrize(
    ("header", "cells", "demand_mw", "renewable_mw"),
    [
        ("forecast_mw,actual_mw", "10,12", 2, 0),
        ("Actual (kW),Forecast (kW)", "500,750", -0.25, 0),
        ("demand_forecast_mw,demand_mw,forecast_wind_mw,actual_wind_mw", "10,11,5,2", 1, -3),
    ],
)
def test_errors_are_actual_less_forecast(tmp_path, header, cells, demand_mw, renewable_mw):
    errors = hertzline.load_errors(history(tmp_path, header, cells))
    assert (set(errors.demand_mw), set(errors.renewable_mw)) == ({demand_mw}, {renewable_mw})
    assert (errors.days, errors.hour[25]) == (2, 1)


@pytest.mark.parametrize(
    ("header", "changed", "message"),
    [
        ("forecast_mw,wind_actual_mw", {}, "row 1: there must be one forecast_mw and one actual_mw"),
        ("forecast_mw,actual_mw", {3: "10,many"}, "row 5: actual_mw: 'many' is not a number"),
        ("forecast_mw,actual_mw", {3: "10,"}, "two days at least for each hour, but not there for 03:00"),
    ],
)
@pytest.mark.filterwarnings("ignore::hertzline.InputWarning")
def test_a_fault_in_the_errors_is_placed(tmp_path, header, changed, message):
    with pytest.raises(InputError, match=message):
        hertzline.load_errors(history(tmp_path, header, "10,12", changed))


def test_the_forecast_stands_in_for_a_plant_that_was_not_measured(tmp_path):
    rows = [f"2024-01-15 0{step // 2}:{step % 2 * 3}0,{step}" for step in range(6)]
    (tmp_path / "actual.csv").write_text("\n".join(["time,demand_mw", *rows]))
    with pytest.warns(InputWarning, match="no column for renewable"):
        actual = hertzline.load_actual(tmp_path / "actual.csv", small_case([unit_a()], [5, 5], [1, 2]))
    assert (actual.demand_mw.tolist(), actual.renewable_mw.tolist()) == ([0, 1, 2, 3], pytest.approx([1, 1, 2, 2]))


@pytest.mark.parametrize("date", ["05/03/2024", "03/05/2024", "04/03/2024"])
def test_the_case_settles_whether_the_day_comes_first(tmp_path, date):
    case = small_case([unit_a()], [5, 5])
    case = case.replace(series=hertzline.Series(datetime(2024, 3, 5), 60, [5, 5], {}))
    (tmp_path / "actual.csv").write_text(f"time,demand_mw\n{date} 00:00,6\n{date} 01:00,7\n")
    if "05" in date:
        assert list(hertzline.load_actual(tmp_path / "actual.csv", case).demand_mw) == [6, 7]
    else:
        with pytest.raises(InputError, match="2024-03-04"):
            hertzline.load_actual(tmp_path / "actual.csv", case)
