"""Look-alikes of each kind of download that is easily misread. The numbers are invented."""

import json
import math
import random
import shlex
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
from damage import damaged

import hertzline
from hertzline import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::hertzline.InputWarning")
DAY = datetime(2024, 1, 15)
SHAPE = [round(30 - 8 * math.cos((hour - 3) * math.pi / 12), 1) for hour in range(24)]
SUN = [max(0, 6 - abs(hour - 12)) for hour in range(24)]


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Files are given as their content, or as their name and content. Lists of rows become workbooks."""
    monkeypatch.chdir(tmp_path)

    def run(*files, **options):
        named = [file if isinstance(file, tuple) else (f"in{i}.csv", file) for i, file in enumerate(files)]
        for name, content in named:
            if name.endswith((".xlsx", ".xlsm")):
                book = openpyxl.Workbook(write_only=True)
                for title, rows in content.items():
                    sheet = book.create_sheet(title)
                    for row in rows:
                        sheet.append(row)
                book.save(name)
            else:
                text = content if isinstance(content, str | bytes) else json.dumps(content)
                Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return hertzline.import_series([name for name, _ in named], **options)

    return run


def lines(header, row, count=3):
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *map(row, range(count))])


def at(step, minutes=60):
    return f"{DAY + timedelta(minutes=step * minutes):%Y-%m-%d %H:%M}"


def wide(header, *columns, minutes=60):
    return lines(header, lambda i: ",".join([at(i, minutes), *(str(own[i]) for own in columns)]), len(columns[0]))


def plants_of(result):
    return {name: values.tolist() for name, values in result.series.renewables_mw.items()}


def records(**fields):
    return [{key: make(i) for key, make in fields.items()} for i in range(3)]


D, W = [10, 11, 12], [1, 3, 2]
SAME_DEMAND = {
    "kWh": wide('"datetime","demand.kWh"', [10000, 11000, 12000]),
    "a unit with a space": wide("time,Load (K W)", [10000, 11000, 12000]),
    "watts": wide("time,Load (W)", [1e7, 1.1e7, 1.2e7]),
    "watts in a name": wide("time,load_w", [1e7, 1.1e7, 1.2e7]),
    "gigawatts in camel case": wide("time,systemLoadGW", [0.01, 0.011, 0.012]),
    "ten thousand kW": wide("time,需要(万kW)", [1, 1.1, 1.2]),
    "units in a row": wide("time,Load,Price\n,[kW],EUR/MWh", [10000, 11000, 12000], W),
    "units in a row above": wide(",kW,kW\ntime,Load,Diesel", [10000, 11000, 12000], W),
    "units in the title": wide("All values in kW\n\ntime,Load", [10000, 11000, 12000]),
    "units in a column": wide("time,Load,Unit", [10000, 11000, 12000], ["kW"] * 3),
    "a size in the title": wide("Station of 800 kW\ntime,Load", D),
    "hours from 0": lines('"Date","hours","Demand.met"', lambda i: f'2024-01-15,"0{i}",{D[i]}'),
    "labelled hours": lines("Day,Slot,Load", lambda i: f"15/01/2024,HE0{i + 1},{D[i]}"),
    "ranges of hours": lines("Date;Hours;Consumption", lambda i: f"15-01-2024;0{i} - 0{i + 1};{D[i]}"),
    "ranges of clocks": lines("Date,Time,Load", lambda i: f"2024-01-15,0{i}:00-0{i + 1}:00,{D[i]}"),
    "hours without a colon": lines("Date,Time,Load", lambda i: f"20240115,{i * 100},{D[i]}"),
    "a date in parts": lines("Year,Month,Day,Hour,Load", lambda i: f"2024,1,15,{i},{D[i]}"),
    "a merged date": lines("Date,Time,Load", lambda i: f"{'' if i else '2024-01-15'},{i}:00,{D[i]}"),
    "short ISO": lines("period,demand", lambda i: f"2024-01-15T0{i},{D[i]}"),
    "a bare hour": lines("period,demand", lambda i: f"2024-01-15 0{i},{D[i]}"),
    "a count of days": lines("Time,Load", lambda i: f"{45306 + i / 24:.6f},{D[i]}"),
    "end before start": lines("End,Start,Load", lambda i: f"{at(i + 1)},{at(i)},{D[i]}"),
    "the time of publishing": lines("Published,Time,Load", lambda i: f"{at(i + 40)},{at(i)},{D[i]}"),
    "ends told by the title": lines("Times are period ending\nTime,Load", lambda i: f"{at(i + 1)},{D[i]}"),
    "no header": lines("", lambda i: f"15-Jan-2024 0{i}:00:00,SYSTEM_DEMAND,ALL,{D[i]}.0"),
    "no header and no names": wide("", D),
    "an unnamed index": wide(",load", D),
    "a preamble": wide("Report,Hourly\nFrom,2024-01-15\nTo,2024-01-16\nRows,3\nMade,2024-02-01\nTime,Load", D),
    "a preamble with a date": lines(
        "updated_on,updated_at,for_day\n20240115,23:10:00,20240115\nDATE,slot,from,to,demand(MW)",
        lambda i: f"2024/01/15,0{i + 1},0{i}:00,0{i + 1}:00,{D[i]}",
    ),
    "numbers in the header": lines("Year,Month,Day,Hour,Load,2", lambda i: f"2024,1,15,{i},{D[i]},1"),
    "records of several types": lines("C,Made,2024/01/16,9\nI,3,TIME,DEMAND", lambda i: f"D,3,{at(i)},{D[i]}")
    + "C,END",
    "empty rows between the steps": wide("time,load", [10, "", 11, "", 12, ""], minutes=30),
    "hours in Japanese": lines("日時,需要", lambda i: f"2024年1月15日 {i}時00分,{D[i]}"),
    "a long preamble": "# remark\n" * 100 + wide("time,load", D),
    "a date in the preamble only": lines("Date:,15 January 2024\nTime,Load", lambda i: f"{i}:00,{D[i]}"),
    "notes beside": wide("time,Demand,Price,,,", D, ["5", "5,,,note", "5,,,2024"]),
    "notes beside the header": wide("time,Demand,,Updated,2024-02-01", D),
    "totals": wide("time,Demand", D) + "Total,33\nAverage,11\n\nSource: the operator,all rights reserved\n",
    "totals without a label": wide("time,Demand", D) + ",33\n",
    "joined downloads": "Title\n" + wide("time,load", D[:2]) + f"Title\ntime,load\n{at(2)},12\n",
    "two rows of header": wide(",Load,,Price,\nTime,Forecast,Actual,Forecast,Actual", W, D, W, W),
    "times along a row": f"Name,Unit,{at(0)},{at(1)},{at(2)}\nLoad,kW,10000,11000,12000\n",
    "a reduction": wide("time,Load reduction,Min load,Pump load,Load", W, W, W, D),
    "a part with an unknown name": wide("time,Smelter load,Load", W, D),
    "a total and its parts": wide("time,Load east,Load west,Total load", W, [9, 8, 10], D),
    "a total named by the file": ("demand.csv", wide("time,East,West,Total", W, [9, 8, 10], D)),
    "the same twice": wide("time,Load (MW),Load (kWh)", D, [10000, 11000, 12000]),
    "a row for each quantity": lines(
        "time,type,value,unit,quality",
        lambda i: f"{at(i // 2)},{('Demand', 'Price')[i % 2]},{D[i // 2] * 1000},{('kW', 'EUR')[i % 2]},{'AB'[i > 3]}",
        6,
    ),
    "nested fields": {
        "nhits": 3,
        "records": records(id=str, record_timestamp=lambda i: at(99), fields=lambda i: {"load": D[i], "t": at(i)}),
    },
    "described records": {
        "total": "6",
        "description": "Hourly demand",
        "data": [{"t": at(i), "type": kind, "value": D[i]} for i in range(3) for kind in ("Demand", "Generation")],
    },
    "pairs": {"demand": [[at(i), D[i]] for i in range(3)]},
    "lists of values": {"hourly": {"time": [at(i) for i in range(3)], "load": D}},
    "keyed by time": {"load": {at(i): D[i] for i in range(3)}},
    "rows under their names": {"columns": ["time", "load"], "data": [[at(i), D[i]] for i in range(3)]},
    "a split frame": {"columns": ["load"], "index": [at(i) for i in range(3)], "data": [[mw] for mw in D]},
    "hours within days": [{"date": "2024-01-15", "hours": records(hour=int, load=D.__getitem__)}],
    "a longer list of forecasts": {
        "forecast": [{"time": at(i), "load": 1} for i in range(9)],
        "actual": records(time=at, load=D.__getitem__),
    },
    "a record on each line": lines("", lambda i: json.dumps({"time": at(i), "load": D[i]})),
    "a date and a clock in a workbook": (
        "in.xlsm",
        {"About": [["Made by", "us"]], "Data": [["Date", "Time", "Load"], *([DAY, time(i), D[i]] for i in range(3))]},
    ),
    "a sheet for each part": (
        "in.xlsx",
        {"A": [["Time", "Load"], [at(0), 10], [at(1), 11]], "B": [["Time", "Load"], [at(2), 12]]},
    ),
}


@pytest.mark.parametrize("kind", SAME_DEMAND)
def test_every_kind_gives_the_same_demand(imported, kind):
    series = imported(SAME_DEMAND[kind]).series
    assert (series.start, series.step_minutes, series.demand_mw.tolist(), series.renewables_mw) == (DAY, 60, D, {})


def named_series(name, values):
    return {"name": name, "color": "#0f0", "data": [[at(i), value] for i, value in enumerate(values)]}


SAME_WIND = {
    "speeds and capacity": [wide("t,Load,Wind speed,Wind (m/s),Wind capacity,Wind %,Wind", D, D, D, D, D, W)],
    "a total and its parts": [wide("t,Load,Wind onshore,Wind offshore,Wind", D, [1, 2, 1], [0, 1, 1], W)],
    "a forecast and all renewables": [wide("t,Load,Wind forecast,WindActual,Renewables", D, D, W, D)],
    "a file that names it": [wide("t,Load", D), ("wind_2024.csv", wide("t,Power (kW)", [1000, 3000, 2000]))],
    "no header": [wide("", ["SYSTEM_DEMAND"] * 3, D), wide("", ["WIND_ACTUAL"] * 3, W)],
    "stamps at either end": [wide("t,Load", D), lines("Hour ending,Wind", lambda i: f"{at(i + 1)},{W[i]}")],
    "several lists": [{"demand": records(t=at, value=D.__getitem__), "wind": records(t=at, value=W.__getitem__)}],
    "named series": [{"series": [named_series("Demand", D), named_series("Wind", W), named_series("Gas", D)]}],
    "shared times": [
        {"t": [at(i) for i in range(3)], "types": [{"name": "Load", "data": D}, {"name": "Wind", "data": W}]}
    ],
    "sheets": [
        (
            "in.xlsx",
            {
                name: [["Time", "MW"], *zip(map(at, range(3)), mw, strict=True)]
                for name, mw in (("Load", D), ("Wind", W))
            },
        )
    ],
    "a row for each plant": [
        [
            {"powerplant": name, "motivepower": fuel, "date": at(i), "mwh": mwh}
            for i in range(3)
            for name, fuel, mwh in (("P1", "Oil", D[i] - W[i] - 2), ("P2", "Wind", W[i]), ("P3", "Oil", 2))
        ]
    ],
}


@pytest.mark.parametrize("kind", SAME_WIND)
def test_every_kind_gives_the_same_wind(imported, kind):
    result = imported(*SAME_WIND[kind])
    assert (result.series.start, result.series.demand_mw.tolist(), plants_of(result)) == (DAY, D, {"wind": W})


BY_REGION = lines(
    "REGION,TIME,DEMAND,WIND",
    lambda i: f"{('Tas', 'Vic')[i % 2]},{at(i // 2)},{D[i // 2] * (1 + i % 2)},{W[i // 2] + i % 2}",
    6,
)
OPEN = {
    "an unknown word": (wide("t,Desalination load", D), "less than a day"),
    "a flat part": (wide("t,Smelter load", [5, 5.01] * 12), "daily shape"),
    "a part beside a larger column": (wide("t,ND,WALES_DEMAND", [90] * 24, SHAPE), "'ND' is larger"),
    "a word on every column": (wide("t,Desal load,Desal flow,Desal level", D, W, W), "less than a day"),
    "net demand": (wide("t,Net load,Wind", D, W), "it says net"),
    "a meter": (wide("t,Consumption kWh", range(1000, 7000, 100)), "like a meter"),
    "a profile of demand": (wide("t,load", [mw / 38 for mw in SHAPE]), "like a profile"),
    "a profile of a plant": (wide("t,load,pv", SHAPE, [sun / 7 for sun in SUN]), "like a profile"),
    "wind among weather": (wide("t,load,temperature,wind", D, D, W), "weather"),
    "wind at a height": (wide("t,load,wind_80m", D, W), "no unit of power"),
    "a constant": (wide("t,load,Wind connected MW", D, [9] * 3), "like a capacity"),
    "one wind twice": (wide("t,load,Wind available,Wind generation", D, D, W), "which of these are plants"),
    "a sum under a name": (wide("t,load,Wind A,Wind B,Wind C", D, W, D, [11, 14, 14]), "which of these are plants"),
    "regions": (BY_REGION, "'Vic DEMAND': 20 to 24"),
}


@pytest.mark.parametrize("kind", OPEN)
def test_what_stays_open_is_asked_with_a_command(imported, command, kind):
    content, cause = OPEN[kind]
    with pytest.raises(InputError, match=cause):
        imported(content)
    code, output = command("import", "series", "in0.csv", "--out", "my series.csv", "--scale", "2")
    program, *arguments = shlex.split(output.splitlines()[-1])
    assert (code, program) == (2, "hertzline")
    if "COLUMN" not in arguments:
        assert "scaled by 2" in command(*arguments)[1]
        assert Path("my series.csv").exists()


def test_a_name_is_borne_out_by_the_shape_of_a_day(imported):
    with pytest.warns(InputWarning, match="by its values"):
        result = imported(wide("t,Kauai load,Anahola solar (MW)", SHAPE, SUN))
    assert (result.series.demand_mw.tolist(), plants_of(result)) == (SHAPE, {"solar": SUN})


def test_what_is_taken_and_left_out_is_told(imported):
    with pytest.warns(InputWarning, match="'Aurinko' is left out; if it is solar"):
        notes = imported(wide("t,Load,Aurinko,Price", SHAPE, SUN, SHAPE)).notes
    assert notes[:2] == (
        "demand_mw is the column 'Load', taken as MW: peak 38 MW, mean 30 MW",
        "left out: 'Aurinko', 'Price'",
    )


@pytest.mark.parametrize("options", [{"rows": {"region": "tas"}}, {"demand": "Tas DEMAND"}])
def test_one_region_brings_only_its_own_wind(imported, options):
    result = imported(BY_REGION, **options)
    assert (result.series.demand_mw.tolist(), plants_of(result)) == (D, {"wind": W})


def test_rows_and_columns_are_added_when_asked(imported):
    assert imported(BY_REGION, demand="DEMAND").series.demand_mw.tolist() == [30, 33, 36]
    assert imported(wide("t,A,B (kW)", D, [1000] * 3), demand="A+B").series.demand_mw.tolist() == [11, 12, 13]


def test_the_header_row_and_the_unit_by_option(imported, command):
    imported(wide("t,Load,x\nremark,none,none", D, W), header_row=1)
    assert (
        command("import", "series", "in0.csv", "--header-row", "1", "--unit", "kW", "--rows", "x=1", "--rows", "x=3")[0]
        == 0
    )
    assert Path("series.csv").read_text().split()[1:] == ["2024-01-15", "00:00,0.01", "2024-01-15", "01:00,0.011"]


def test_a_wind_farm_log_gives_its_energy_and_not_its_speeds(imported):
    header = "date_time,mean_wind_mps,min_wind_mps,max_wind_mps,cum_energy_delivered_kwh,energy_sentout_10min_kwh"
    farm = lines(header, lambda i: f"1/15/24 0:{i}0,10.5,7.5,13.5,{1000 + 400 * i},400")
    assert plants_of(imported(wide("time,demand_mw", D, minutes=10), farm)) == {"wind": [2.4] * 3}


def test_pumping_is_not_demand(imported):
    def span(i):
        return f"15.01.2024 0{i}:00 - 15.01.2024 0{i + 1}:00"

    header = "Area,MTU,Hydro Pumped Storage - Actual Consumption [MW],Wind Onshore - Actual Aggregated [MW]"
    generation = lines(header, lambda i: f"BZN|XX,{span(i)} (CET/CEST),3,{W[i]}")
    load = lines("Time (CET/CEST),Actual Total Load [MW] - BZN|XX", lambda i: f"{span(i)},{D[i]}")
    with pytest.raises(InputError, match="no column looks like demand"):
        imported(generation)
    result = imported(generation, load)
    assert result.series.start.isoformat() == "2024-01-15T00:00:00+01:00"
    assert (result.series.demand_mw.tolist(), plants_of(result)) == (D, {"wind": W})


def test_french_solar_is_found(imported):
    content = records(production_totale_mwh=D.__getitem__, photovoltaique_mwh=W.__getitem__, date_heure=at)
    assert plants_of(imported(content, demand="production_totale_mwh")) == {"solar": W}


def test_plants_get_names_that_a_case_reads(imported, command):
    imported(wide("t,Load,Solar PV,Solar thermal", D, W, D))
    assert command("example", "la-palma", "case")[0] == 0
    assert command("import", "series", "in0.csv", "--out", "case", "--overwrite")[0] == 0
    assert len(hertzline.load_case("case").series.renewables_mw) == 2


@pytest.mark.parametrize(("scale", "is_far"), [(1, False), (1000, True), (0.001, True)])
def test_a_peak_far_from_the_fleet_is_told(imported, command, scale, is_far):
    imported(wide("t,Load", SHAPE))
    command("example", "la-palma", "case")
    code, output = command("import", "series", "in0.csv", "--out", "case", "--overwrite", "--scale", scale)
    assert (code, "the fleet of case has" in output) == (0, is_far)


@pytest.mark.parametrize(("demand_minutes", "wind_minutes"), [(60, 10), (10, 60), (15, 10), (30, 20)])
def test_merging_keeps_the_energy_of_every_step(imported, demand_minutes, wind_minutes):
    chance = random.Random(demand_minutes)
    demand, wind = ([chance.randint(1, 20) for _ in range(240 // own)] for own in (demand_minutes, wind_minutes))
    series = imported(wide("t,load", demand, minutes=demand_minutes), wide("t,wind", wind, minutes=wind_minutes)).series
    assert series.hours == 4
    assert series.demand_mw.reshape(len(demand), -1).mean(1).tolist() == demand
    assert series.renewable_mw.reshape(len(wind), -1).mean(1).tolist() == wind


def test_a_file_may_change_its_step(imported):
    rows = [f"{at(hour + 1)},8" for hour in range(8)] + [f"{at(33 + quarter, 15)},3" for quarter in range(8)]
    series = imported("\n".join(["Period ending,Load MWh", *rows])).series
    assert (series.start, series.demand_mw.tolist()) == (DAY, [8] * 32 + [12] * 8)


def half_hour(i, last="24:00"):
    return last if i == 47 else f"{(i + 1) // 2}:{(i + 1) % 2 * 3}0"


HALF_HOURS = {
    "to 24:00": lines(
        '"単位[MW平均]","",""\nDATE,TIME,エリア需要', lambda i: f"20240115,{half_hour(i)},{501 + i}", 48
    ).encode("cp932"),
    "to 23:59": lines("t,load", lambda i: f"2024-01-15 {half_hour(i, '23:59')},{501 + i}", 48),
    "to 0:00 of the same day": lines("t,load", lambda i: f"2024-01-15 {half_hour(i, '0:00')},{501 + i}", 48),
    "to the next midnight": lines("t,load", lambda i: f"{at(i + 1, 30)},{501 + i}", 48),
    "periods": lines("SETTLEMENT_DATE,SETTLEMENT_PERIOD,load", lambda i: f"15-JAN-2024,{i + 1},{501 + i}", 48),
    "periods with an unknown name": lines("Date,TP,load", lambda i: f"2024-01-15,{i + 1},{501 + i}", 48),
    "hours in parts": lines("Date,Hour,Interval,load", lambda i: f"2024-01-15,{i // 2 + 1},{i % 2 + 1},{501 + i}", 48),
    "hours and minutes": lines("Date,Hour,Minute,load", lambda i: f"2024-01-15,{i // 2},{i % 2 * 30},{501 + i}", 48),
    "periods across": f"Date,{','.join(map(str, range(1, 49)))}\n2024-01-15,{','.join(map(str, range(501, 549)))}\n",
}


@pytest.mark.parametrize("kind", HALF_HOURS)
def test_a_day_of_half_hours_begins_at_midnight(imported, kind):
    series = imported(HALF_HOURS[kind], encoding="cp932").series
    assert (series.start, series.step_minutes, series.demand_mw.tolist()) == (DAY, 30, list(range(501, 549)))


@pytest.mark.parametrize("zone", [None, "Europe/London"])
@pytest.mark.parametrize(
    ("month", "day", "counts"), [(3, 25, (48, 46, 48)), (10, 28, (48, 50, 48)), (10, 28, (24, 25, 24))]
)
def test_periods_run_on_through_a_change_of_the_clocks(imported, month, day, counts, zone):
    periods = [f"2023-{month:02}-{day + i},{n + 1}" for i, count in enumerate(counts) for n in range(count)]
    content = lines("SETTLEMENT_DATE,PERIOD,ND", lambda i: f"{periods[i]},{201 + i}", len(periods))
    series = imported(content, demand="ND", time_zone=zone).series
    assert series.start.replace(tzinfo=None) == datetime(2023, month, day)
    assert series.demand_mw.tolist() == list(range(201, 201 + sum(counts)))


def test_periods_of_part_of_a_day_need_their_length(imported):
    content = lines("Date,Period,Load", lambda i: f"2024-01-15,{i + 1},{D[i]}")
    with pytest.raises(InputError, match="--step-minutes"):
        imported(content)
    assert imported(content, step_minutes=15).series.hours == 0.75


@pytest.mark.parametrize(
    ("header", "stamp", "start"),
    [
        ("Timestamp (Hour Ending)", "4/15/2024 {} a.m. PDT", "00:00:00-07:00"),
        ("period", "2024-04-15T0{}-07", "01:00:00-07:00"),
        ("period", "2024-04-15T0{}Z", "01:00:00+00:00"),
        ("t", "20240415T0{}00+0530", "01:00:00+05:30"),
        ("t", "2024-04-15 0{}:00 AEST", "01:00:00+10:00"),
        ("t", "2024-04-15 0{}:00 Atlantic/Canary", "01:00:00+01:00"),
        ("t", "2024-04-15 0{}:00 CST", "01:00:00"),
        ("Time (HST)", "2024-04-15 0{}:00", "01:00:00-10:00"),
        ("Time (UTC+10)", "2024-04-15 0{}:00", "01:00:00+10:00"),
    ],
)
def test_zones_by_name(imported, header, stamp, start):
    series = imported(lines(f"{header},Demand (MWh)", lambda i: f"{stamp.format(i + 1)},{D[i]}")).series
    assert (series.start.isoformat(), series.demand_mw.tolist()) == (f"2024-04-15T{start}", D)


def test_a_column_of_zones_tells_the_repeated_hour_apart(imported):
    content = lines("Time,Time Zone,Load", lambda i: f"2023-11-05 0{min(i, 1)}:00,{'EST' if i > 1 else 'EDT'},{D[i]}")
    series = imported(content).series
    assert (series.start.isoformat(), series.demand_mw.tolist()) == ("2023-11-05T00:00:00-04:00", D)


def grid(corner, across, down, value):
    rows = [[corner, *across], *([label, *(value(i, j) for j in range(len(across)))] for i, label in enumerate(down))]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


DAYS = [f"2024-01-{15 + day}" for day in range(5)]
GRIDS = {
    "days across": grid("Day / hour", DAYS, [f"{hour + 1:02}:00" for hour in range(24)], lambda h, d: 24 * d + h + 1),
    "counted hours down": grid("Hour", DAYS, range(1, 25), lambda h, d: 24 * d + h + 1) + "Total,1,1,1,1,1\n",
    "clocks across": grid("Date", [f"{hour}:00" for hour in range(24)], DAYS, lambda d, h: 24 * d + h + 1),
    "labelled hours across": grid(
        "Load", [*(f"H{n + 1}" for n in range(24)), "Sum"], DAYS, lambda d, h: 24 * d + h + 1
    ),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_a_grid_of_days_by_hours(imported, kind):
    series = imported(GRIDS[kind]).series
    assert (series.start, series.step_minutes, series.demand_mw.tolist()) == (DAY, 60, list(range(1, 121)))


@pytest.mark.parametrize(
    "rows",
    [
        [["Date", "Hour", "Demand"], *([DAY, hour + 1, SHAPE[hour]] for hour in range(24))],
        [["Demand", "Hour ending"], *([SHAPE[h], time(h + 1)] for h in range(23)), [SHAPE[23], datetime(1900, 1, 1)]],
        [["Time", "Demand"], *([timedelta(hours=hour + 1), SHAPE[hour]] for hour in range(24))],
    ],
)
def test_hours_in_workbooks(imported, rows):
    series = imported(("clock 2024-01-15.xlsx", {"Sheet": rows})).series
    assert (series.start, series.demand_mw.tolist()) == (DAY, SHAPE)


def test_an_open_document_workbook(tmp_path):
    def row(*cells):
        return (
            "<table:table-row>"
            + "".join(f"<table:table-cell office:value-type={c}/>" for c in cells)
            + "</table:table-row>"
        )

    rows = [row(*(f'"string" office:string-value="{name}"' for name in ("Date", "Time", "Load")))]
    for i in range(3):
        date, clock = '"date" office:date-value="2024-01-15"', f'"time" office:time-value="PT0{i}H00M00S"'
        rows.append(row(date, clock, f'"float" office:value="{D[i]}"'))
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    content = f'<office:document-content {spaces}><table:table table:name="A">{"".join(rows)}'
    content += "</table:table></office:document-content>"
    for name, text in (("whole.ods", content), ("cut.ods", content[:-60])):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr("content.xml", text)
    series = hertzline.import_series(tmp_path / "whole.ods").series
    assert (series.start, series.demand_mw.tolist()) == (DAY, D)
    with pytest.raises(InputError, match="not a readable"):
        hertzline.import_series(tmp_path / "cut.ods")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("time,load", lambda i: f"week 3 slot {i},5"), "row 2: 'week 3 slot 0' is not a time"),
        (f"time,load\nyesterday,4\n{at(1)},5\n{at(2)},6\n", "row 2: 'yesterday' is not a time"),
        (f"yesterday,4\n{at(1)},5\n{at(2)},6\n", "row 1: 'yesterday' is not a time"),
        (wide("time,load", [f"{i} MW" for i in range(50)]), r"row 2: demand_mw: '0 MW' .*likewise in 49 more rows"),
        (wide("time,load", ["5,5"] * 9), "row 2: it has more cells than the header .likewise in 8"),
    ],
)
def test_one_cause_is_one_message_that_quotes_its_cell(imported, content, message):
    with pytest.raises(InputError, match=message) as caught:
        imported(content)
    assert len(caught.value.problems) == 1


def test_damaged_files_of_every_kind_give_only_clean_errors(tmp_path):
    contents = [
        own
        for own in (*SAME_DEMAND.values(), *HALF_HOURS.values(), *GRIDS.values(), BY_REGION)
        if not isinstance(own, tuple | bytes)
    ]
    path, chance, refused = tmp_path / "in.csv", random.Random(2), 0
    for content in contents:
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        for _ in range(8):
            with damaged(path, chance), warnings.catch_warnings(action="ignore", category=InputWarning):
                try:
                    hertzline.import_series(path)
                except InputError:
                    refused += 1
    assert refused > 50
