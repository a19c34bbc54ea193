"""The finished windows of a run, one file each, so that the run can be resumed."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from hertzline.case import Case
from hertzline.io.atomic import write_file
from hertzline.io.schedule_json import schedule_from, schedule_text
from hertzline.io.tables.text import warn
from hertzline.solution import Prices
from hertzline.studies.options import Options
from hertzline.studies.rolling import Plan

_NAME = re.compile(r"([0-9a-f]{16})-(\d+)\.json")


class Checkpoints:
    """Files are named by a digest of the input, so a run with other input neither reads nor overwrites them."""

    def __init__(self, folder: Path, case: Case, options: Options, window_h: float, lookahead_h: float) -> None:
        self.folder, self.time_limit_s = folder, options.time_limit_s
        series = case.series
        columns = [series.demand_mw, series.renewable_min_mw, series.reserve_mw, *series.renewables_mw.values()]
        samples = [None if column is None else hashlib.sha256(column.tobytes()).hexdigest() for column in columns]
        parts = {
            "fleet": case.model_dump(include={"units", "storage"}),
            "series": [series.start, str(series.start.tzinfo), series.step_minutes, [*series.renewables_mw], samples],
            "limits": case.limits.model_dump(),
            "settings": case.model_dump(include={"interval_minutes", "system", "renewables"}),
            # The rest of the options cannot change a window that reached its gap.
            "options": options.model_dump(exclude={"time_limit_s", "threads", "allow_shortfall"}),
            "windows": [float(window_h), float(lookahead_h)],
            "version of Hertzline": version("hertzline"),
        }
        self.inputs = {name: _digest(part) for name, part in parts.items()}
        self.digest = _digest(self.inputs)

    def plans(self) -> Iterator[Plan]:
        """Yield the saved plans in order, up to the first that cannot be used. Those after it rest on it, and go."""
        number = 1
        if not self._path(1).exists():
            self._tell_what_changed()
        while (plan := self._load(number)) is not None:
            yield plan
            number += 1
        for path, digest, other in self._files():
            if digest == self.digest and other >= number:
                path.unlink(missing_ok=True)

    def save(self, number: int, plan: Plan) -> None:
        prices = plan.prices and {name: values.tolist() for name, values in vars(plan.prices).items()}
        window = {**vars(plan), "schedule": json.loads(schedule_text(plan.schedule)), "prices": prices}
        saved = {"inputs": self.inputs, "time_limit_s": self.time_limit_s, "checksum": _digest(window)}
        write_file(self._path(number), json.dumps({**saved, "window": window}))

    def drop_others(self) -> None:
        """Remove what runs with other input have left."""
        for path, digest, _ in self._files():
            if digest != self.digest:
                with suppress(OSError):
                    path.unlink()

    def _path(self, number: int) -> Path:
        return self.folder / f"{self.digest}-{number:05}.json"

    def _files(self) -> list[tuple[Path, str, int]]:
        matches = ((path, _NAME.fullmatch(path.name)) for path in self.folder.glob("*.json"))
        return [(path, match[1], int(match[2])) for path, match in matches if match]

    def _load(self, number: int) -> Plan | None:
        path = self._path(number)
        try:
            saved = json.loads(path.read_bytes())
            window = saved["window"]
            if saved["checksum"] != _digest(window):
                raise ValueError("wrong checksum")
            prices = window["prices"] and Prices(**{name: np.array(each) for name, each in window["prices"].items()})
            schedule = schedule_from(window["schedule"], path)
            plan = Plan(**{**window, "schedule": schedule, "prices": prices, "faults": tuple(window["faults"])})
            cut_short = schedule.status != "optimal" and saved["time_limit_s"] != self.time_limit_s
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError):
            warn(f"{path}: this saved window is damaged, so the run is solved again from there")
            return None
        if cut_short:
            warn(f"The time limit has changed and window {number} had not reached its gap; solving again from there")
            return None
        return plan

    def _tell_what_changed(self) -> None:
        for path, _, _ in [file for file in self._files() if file[1] != self.digest][:1]:
            changed = ["input"]
            with suppress(OSError, ValueError, KeyError, TypeError):
                before = json.loads(path.read_bytes())["inputs"]
                changed = [name for name, digest in self.inputs.items() if before[name] != digest]
            warn(f"{self.folder}: the saved windows are not used, because these have changed: {', '.join(changed)}")


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]
