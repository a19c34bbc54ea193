"""Imports a PyPSA network as one bus."""

import logging
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hertzline.arrays import Floats
from hertzline.case import Battery, Case, Limits, Series, System, Unit
from hertzline.case.series import time_after
from hertzline.errors import InputError
from hertzline.io.cases.records import build
from hertzline.io.importers.fleets import ImportedCase, cost_fields, join_side_table, listed
from hertzline.io.tables.table import key_of
from hertzline.io.tables.text import MOST_FILE_BYTES

RENEWABLE_CARRIERS = ("wind", "solar", "pv", "ror")
QUADRATIC_BLOCKS = 4
BATTERY_RESPONSE_S = 0.5
DROPPED = ("lines", "transformers", "links", "stores", "global_constraints")


def import_pypsa(
    network: Any,
    *,
    inertia: str | PathLike | None = None,
    side_ramps: bool = False,
    hours: float | None = None,
    system: System | None = None,
    limits: Limits | None = None,
) -> ImportedCase:
    """Read a `pypsa.Network`, or the folder or file that one was exported to. See `import_pglib` for the rest."""
    source = str(network) if isinstance(network, str | PathLike) else "the network"
    importer = _Importer(_opened(Path(network)) if isinstance(network, str | PathLike) else network, source)
    fields, plants = importer.generators()
    join_side_table(fields, inertia, side_ramps, importer.notes)
    problems: list[str] = []
    units = [build(Unit, own, f"{source}: generator {own['name']}", problems) for own in fields]
    storage = [build(Battery, own, f"{source}: storage unit {own['name']}", problems) for own in importer.storage()]
    series = Series(importer.start, importer.step_h * 60, importer.demand_mw(), plants).window(0, hours)
    parts = {"name": str(importer.network.name), "units": units, "storage": storage, "series": series}
    parts |= {"system": system or System(), "limits": limits or Limits()}
    parts["interval_minutes"] = series.step_minutes if series.step_minutes in (15, 30) else 60
    case = None if problems else build(Case, parts, source, problems)
    if case is None:
        raise InputError(*problems)
    return ImportedCase(case, tuple(importer.all_notes()))


def _opened(path: Path) -> Any:
    try:
        import pypsa
    except ImportError:
        raise InputError("Reading a PyPSA network needs Hertzline's `pypsa` extra.") from None
    if not path.exists():
        raise InputError(f"{path}: there is no such folder or file")
    for file in path.iterdir() if path.is_dir() else [path]:
        if file.stat().st_size > MOST_FILE_BYTES:
            raise InputError(f"{file}: it is above the limit of {MOST_FILE_BYTES / 1e6:.0f} MB")
    logging.getLogger("pypsa").setLevel(logging.ERROR)
    try:
        # PyPSA would otherwise ask the internet for its newest version.
        with pypsa.option_context("general.allow_network_requests", False):
            return pypsa.Network(path)
    except Exception as error:  # its readers raise whatever pandas or xarray do
        raise InputError(f"{path}: PyPSA cannot read this network: {error}") from None


