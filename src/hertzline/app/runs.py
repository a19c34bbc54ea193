"""A finished solve, and what the page shows of it."""

import io
import math
import re
import tempfile
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import hertzline
from hertzline.app.changes import Change, changes
from hertzline.app.draft import Draft
from hertzline.app.sheets import LONG_AGO, NO_END, time_text

Json = dict[str, Any]
MOST_ORDER_ROWS = 7 * 96 + 1
_MEASURES = {
    "nadir_hz": ("Nadir", "Hz"),
    "rocof_hz_per_s": ("RoCoF", "Hz/s"),
    "steady_state_hz": ("Steady-state drop", "Hz"),
    "zenith_hz": ("Zenith", "Hz"),
    "rise_hz_per_s": ("Rate of rise", "Hz/s"),
    "steady_state_rise_hz": ("Steady-state rise", "Hz"),
}


@dataclass(frozen=True, eq=False)
class Run:
    number: int
    draft: Draft
    solution: hertzline.Solution
    previous: "Run | None"

    def changes_since(self, other: "Run") -> list[Change]:
        before, after = (run.draft.checked.solve_options for run in (other, self))
        return [*map(_as_service, changes(other.solution.case, self.solution.case)), *changes(before, after)]

    @cached_property
    def summary(self) -> Json:
        solution, schedule, case = self.solution, self.solution.schedule, self.solution.case
        limited = any(worst.limit is not None for worst in solution.audit.worst.values())
        stopped = ["The solve was stopped; this is the best schedule that it had found."] * solution.interrupted
        return {
            "number": self.number,
            "name": case.name or self.draft.source,
            "label": self._label(),
            "verdict": solution.verdict,
            "tone": "bad" if not solution.secure else "good" if limited else "warning",
            "notes": [*solution.audit.faults, *stopped, *schedule.notes],
            "cost": solution.audit.cost,
            "currency": case.currency,
            "gap": finite(schedule.gap) if schedule.bound else None,
            "seconds": solution.seconds,
            "start": case.series.start.replace(tzinfo=None).isoformat(),
            "hours": case.series.hours,
            "measures": [self._measure(name, worst) for name, worst in solution.audit.worst.items()],
        }

    def _label(self) -> str:
        name = self.solution.case.name or self.draft.source
        if self.previous is None or self.previous.draft.source != self.draft.source:
            return name
        if not (found := self.changes_since(self.previous)):
            return f"As run {self.previous.number}"
        what, was, now = found[0]
        what = what.split(" ", 1)[-1]
        first = f"{what} {was} → {now}" if len(was + now) < 30 else f"{what} {_how(was, now)}"
        return first if len(found) == 1 else f"{first}, and {len(found) - 1} more"

    def _measure(self, name: str, worst: hertzline.Worst) -> Json:
        label, unit = _MEASURES.get(name, (name, ""))
        time = time_text(self.solution.case.series.start, round(worst.at_h * 60) / 60)
        where = f"losing {worst.unit} at {time}" if worst.unit and worst.value else ""
        figures = {"value": finite(worst.value), "limit": worst.limit, "over": bool(worst.minutes_over > 0)}
        return {"label": label, "unit": unit, "where": where} | figures

    def sources(self) -> list[Json]:
        """Return everything that has a plan of its own, with the energy that it gives. Units also have their hours."""
        schedule, found = self.solution.schedule, []
        for name, plan in schedule.plans.items():
            found.append({"name": name, "mwh": self._mwh(plan.power_mw)})
            if name in schedule.units:
                found[-1]["online_h"] = float(schedule.units[name].online.sum() * schedule.interval_h)
        return found

    def _mwh(self, curve_mw: np.ndarray) -> float:
        return float(np.maximum(curve_mw, 0).mean(axis=1).sum() * self.solution.schedule.interval_h)

    @cached_property
    def details(self) -> Json:
        from plotly.io.json import to_json_plotly

        figures = hertzline.figures(self.solution, only=["dispatch", "commitment"])
        return {
            "dispatch": to_json_plotly(figures["dispatch"]),
            "commitment": to_json_plotly(figures["commitment"]),
            "sources": self.sources(),
            "curtailed_mwh": self._mwh(self.solution.schedule.curtailed_mw),
        }

    @cached_property
    def orders(self) -> Json:
        frame = hertzline.frames(self.solution)["orders"]
        shown = frame.head(MOST_ORDER_ROWS).dropna(axis=1, how="all")
        cells = shown.astype(object).where(shown.notna(), None).to_numpy().tolist()
        rows = [[time.isoformat(" ", "minutes"), *row] for time, row in zip(shown.index, cells, strict=True)]
        return {"header": ["time", *shown.columns], "rows": rows, "whole": len(shown) == len(frame)}

    def trip(self, unit: str | None, at_h: float | None) -> Json:
        case = self.solution.case
        trip = hertzline.simulate(case, self.solution.schedule, unit=unit, at_h=at_h)
        traces = {"With governors": trip.governors_hz, "With linear reserve": trip.ramp_hz}
        return {
            "unit": trip.unit,
            "at_h": trip.at_h,
            "time": time_text(case.series.start, round(trip.at_h * 60) / 60),
            "lost_mw": trip.lost_mw,
            "nominal_hz": case.system.nominal_frequency_hz,
            "limit_hz": case.limits.nadir_hz,
            "time_s": trip.time_s.round(3).tolist(),
            "traces": [{"name": name, "hz": hz.round(4).tolist()} for name, hz in traces.items() if hz is not None],
            "assumptions": trip.assumptions,
            "stable": bool(trip.stable),
        }

    def file(self, name: str) -> bytes:
        """Return a file of the results folder. results.zip holds that folder, and the case as it was solved."""
        with tempfile.TemporaryDirectory() as place:
            folder, is_all = Path(place), name == "results.zip"
            hertzline.save_results(
                self.solution, folder, report=is_all or name == "report.html", xlsx=name == "results.xlsx"
            )
            if not is_all:
                return (folder / name).read_bytes()
            hertzline.save_case(self.solution.case, folder / "case.xlsx")
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
                for path in sorted(folder.iterdir()):
                    archive.write(path, path.name)
            return packed.getvalue()


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None


def _as_service(change: Change) -> Change:
    """An outage with no end is how the page takes a unit out, so it is told in those words."""
    what, *sides = change
    outages = [re.fullmatch(rf"start (.+), end {NO_END}.*", side) for side in sides]
    if "none" not in sides or not any(outages):
        return change
    was, now = ("in service" if not o else "out" if o[1].startswith(LONG_AGO) else f"out from {o[1]}" for o in outages)
    return what.rpartition(" outages ")[0], was, now


def _how(was: str, now: str) -> str:
    return "added" if was == "none" else "removed" if now == "none" else "changed"
