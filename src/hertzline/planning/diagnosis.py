"""Why a case has no schedule: when it fails, what fails, and what would mend it.

All is found by solving changed copies of the case, so each mend that is named is one under which a schedule exists.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hertzline.audit.losses import loss_names, losses_in, measures, state_at
from hertzline.audit.verdict import LIMIT_LABELS
from hertzline.case import Case, Unit
from hertzline.case.curves import Curves
from hertzline.case.series import time_label
from hertzline.engines.supervise import Clock
from hertzline.errors import InfeasibleError, NoScheduleError
from hertzline.frequency.rows.certified import limit_planes
from hertzline.planning.attempt import Attempt
from hertzline.schedule import Schedule

BUDGET_S = 30.0
TRIAL_S = 8.0
HALVINGS = 7
NO_LIMITS = dict.fromkeys(LIMIT_LABELS)


def diagnose(attempt: Attempt) -> list[str]:
    """Return sentences on why the attempt's case is infeasible."""
    return list(_Doctor(attempt).sentences())


class _Doctor:
    def __init__(self, attempt: Attempt) -> None:
        self.attempt, self.case, self.curves = attempt, attempt.case, attempt.curves
        self.deadline = time.monotonic() + min(BUDGET_S, attempt.clock.left_s())
        self.undecided = False

    def sentences(self) -> Iterator[str]:
        failing = self._first_failing_interval()
        if failing is not None:
            yield self._situation(failing)
        mends = [*self._limit_mends(failing), *self._demand_mends(), *self._unit_mends()]
        yield from mends
        if self.undecided:
            yield "Time ran out before every possible cause was tried."
        elif not mends:
            yield "No single change of a limit, of demand or of one kind of unit rule mends it."

    def _try(self, case: Case, curves: Curves | None = None) -> Schedule | None:
        """Return any schedule of a changed case."""
        options = self.attempt.options.replace(gap=0.99)
        clock = Clock(time.monotonic(), max(min(TRIAL_S, self.deadline - time.monotonic()), 0))
        try:
            solution = Attempt(case, curves or self.curves, options, clock).run(limit_planes(case))
        except InfeasibleError:
            return None
        except NoScheduleError:
            self.undecided = True
            return None
        if solution.interrupted:
            raise KeyboardInterrupt
        return solution.schedule

    def _first_failing_interval(self) -> int | None:
        """Return the last interval of the shortest beginning of the horizon that has no schedule."""
        case, low, high = self.case, 0, self.case.intervals
        while high - low > 1:
            middle = (low + high) // 2
            curves = self.curves.between(0, middle)
            batteries = tuple(battery.replace(final_mwh=battery.min_mwh) for battery in case.storage)
            beginning = case.replace(
                series=case.series.regrouped(case.intervals).window(0, middle * case.interval_h), storage=batteries
            )
            low, high = (middle, high) if self._try(beginning, curves) else (low, middle)
        return None if self.undecided else low

    def _situation(self, t: int) -> str:
        when = time_label(self.case.series.start, t * self.case.interval_h)
        return (
            f"It first fails in the interval from {when}, where demand is {self.curves.demand_mw[t].mean():.1f} MW "
            f"and renewables offer {self.curves.renewable_mw[t].mean():.1f} MW."
        )

    def _least(
        self, attempt_at: Callable[[float], Schedule | None], low: float, high: float, found: Schedule
    ) -> tuple[float, Schedule]:
        """Return the least value, to three figures, at which a schedule was found. `found` is one for `high`."""
        for _ in range(HALVINGS):
            middle = float(f"{math.sqrt(low * high):.3g}")
            if not low < middle < high:
                break
            schedule = attempt_at(middle)
            low, high, found = (middle, high, found) if schedule is None else (low, middle, schedule)
        return high, found

    def _limit_mends(self, failing: int | None) -> Iterator[str]:
        case, active = self.case, [name for name in LIMIT_LABELS if getattr(self.case.limits, name) is not None]
        mended = False
        for name in active:
            found = self._try(case.with_limits(**{name: None}))
            if found is None:
                continue
            mended, limit, (label, unit) = True, getattr(case.limits, name), LIMIT_LABELS[name]

            def attempt_at(value: float, name: str = name) -> Schedule | None:
                return self._try(case.with_limits(**{name: value}))

            loosest = float(f"{max(10 * limit, 10.0):.3g}")
            loose = attempt_at(loosest)
            mend = f"It can be scheduled with the {label} limit off."
            if loose is not None:
                tightest, found = self._least(attempt_at, max(limit, 1e-3), loosest, loose)
                mend = f"The tightest {label} limit that was found to work is {tightest:g} {unit}."
            yield f"The {label} limit of {limit:g} {unit} cannot be met{self._culprit(found, [name], failing)}. {mend}"
        if not mended and len(active) > 1 and (found := self._try(case.with_limits(**NO_LIMITS))):
            culprit = self._culprit(found, active, failing)
            yield f"The frequency limits cannot be met together{culprit}. It can be scheduled with all of them off."

    def _culprit(self, schedule: Schedule, limits: list[str], failing: int | None) -> str:
        """Name the loss that is furthest over a limit in a schedule that comes near."""
        case = self.case
        for first, end in (
            [(failing, failing + 1), (0, case.intervals)] if failing is not None else [(0, case.intervals)]
        ):
            at_h = np.linspace(first, end, 12 * (end - first), endpoint=False) * case.interval_h
            loss = losses_in(case, state_at(case, schedule, at_h))
            for name in limits:
                values = measures(case)[name](case, loss)
                lost, instant = np.unravel_index(values.argmax(), values.shape)
                if values.max() > getattr(case.limits, name):
                    (label, unit), when = LIMIT_LABELS[name], time_label(case.series.start, at_h[instant])
                    outcome = (
                        f"a {label} of {values.max():.2f} {unit}" if values.max() < np.inf else f"an unbounded {label}"
                    )
                    culprit = f"the loss of {loss_names(case)[lost]} at {when}"
                    return f": in the nearest schedule found, {culprit} gives {outcome}"
        return ""

    def _demand_mends(self) -> Iterator[str]:
        """Spare renewables stand for demand that may be shed; with as much more demand, for a flexible load."""
        peak_mw = float(f"{max(self.curves.demand_mw.max(), sum(unit.min_mw for unit in self.case.units)):.3g}")
        for adds_load, sentence in (
            (
                True,
                "Demand is at times below the least output of any secure line-up: adding up to {} MW mends it.",
            ),
            (False, "Demand is at times above what can be supplied securely: shedding up to {} MW mends it."),
        ):

            def attempt_at(mw: float, adds_load: bool = adds_load) -> Schedule | None:
                curves = self.curves
                changed = replace(
                    curves, demand_mw=curves.demand_mw + mw * adds_load, renewable_mw=curves.renewable_mw + mw
                )
                return self._try(self.case, changed)

            most_mw = peak_mw if adds_load else float(f"{self.curves.demand_mw.max() / 2:.3g}")
            if most_mw > 0 and (found := attempt_at(most_mw)):
                least_mw, _ = self._least(attempt_at, most_mw / 300, most_mw, found)
                yield sentence.format(f"{least_mw:g}")

    def _unit_mends(self) -> Iterator[str]:
        case = self.case
        rules: list[tuple[str, Callable[[Unit], bool], dict]] = [
            ("initial state", lambda unit: unit.initial is not None, {"initial": None}),
            ("outage", lambda unit: bool(unit.outages), {"outages": ()}),
            ("must-run rule", lambda unit: unit.must_run, {"must_run": False}),
        ]
        for label, applies, change in rules:
            names = [unit.name for unit in case.units if applies(unit)]

            def works_without(names: list[str], change: dict = change) -> bool:
                units = tuple(unit.replace(**change) if unit.name in names else unit for unit in case.units)
                return self._try(case.replace(units=units)) is not None

            if names and works_without(names):
                alone = names[0] if len(names) == 1 else next((name for name in names if works_without([name])), None)
                yield f"It can be scheduled without the {label} of {alone or 'all units together'}."
        idle = tuple(each.replace(final_mwh=each.min_mwh) for each in case.storage)
        if idle and self._try(case.replace(storage=idle)):
            yield "It can be scheduled if the batteries need not reach their final level."
