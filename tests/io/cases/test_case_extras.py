"""The tables beyond the common case: read, checked against each other, saved and read back."""

import tomllib
import warnings
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import hertzline
from hertzline.errors import InputWarning

FILES = {
    "case.toml": """format = 2
[system]
reserve_delivery_s = 3
[limits]
nadir_hz = 2
zenith_hz = 1.5
largest_load_kw = 500
steady_state_rise_hz = "off"
count_relays = true
most_shed_share = 0.2
[rules]
up_reserve_kw = 250
most_non_synchronous_share = 0.75
[costs]
co2_price_per_t = 80
""",
    "units.csv": """\
name,min_mw,max_mw,cost_per_mwh,fuel,quadratic_cost,quick_start,group,mode_of,needs,reservoir,lost_with
G1,1,4,,Diesel,,yes,north,,,,bus
G2,1,4,,Diesel,,no,north,cycle,,,bus
G3,1,4,,,2.5,,,cycle,G1,,
Pelton 1,0.5,3,0,,,yes,,,,Upper,
""",
    "fuels.csv": "fuel,price,co2_t_per_unit,kwh_per_unit\nDiesel,0.9,0.0027,10\n",
    "fuel_curves.csv": """unit,kw,fuel_per_h,heat_rate,efficiency
G1,4000,1000,,
G1,1000,310,,
G2,1000,,320,
G2,4000,,,0.4
""",
    "groups.csv": "group,least_online\nnorth,1\n",
    "links.csv": "name,import_mw,export_mw,response_s,initial_power_mw\nCable,5,2,0.2,-1\n",
    "pumps.csv": """\
name,min_mw,max_mw,reservoir,efficiency,daily_energy_mwh,initial_online,initial_power_mw,initial_today_mwh
P1,0.5,1.5,Upper,0.65,,true,1,
Desalination,0,1,,,6,false,,2.5
""",
    "reservoirs.csv": "name,energy_mwh,initial_mwh\nUpper,100,40\n",
    "plants.csv": "name,can_be_lost,backs_down,response_s\nWind,true,true,0.5\n",
    "shedding.csv": "feeder,share,frequency_hz,rocof_hz_per_s,delay_s\nF1,0.1,49,,0.2\nF1,0.1,49.5,1.5,0.1\n",
    "series.csv": """\
time,demand_mw,wind_mw,solar_mw,g1_AVAILABLE_kw,Cable price,DIESEL_price,upper_inflow_mw,down_reserve_mw
2024-01-10 00:00,6,1,0,4000,50,0.9,0.1,0.5
2024-01-10 01:00,7,2,0,3500,-20.5,0.9,0.2,0.5
2024-01-10 02:00,8,3,1,0,60,1.1,0.3,0.25
""",
    "scenarios.csv": """scenario,probability,time,demand_mw,wind_kw
high,0.25,2024-01-10 00:00,7,
high,,2024-01-10 01:00,8,
high,,2024-01-10 02:00,9,
calm,0,2024-01-10 00:00,,100
calm,0,2024-01-10 00:30,,300
calm,0,2024-01-10 01:00,,500
calm,0,2024-01-10 01:30,,500
calm,0,2024-01-10 02:00,,0
calm,0,2024-01-10 02:30,,2000
""",
}


@pytest.fixture
def folder(tmp_path):
    """Return a function that writes the case, with changes given as a file, its old text and its new text."""

    def write(*changes):
        files = dict(FILES)
        for name, old, new in changes:
            assert old in files[name]
            files[name] = files[name].replace(old, new)
        (tmp_path / "case").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / "case" / name).write_text(text, encoding="utf-8")
        return tmp_path / "case"

    return write


def load_quietly(path, **window):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        return hertzline.load_case(path, **window)


def contents(case):
    """A workbook keeps 16 digits."""

    def plain(value):
        if hasattr(value, "__dataclass_fields__"):
            return plain(vars(value))
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        return value.round(14).tolist() if isinstance(value, np.ndarray) else value

    return plain(dict(case))


def test_every_table_is_read(folder):
    case = load_quietly(folder())
    assert [(point.mw, point.fuel_per_h) for point in case.units[0].fuel_curve] == [(1, 310), (4, 1000)]
    assert (case.fuels[0].mwh_per_unit, case.units[2].energy_costs, case.groups[0].least_online) == (0.01, (), 1)
    assert (case.pumps[0].initial.power_mw, case.pumps[1].initial.today_mwh) == (1, 2.5)
    assert (case.links[0].initial_power_mw, case.reservoirs[0].initial_mwh) == (-1, 40)
    assert [relay.rocof_hz_per_s for relay in case.shedding] == [None, 1.5]
    assert (case.limits.largest_load_mw, case.limits.steady_state_rise_hz, case.limits.count_relays) == (
        0.5,
        None,
        True,
    )
    assert (case.rules.up_reserve_mw, case.costs.co2_price_per_t) == (0.25, 80)
    series = contents(case)["series"]
    assert list(series["renewables_mw"]) == ["Wind", "solar"]
    assert series["profiles"] == {
        "G1_available_mw": [4, 3.5, 0],
        "Cable_price": [50, -20.5, 60],
        "Diesel_price": [0.9, 0.9, 1.1],
        "Upper_inflow_mw": [0.1, 0.2, 0.3],
        "down_reserve_mw": [0.5, 0.5, 0.25],
    }
    high, calm = series["scenarios"].values()
    assert high == {"probability": 0.25, "demand_mw": [7, 8, 9], "renewables_mw": series["renewables_mw"]}
    assert (calm["probability"], calm["demand_mw"]) == (0, [6, 7, 8])
    assert calm["renewables_mw"]["Wind"] == pytest.approx([0.2, 0.5, 1])


@pytest.mark.parametrize("place", ["saved", "saved.xlsx"])
def test_it_is_saved_and_read_back_whole(folder, tmp_path, place):
    case = load_quietly(folder(("scenarios.csv", "high", "=high"), ("scenarios.csv", "calm", "007")))
    hertzline.save_case(case, tmp_path / place)
    expected, found = contents(case), contents(load_quietly(tmp_path / place))
    assert found == expected
    assert list(found["series"]["scenarios"]) == ["=high", "007"]


@pytest.mark.parametrize("index", [None, "time", "scenario", ["scenario", "time"]])
def test_frames_give_the_same_case(folder, index):
    path = folder()
    frames = {file.stem: pd.read_csv(file) for file in path.glob("*.csv")}
    frames["fuels"] = frames["fuels"].set_index("fuel")
    frames["scenarios"] = frames["scenarios"].set_index(index) if index else frames["scenarios"]
    case = hertzline.case_from_frames(**frames, **tomllib.loads(FILES["case.toml"]))
    assert contents(case) == contents(load_quietly(path))


def test_scenarios_follow_the_window_and_the_rules_on_gaps(folder):
    path = folder(("scenarios.csv", "00:00,7,", "00:00,oops,"))
    series = load_quietly(path, start=datetime(2024, 1, 10, 1), hours=2).series
    assert series.scenarios["high"].demand_mw.tolist() == [8, 9]
    with pytest.warns(InputWarning, match=r"scenarios.csv, row 2: .* gap of 60 minutes"):
        series = hertzline.load_case(folder(("scenarios.csv", "01:00,8,", "01:00,,"))).series
    assert series.scenarios["high"].demand_mw.tolist() == [7, 8, 9]
