"""The tables beyond the common case: read, checked against each other, saved and read back."""

import re
import tomllib
import warnings
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import hertzline
from hertzline.cli.app import run_command
from hertzline.errors import InputError, InputWarning
from hertzline.io import atomic
from hertzline.io.cases.settings import zone_name

FILES = {
    "case.toml": """format = 2
[system]
reserve_delivery_s = 3
[limits]
nadir_hz = 2
zenith_hz = 1.5
largest_load_kw = 500
steady_state_rise_hz = "off"
count_relays = false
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
    assert (case.limits.largest_load_mw, case.limits.steady_state_rise_hz) == (0.5, None)
    assert case.limits.most_shed_share == 0.2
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


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("units.csv", "G2,1,4,,Diesel", "G2,1,4,,Deisel"), r"units.csv, row 3: G2: there is no fuel named Deisel"),
        (("units.csv", "G2,1,4,,Diesel", "G2,1,4,,"), r"units.csv, row 3: G2: give both a fuel and a fuel curve"),
        (("units.csv", "cycle,G1", "cycle,G9"), r"units.csv, row 4: G3: there is no other unit or group named G9"),
        (("units.csv", ",bus", ",G1"), r"units.csv, row 3: G2: lost_with G1 is already the name"),
        (("pumps.csv", "Upper", "Lower"), r"pumps.csv, row 2: P1: there is no reservoir named Lower"),
        (("pumps.csv", "P1", "G1"), r"pumps.csv, row 2: the name G1 is used 2 times"),
        (("pumps.csv", "0.65", "65"), r"pumps.csv, row 2: efficiency: .* so 0.65 for 65%"),
        (("pumps.csv", "true,1", ",1"), r"pumps.csv, row 2: initial state: online: a value is needed"),
        (("fuel_curves.csv", "0.4", "38%"), r"fuel_curves.csv, row 5: efficiency: .* so 0.38 for 38%"),
        (("fuel_curves.csv", "0.4", "38"), r"fuel_curves.csv, row 5: efficiency: .* so 0.38 for 38%"),
        (("fuel_curves.csv", "G1,4000", "G1,3000"), r"fuel_curves.csv, row 2: G1: the fuel curve ends at 3 MW"),
        (("fuel_curves.csv", "310,,", "310,,\nG1,2500,700,,"), r"curves.csv, row 4: G1: .* at 2.5 MW lies 6.4% above"),
        (("fuel_curves.csv", "4000,1000", "4000,250"), r"curves.csv, row 2: G1: it burns less .* under heat_rate"),
        (("fuel_curves.csv", "G1,1000,310", "G1,3000,310"), r"fuel_curves.csv, row 3: G1: .* falls below 0"),
        (("fuels.csv", ",10", ","), r"fuels.csv, row 2: G2: its efficiencies need mwh_per_unit"),
        (("groups.csv", "north,1", "north,3"), r"groups.csv, row 2: the group north needs 3 units online, and 2"),
        (("groups.csv", "north,1", "north,#DIV/0!"), r"groups.csv, row 2: least_online: '#DIV/0!' is not a number"),
        (("groups.csv", "north,1", "north,n/a"), r"groups.csv, row 2: least_online: a value is needed"),
        (("links.csv", "Cable,5", "Cable,-5"), r"links.csv, row 2: import_mw"),
        (("plants.csv", "Wind", "Waves"), r"plants.csv, row 2: the plant Waves is not a renewable plant"),
        (("shedding.csv", "0.1,49.5", "0.2,49.5"), r"shedding.csv, row 3: the feeder F1 has two shares"),
        (("shedding.csv", "0.1,49,", "0.1,1,"), r"shedding.csv, row 2: .* give the frequency itself"),
        (("series.csv", "Cable price", "note"), r"links.csv, row 2: the link Cable needs cost_per_mwh"),
        (("series.csv", "Cable price", "Cabel price"), r"series.csv, row 1: .* did you mean cable_price"),
        (("series.csv", "AVAILABLE", "avail"), r"series.csv, row 1: .* did you mean G1_available_mw"),
        (("series.csv", "upper_inflow", "hydro_inflow"), r"series.csv, row 1: .* did you mean Upper_inflow_mw"),
        (("series.csv", "down_reserve", "reserve_down"), r"series.csv, row 1: .* did you mean down_reserve_mw"),
        (("series.csv", "1.1", "-1.1"), r"series.csv, row 4: diesel_price is -1.1"),
        (("scenarios.csv", "wind_kw", "tide_kw"), r"scenarios.csv, row 1: the column tide_kw is not the demand or"),
        (("scenarios.csv", "0.25", ""), r"scenarios.csv, row 2: the scenario high needs a probability"),
        (("scenarios.csv", "0.25", "25"), r"scenarios.csv, row 2: probability: .* so 0.25 for 25%"),
        (("scenarios.csv", "high,,2024-01-10 02", "high,0.3,2024-01-10 02"), r"row 4: .* has two probabilities"),
        (("scenarios.csv", "calm,0,", "calm,0.8,"), r"scenarios.csv: the probabilities add up to 1.05"),
        (("scenarios.csv", "high,,2024-01-10 02:00,9,\n", ""), r"scenarios.csv, scenario high: it has values from"),
        (("scenarios.csv", "high,,2024-01-10 02", ",,2024-01-10 02"), r"scenarios.csv, row 4: scenario: a name is"),
        (("series.csv", "Cable price", "Cable price per kWh"), r"series.csv, row 1: the column cable_price_per_kwh"),
        (("fuel_curves.csv", "heat_rate", "Heat rate (l/kWh)"), r"fuel_curves.csv, row 1: the column heat_rate_l_kwh"),
        (("case.toml", "= 0.75", "= 75"), r"case.toml, line 13: .* so 0.75 for 75%"),
        (("case.toml", "= false", "= 3"), r"case.toml, line 9: count_relays"),
    ],
)
def test_one_fault_gives_one_message_with_its_place(folder, change, message):
    with pytest.raises(InputError, match=message) as raised, warnings.catch_warnings(action="ignore"):
        hertzline.load_case(folder(change))
    assert len(raised.value.problems) == 1


def test_faults_in_and_between_tables_are_listed_together(folder):
    changes = [("units.csv", "Diesel", "Oil"), ("pumps.csv", "Upper", "Lower"), ("series.csv", ",7,", ",x,")]
    with pytest.raises(InputError) as raised:
        hertzline.load_case(folder(*changes, ("links.csv", ",5,", ",-5,"), ("case.toml", "1.5", "-1.5")))
    places = sorted(re.search(r"(\w+)\.\w+, \w+ (\d)", problem).groups() for problem in raised.value.problems)
    assert places == [("case", "6"), ("links", "2"), ("pumps", "2"), ("series", "3"), ("units", "2"), ("units", "3")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("fuel_curves.csv", "310,,", "310,,\nG1,2500,662,,"), r"row 4: G1: .* largest error is 1.1%, at 2.5 MW"),
        (("fuel_curves.csv", "unit,kw", "unit,mw"), r"row 2: G1: the fuel curve reaches 4000 MW"),
        (("units.csv", "cycle,,,bus", "cycle,,,"), r"units.csv, row 2: only G1 has the lost_with bus"),
        (("units.csv", "cycle,G1", ",G1"), r"units.csv, row 3: only G2 has the mode_of cycle"),
        (("units.csv", "no,north", "no,north+nort"), r"units.csv, row 3: only G2 belongs to the group nort$"),
    ],
)
def test_repairs_and_likely_slips_are_told(folder, change, message):
    path = folder(change)
    with pytest.warns(InputWarning, match=message):
        hertzline.load_case(path)


def test_an_availability_of_no_unit_or_link_is_a_plant(folder):
    case = load_quietly(folder(("series.csv", "solar_mw", "solar_available_mw")))
    assert list(case.series.renewables_mw) == ["Wind", "solar_available"]


def test_a_plant_whose_name_has_a_unit_of_measure_is_read(folder):
    changes = [("plants.csv", ",backs_down,response_s", ""), ("plants.csv", "Wind,true,true,0.5", "Solar S,true")]
    assert load_quietly(folder(*changes, ("series.csv", "solar_mw", "solar_s_mw"))).own_plants == ("Solar S",)


def test_a_dash_ties_no_units_together(folder):
    case = load_quietly(folder(("units.csv", ",bus", ",-"), ("units.csv", "cycle", "n/a")))
    assert {(unit.lost_with, unit.mode_of) for unit in case.units} == {(None, None)}


def test_the_summary_shows_what_was_read(folder, capsys):
    assert run_command(["validate", str(folder())]) == 0
    expected = {"Lost together: bus (G1, G2).", "Modes: cycle (G2, G3).", "Pumps: P1, Desalination.", "Links: Cable."}
    assert expected <= set(capsys.readouterr().out.splitlines())


def test_a_plant_that_would_come_back_as_something_else_is_not_saved(folder, tmp_path):
    case = load_quietly(folder())
    series = replace(case.series, renewables_mw={**case.series.renewables_mw, "G2_available": [1, 1, 1]})
    with pytest.raises(InputError, match="G2_available cannot be saved"):
        hertzline.save_case(case.replace(series=series), tmp_path / "saved")


def test_a_template_shows_nothing_new_unless_it_is_used(tmp_path):
    unit = hertzline.Unit(name="A", max_mw=2, energy_costs=[{"up_to_mw": 2, "cost_per_mwh": 90}])
    case = hertzline.Case(units=[unit], series=hertzline.Series(datetime(2024, 1, 1), 60, [1, 1]))
    hertzline.save_case(case, tmp_path / "plain.xlsx")
    cells = hertzline.load_cells(tmp_path / "plain.xlsx")
    assert set(cells) == {"settings", "units", "energy_costs", "startup_costs", "outages", "storage", "series"}
    assert [row[:4] for row in cells["units"]] == [["name", "min_mw", "max_mw", "cost_per_mwh"], ["A", "0", "2", "90"]]
    assert not {"fuel", "lost_with", "initial_today_mwh"} & {*cells["units"][0], *cells["storage"][0]}
    settings = {row[0]: row[1] for row in cells["settings"]}
    assert (settings["format"], "limits.zenith_hz" in settings, "rules.up_reserve_mw" in settings) == (
        "1",
        False,
        False,
    )
    hertzline.save_case(case.replace(rules={"up_reserve_mw": 1}), tmp_path / "rules.xlsx")
    settings = {row[0]: row[1] for row in hertzline.load_cells(tmp_path / "rules.xlsx")["settings"]}
    assert (settings["format"], settings["rules.up_reserve_mw"]) == ("2", "1")


def test_a_file_that_is_held_open_is_not_written_under_another_name(folder, monkeypatch):
    path = folder()
    case = load_quietly(path)
    monkeypatch.setattr(atomic, "_replaced", lambda new, place: False)
    with pytest.raises(InputError, match="open in another program"):
        hertzline.save_case(case, path, overwrite=True)
    assert {file.name: file.read_text(encoding="utf-8") for file in path.iterdir()} == FILES


def test_a_zone_of_pytz_is_known_by_its_name():
    assert zone_name(SimpleNamespace(zone="Atlantic/Canary")) == zone_name(ZoneInfo("Atlantic/Canary"))
