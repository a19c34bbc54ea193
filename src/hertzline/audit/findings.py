"""Collects faults as sentences."""

import numpy as np
from numpy.typing import ArrayLike

from hertzline.audit.losses import round_off_mw
from hertzline.case import Case
from hertzline.case.series import time_label


class Findings:
    """A fault that recurs is told once, with its first time and how often it occurs."""

    def __init__(self, case: Case) -> None:
        self.case, self.tolerance_mw = case, round_off_mw(case)
        self._intervals: dict[str, set[int]] = {}

    def add(self, fault: str, broken: ArrayLike = True, first_interval: int = 0) -> None:
        """`broken` runs over the intervals from `first_interval` on, and may have further axes."""
        flags = np.atleast_1d(broken)
        if flags.any():
            intervals = first_interval + np.flatnonzero(flags.reshape(len(flags), -1).any(1))
            self._intervals.setdefault(fault, set()).update(intervals.tolist())

    def require_smooth(self, name: str, curve_mw: np.ndarray) -> None:
        if curve_mw.shape[1] > 1:
            steps_mw = np.diff(curve_mw)
            self.add(f"{name}: power jumps", np.abs(curve_mw[1:, 0] - curve_mw[:-1, -1]) > self.tolerance_mw, 1)
            self.add(f"{name}: ramp jumps", np.abs(steps_mw[1:, 0] - steps_mw[:-1, -1]) > self.tolerance_mw, 1)

    def require_opening(self, name: str, curve_mw: np.ndarray, power_mw: float | None, slope: float | None) -> None:
        degree = curve_mw.shape[1] - 1
        if degree and power_mw is not None:
            self.add(f"{name}: does not begin at its initial power", abs(curve_mw[0, 0] - power_mw) > self.tolerance_mw)
        if degree and slope is not None:
            miss_mw = curve_mw[0, 1] - curve_mw[0, 0] - slope * self.case.interval_h / degree
            self.add(f"{name}: does not begin with its initial slope", abs(miss_mw) > self.tolerance_mw)

    def sentences(self) -> list[str]:
        return [
            f"{fault} at {time_label(self.case.series.start, min(intervals) * self.case.interval_h)}"
            + (f" and in {len(intervals) - 1} more intervals" if len(intervals) > 1 else "")
            for fault, intervals in self._intervals.items()
        ]