class _Importer:
    def __init__(self, network: Any, source: str) -> None:
        self.network, self.source = network, source
        self.notes: list[str] = []
        self._affected: dict[str, list[str]] = {}
        self.start, self.step_h = self._time()
        if len(network.buses) > 1:
            self.notes.append(f"The {len(network.buses)} buses are merged into one, whatever their carrier.")
        self.notes += [f"Dropped: {len(table)} {kind}." for kind in DROPPED if len(table := getattr(network, kind))]

    def all_notes(self) -> list[str]:
        return [*self.notes, *(f"{what}: {listed(names)}." for what, names in self._affected.items())]

    def _note(self, what: str, name: str, applies: Any = True) -> None:
        if applies:
            self._affected.setdefault(what, []).append(name)

    def _time(self) -> tuple[datetime, float]:
        snapshots, weights = self.network.snapshots, self.network.snapshot_weightings
        if snapshots.nlevels > 1:
            raise InputError(f"{self.source}: it has investment periods; export one period")
        if snapshots.dtype.kind == "M" and len(snapshots) > 1:
            steps_h = np.unique(np.diff(snapshots.to_numpy()) / np.timedelta64(1, "h"))
            if len(steps_h) > 1 or steps_h[0] <= 0:
                raise InputError(f"{self.source}: its snapshots are not evenly spaced")
            start, step_h = snapshots[0].to_pydatetime(), float(steps_h[0])
        else:
            start, step_h = datetime(2000, 1, 1), float(weights["objective"].iloc[0])
            self.notes.append(f"The snapshots give no times; they are taken as {step_h:g} h each from 2000-01-01.")
        if not np.allclose(weights, step_h):
            self.notes.append(f"Snapshot weightings are dropped: each snapshot lasts {step_h:g} h.")
        return start, step_h

    def _varying(self, component: str, attribute: str, name: str) -> Floats:
        return np.asarray(self.network.get_switchable_as_dense(component, attribute)[name], float)

    def _mean(self, attribute: str, name: str) -> float:
        values = self._varying("Generator", attribute, name)
        self._note(f"The varying {attribute} is replaced by its mean", name, np.ptp(values) > 0)
        return float(values.mean())

    def _active(self, table: Any) -> list[tuple[str, Any]]:
        for name, row in table.iterrows():
            self._note("Dropped as inactive", name, not row["active"])
            self._note("Extendable capacity is fixed at p_nom", name, row["active"] and row.get("p_nom_extendable"))
            self._note("Dropped for having no capacity", name, row["active"] and row.get("p_nom") == 0)
        return [(name, row) for name, row in table.iterrows() if row["active"] and row.get("p_nom") != 0]

    def demand_mw(self) -> Floats:
        loads = [-row["sign"] * self._varying("Load", "p_set", name) for name, row in self._active(self.network.loads)]
        if not loads:
            raise InputError(f"{self.source}: it has no loads")
        return np.asarray(np.sum(loads, 0))

    def generators(self) -> tuple[list[dict[str, Any]], dict[str, Floats]]:
        """One that is not committable, and whose availability varies or whose carrier says so, is a renewable plant."""
        units = []
        plants: dict[str, Floats] = {}
        for name, row in self._active(self.network.generators):
            most, least = (self._varying("Generator", limit, name) for limit in ("p_max_pu", "p_min_pu"))
            if row["sign"] != 1 or most.max() <= 0:
                self._note("Dropped for having a sign other than 1, or no output", name)
                continue
            self._note("A fixed p_set is dropped", name, np.isfinite(self._varying("Generator", "p_set", name)).any())
            self._note(
                "Limits on total energy are dropped", name, np.isfinite([row["e_sum_min"], row["e_sum_max"]]).any()
            )
            carrier = key_of(str(row["carrier"]))
            if not row["committable"] and (np.ptp(most) > 0 or any(word in carrier for word in RENEWABLE_CARRIERS)):
                plant = f"renewable_{carrier}".strip("_")
                plants[plant] = plants.get(plant, 0) + row["p_nom"] * most.clip(0)
                self._note("Taken as renewable plants, added up by carrier and free to curtail", name)
                self._note(
                    "The cost of renewables is dropped", name, self._varying("Generator", "marginal_cost", name).any()
                )
            else:
                units.append(self._unit(name, row, most, least))
        return units, plants

    def _unit(self, name: str, row: Any, most: Floats, least: Floats) -> dict[str, Any]:
        p_nom, running = float(row["p_nom"]), most > 0
        self._note(
            "A varying range is narrowed to what holds throughout", name, np.ptp(most[running]) + np.ptp(least[running])
        )
        self._note("A negative minimum is raised to 0", name, least.min() < 0)
        min_mw, max_mw = p_nom * max(least[running].max(), 0), p_nom * most[running].min()
        price, quadratic = self._mean("marginal_cost", name), self._mean("marginal_cost_quadratic", name)
        self._note(f"The quadratic cost becomes {QUADRATIC_BLOCKS} blocks", name, quadratic)
        corners_mw = np.unique([0, *np.linspace(min_mw, max_mw, QUADRATIC_BLOCKS + 1)] if quadratic else [0, max_mw])
        fields = {"name": name, "min_mw": min_mw, "max_mw": max_mw, "must_run": not row["committable"]}
        fields |= cost_fields(corners_mw.tolist(), (price * corners_mw + quadratic * corners_mw**2).tolist())
        edges = np.flatnonzero(np.diff(~running, prepend=False, append=False)).reshape(-1, 2) * self.step_h
        fields["outages"] = [{"start": time_after(self.start, a), "end": time_after(self.start, b)} for a, b in edges]
        for way in ("up", "down"):
            ramp = self._mean(f"ramp_limit_{way}", name)
            fields |= {} if np.isnan(ramp) else {f"ramp_{way}_mw_per_h": ramp * p_nom / self.step_h}
        self._note("Not committable, so always online", name, not row["committable"])
        return fields | (self._commitment(name, row) if row["committable"] else {})

    def _commitment(self, name: str, row: Any) -> dict[str, Any]:
        online = row["up_time_before"] > 0
        spent_h = self.step_h * row["up_time_before" if online else "down_time_before"]
        self._note("The shut-down cost is charged with each start", name, row["shut_down_cost"])
        fields = {
            "min_up_h": row["min_up_time"] * self.step_h,
            "min_down_h": row["min_down_time"] * self.step_h,
            "no_load_cost_per_h": self._mean("stand_by_cost", name),
            "startup_costs": [{"after_off_h": 0, "cost": row["start_up_cost"] + row["shut_down_cost"]}],
            "initial": {"online": bool(online), "hours": spent_h or None},
        }
        for own, theirs in (("startup_limit_mw", "ramp_limit_start_up"), ("shutdown_limit_mw", "ramp_limit_shut_down")):
            fields |= {own: row[theirs] * row["p_nom"]} if row[theirs] < 1 else {}
        self._note("Start-up and shut-down take one interval each", name)
        return fields

    def storage(self) -> list[dict[str, Any]]:
        batteries = []
        for name, row in self._active(self.network.storage_units):
            energy_mwh, cyclic = row["p_nom"] * row["max_hours"], row["cyclic_state_of_charge"]
            self._note(f"Taken as a battery that responds in {BATTERY_RESPONSE_S} s", name)
            self._note("A cyclic level becomes half full at both ends", name, cyclic)
            has_flows = row["standing_loss"] or self._varying("StorageUnit", "inflow", name).any()
            self._note("Standing loss and inflow are dropped", name, has_flows)
            self._note("Its power is p_nom both ways", name, (row["p_max_pu"], row["p_min_pu"]) != (1, -1))
            batteries.append(
                {
                    "name": name,
                    "power_mw": row["p_nom"],
                    "energy_mwh": energy_mwh,
                    "charge_efficiency": row["efficiency_store"],
                    "discharge_efficiency": row["efficiency_dispatch"],
                    "initial_mwh": energy_mwh / 2 if cyclic else row["state_of_charge_initial"],
                    "final_mwh": energy_mwh / 2 if cyclic else 0,
                    "response_s": BATTERY_RESPONSE_S,
                    "cycling_cost_per_mwh": row["marginal_cost"],
                }
            )
        return batteries
