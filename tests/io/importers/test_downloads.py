"""Time, and look-alikes of operators' downloads."""

import json
import random
import warnings
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from damage import damaged

import hertzline
from hertzline import InputError, InputWarning

CANARY = {"time_zone": "Atlantic/Canary"}


@pytest.fixture
def imported(tmp_path):
    def run(*contents, name="download", **options):
        paths = [tmp_path / f"{name}{number}.csv" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return hertzline.import_series(paths, **options).series

    return run


def table(day, *rows):
    return "time,demand\n" + "".join(f"{day} {row}\n" for row in rows)


RECORDS = [{"ts": f"2024-06-01 0{hour}:00", "dem": 10 + hour, "die": 3, "eol": hour} for hour in range(3)]
LAYOUTS = {
    "portal": 'Demanda eléctrica\n\nHora,Real,Prevista\n"2024-06-01 00:00","10","9",\n"2024-06-01 01:00","11","9",\n'
    '"2024-06-01 02:00","12","9",\n',
    "wrapped records": f"callback({json.dumps({'values': RECORDS})});",
    "stamps at the end": "AREA,SETTLEMENTDATE,TOTALDEMAND,RRP\n"
    + "".join(f"X,2024/06/01 0{hour + 1}:00:00,{10 + hour},70\n" for hour in range(3)),
    "ranges": "Time,Load forecast,Actual load [MW]\n"
    + "".join(f"01.06.2024 0{hour}:00 - 01.06.2024 0{hour + 1}:00,1,{10 + hour}\n" for hour in range(3)),
    "date and clock apart": "Fecha;Hora;Consumo (kW)\n" + "".join(f"2024-06-01;{h}:00;1{h}000,0\n" for h in range(3)),
    "hour ending": "Date,Hour ending,Load\n" + "".join(f"2024-06-01,{h + 1},{10 + h}\n" for h in range(3)),
    "a row of units": "Time,Load\n-,MW\n" + "".join(f"1 June 2024 {h}:00,{10 + h}\n" for h in range(3)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_series(imported, layout):
    series = imported(LAYOUTS[layout])
    assert (series.start, series.step_minutes, series.demand_mw.tolist()) == (datetime(2024, 6, 1), 60, [10, 11, 12])


def test_times_along_a_row_are_dated_by_title_and_name(imported):
    content = "Demand 06/01/2024,00:00,06:00,12:00,18:00,00:00\nHour-ahead forecast,1,1,1,1,1\nDemand,5,6,7,8,9\n"
    series = imported(content, name="load-20240601-")
    assert (series.start, series.demand_mw.tolist()) == (datetime(2024, 6, 1), [5, 6, 7, 8, 9])
    with pytest.raises(InputError, match="--day-first"):
        imported(content)


def test_files_merge_by_time_and_by_column(imported):
    wind = "time,Eólica\n2024-06-01 00:00,1\n2024-06-01 01:00,2\n2024-06-01 02:00,3\n"
    series = imported(
        table("2024-06-01", "01:00,6", "02:00,7"), wind, table("2024-06-01", "00:00,5", "01:00,6"), scale=2
    )
    assert (series.demand_mw.tolist(), series.renewables_mw["wind"].tolist()) == ([10, 12, 14], [2, 4, 6])


def test_columns_by_option(imported):
    content = "t,Load north,Load south,Park\n2024-06-01 00:00,1,2,3\n2024-06-01 01:00,1,2,3\n"
    with pytest.raises(InputError, match="choose with --demand"):
        imported(content)
    series = imported(content, demand="south", renewables=["Park"], peak_mw=10)
    assert (series.demand_mw[0], series.renewables_mw["park"][0]) == (10, 15)


@pytest.mark.parametrize(
    ("day", "rows"),
    [
        ("2022-03-27", ["00:00,1", "02:00,2", "03:00,3", "04:00,4"]),
        ("2022-03-27", ["00:00,1", "01:00,", "02:00,2", "03:00,3", "04:00,4"]),
        ("2022-10-30", ["00:00,1", "01:00,2", "01:00,3", "02:00,4"]),
        ("2022-10-30", ["02:00,4", "01:00,3", "01:00,2", "00:00,1"]),
        ("2022-10-30", ["1B:00,3", "00:00,1", "02:00,4", "1A:00,2"]),
        ("2022-10-30", ["00:00+01:00,1", "01:00+01:00,2", "01:00Z,3", "02:00+00:00,4"]),
    ],
)
def test_days_of_23_and_25_hours(imported, day, rows):
    series = imported(table(day, *rows), **CANARY)
    assert series.demand_mw.tolist() == [1, 2, 3, 4]
    assert series.start == datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Atlantic/Canary"))


@pytest.mark.parametrize(
    ("day", "rows", "options", "message"),
    [
        (
            "2022-03-27",
            ["00:00,1", "02:00,2", "03:00,3", "04:00,3"],
            {},
            "row 2: .*if the clocks change then, set time_zone",
        ),
        ("2022-10-30", ["00:00,1", "01:00,2", "01:00,3", "02:00,4"], {}, "if the clocks change then"),
        ("2022-03-27", ["00:00,1", "01:00,2", "02:00,3"], CANARY, "row 3: this time does not exist"),
        ("2024-06-01", ["00:00,1", "01:00,2", "01:00,3", "02:00,4"], {}, "row 4: demand_mw is 3 .* but 2 in .*row 3"),
        ("2024-06-01", ["00:00,1", "01:00,2", "02:00,2", "05:00,4"], {}, "row 4: .* gap of 120 minutes"),
        ("2024-06-01", ["00:00,1", "01:00,2", "02:00,2", "02:07,2", "03:00,4"], {}, "row 5: its time is off"),
        ("2024-06-01", ["00:00,1", "01:00,2"], {"hours": 3}, "so not for 3 h"),
    ],
)
def test_defects_in_time(imported, day, rows, options, message):
    with pytest.raises(InputError, match=message):
        imported(table(day, *rows), **options)


def test_a_start_is_read_on_the_clock_of_the_stamps_around_it(imported):
    rows = ["00:00+00:00,1", "02:00+01:00,2", "03:00+01:00,3", "04:00+01:00,4"]
    series = imported(table("2022-03-27", *rows), start="2022-03-27 03:00")
    assert (series.demand_mw.tolist(), series.start.isoformat()) == ([3, 4], "2022-03-27T03:00:00+01:00")


def test_a_short_gap_is_filled_with_a_warning(imported):
    with pytest.warns(InputWarning, match="gap of 20 minutes"):
        series = imported(table("2024-06-01", "00:00,1", "00:10,2", "00:40,8", "00:50,9"))
    assert series.demand_mw.tolist() == [1, 2, 4, 6, 8, 9]


def test_defects_outside_the_window_do_not_block_it(imported):
    rows = ["00:00,x", "00:00,7", "25:61,1", "04:00,1", "05:00,2", "06:00,3", "07:00,-4", "11:00,4", "11:00,5"]
    with warnings.catch_warnings(action="error"):
        assert imported(table("2024-06-01", *rows), start="2024-06-01 04:00", hours=3).demand_mw.tolist() == [1, 2, 3]


def test_a_zoned_series_survives_a_case_folder(tmp_path, command):
    start = datetime(2022, 10, 30)
    rows = [f"{start + timedelta(hours=hour - (hour > 1)):%H:%M},{20 + hour / 10}" for hour in range(25)]
    (tmp_path / "in.csv").write_text(table("2022-10-30", *rows))
    assert command("example", "la-palma", tmp_path / "case")[0] == 0
    arguments = ("import", "series", tmp_path / "in.csv", "--out", tmp_path / "case", "--time-zone", "Atlantic/Canary")
    assert command(*arguments)[0] == 2
    assert command(*arguments, "--overwrite")[0] == 0
    assert hertzline.load_case(tmp_path / "case").series.demand_mw.tolist() == [20 + hour / 10 for hour in range(25)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damaged_downloads_give_only_clean_errors(tmp_path, layout):
    path, chance, refused = tmp_path / "download.csv", random.Random(1), 0
    path.write_text(LAYOUTS[layout], encoding="utf-8")
    for _ in range(300):
        with damaged(path, chance), warnings.catch_warnings(action="ignore"):
            try:
                hertzline.import_series(path, **chance.choice([{}, CANARY]))
            except InputError:
                refused += 1
    assert refused > 50
