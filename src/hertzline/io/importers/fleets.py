"""What the importers of whole models share: the result, cost curves, and inertia from a side table."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hertzline.case import Case
from hertzline.errors import InputError
from hertzline.io.tables.sheets import read_sheets
from hertzline.io.tables.table import table_of

# Headers by which a side table's columns are recognised, in order of preference, each with its factor to our unit.
NAME_KEYS = ("name", "gen_uid", "unit", "generator", "id")
SIDE_COLUMNS = {
    "inertia_s": {"inertia_s": 1, "inertia_mj_mw": 1, "inertia_constant": 1, "inertia": 1, "h_s": 1, "h": 1},
    "rating_mva": {"rating_mva": 1, "base_mva": 1, "mva": 1, "s_nom": 1},
    "ramp_mw_per_h": {"ramp_mw_per_h": 1, "ramp_rate_mw_min": 60, "ramp_mw_per_min": 60},
}


@dataclass(frozen=True)
class ImportedCase:
    """A case, and a line for each thing that was dropped or approximated on the way."""

    case: Case
    notes: tuple[str, ...]


def listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def cost_fields(corners_mw: list[float], totals_per_h: list[float]) -> dict[str, Any]:
    """Turn a convex curve of total cost into a no-load cost and blocks from 0 MW that give the same totals."""
    if len(corners_mw) == 1 or corners_mw[0] == corners_mw[-1]:
        if not corners_mw[0]:
            return {"no_load_cost_per_h": totals_per_h[0]}
        return {"energy_costs": [{"up_to_mw": corners_mw[0], "cost_per_mwh": totals_per_h[0] / corners_mw[0]}]}
    with np.errstate(all="ignore"):
        prices = np.diff(totals_per_h) / np.diff(corners_mw)
        # Totals rounded to cents can make a straight curve dip by a hair.
        rising = np.maximum.accumulate(prices)
        prices = np.where((rising - prices) * np.diff(corners_mw) < 0.02, rising, prices)
    blocks = [
        {"up_to_mw": mw, "cost_per_mwh": price} for mw, price in zip(corners_mw[1:], prices.tolist(), strict=True)
    ]
    return {"no_load_cost_per_h": totals_per_h[0] - float(prices[0]) * corners_mw[0], "energy_costs": blocks}


def join_side_table(units: list[dict[str, Any]], path: str | PathLike | None, ramps: bool, notes: list[str]) -> None:
    """Add inertia, and if asked ramps, to the units' fields."""
    if path is None:
        if ramps:
            raise InputError("Ramps can only be taken from a side table, and none is given.")
        notes.append("No side table is given, so the units have no inertia and cannot keep a RoCoF or nadir limit.")
        return
    sheet = next(iter(read_sheets(Path(path)).values()))
    wanted = [*NAME_KEYS, *SIDE_COLUMNS["inertia_s"]]
    table = table_of(sheet, lambda keys: sum(key in keys for key in wanted), "name and inertia_s")
    found = {field: next((key for key in keys if key in table.keys), None) for field, keys in SIDE_COLUMNS.items()}
    found["name"] = next((key for key in NAME_KEYS if key in table.keys), None)
    missing = [field for field in ("name", "inertia_s", *["ramp_mw_per_h"] * ramps) if not found[field]]
    problems = [f"{table.header_place}: the column {field} is missing" for field in missing]
    problems += [f"{table.place(row)}: it has more cells than the header" for row in table.stray_cells()]
    if problems:
        raise InputError(*problems)
    names = table.column(table.keys.index(found.pop("name") or ""))
    for field, key in found.items():
        if key is None or (field == "ramp_mw_per_h" and not ramps):
            continue
        (values, causes), unmatched = table.numbers_in(table.keys.index(key)), []
        for unit in units:
            rows = [row for row, name in enumerate(names) if name == unit["name"]]
            problems += [f"{table.place(row)}: {key}: {causes[row]}" for row in rows if row in causes]
            if len(np.unique(values[rows])) > 1:
                problems.append(f"{table.place(rows[1])}: {unit['name']} is listed twice, with different {key}")
            if not rows or np.isnan(values[rows[0]]):
                unmatched.append(unit["name"])
                continue
            for own in ("ramp_up_mw_per_h", "ramp_down_mw_per_h") if field == "ramp_mw_per_h" else (field,):
                unit[own] = float(values[rows[0]] * SIDE_COLUMNS[field][key])
        if unmatched:
            notes.append(f"The side table has no {field} for {listed(unmatched)}.")
    if problems:
        raise InputError(*problems)
    if not found["rating_mva"]:
        notes.append("The side table has no rating_mva, so inertia is taken on each unit's maximum output.")
