"""The whole audit."""

import numpy as np

from hertzline.audit.findings import Findings
from hertzline.audit.losses import measures
from hertzline.audit.security import worst_of
from hertzline.audit.statement import instability
from hertzline.audit.system import judge_balance, judge_battery, judge_curves
from hertzline.audit.units import UnitAudit, unit_costs
from hertzline.audit.verdict import LIMIT_LABELS, Audit, Worst
from hertzline.bernstein.piecewise import regroup
from hertzline.case import Case
from hertzline.case.curves import Curves
from hertzline.case.series import time_label
from hertzline.case.sources import sources_of, states_governors
from hertzline.errors import InputError
from hertzline.frequency import physics, trips
from hertzline.schedule import Schedule


def check(case: Case, schedule: Schedule) -> Audit:
    """Judge a schedule by the case and the physics alone. The verdict holds for every instant."""
    return audit_on(case, schedule, None)


def audit_on(case: Case, schedule: Schedule, fitted: Curves | None) -> Audit:
    """Like `check`, for a schedule whose curves were cut from the fit of a longer series."""
    require_match(case, schedule)
    if not _all_numbers(schedule):
        unknown = Worst(np.inf, None, 0.0, None, 0.0)
        return Audit(("a status is not 0 or 1, or a power or cost is not a number",), {}, unknown, unknown, None)
    findings = Findings(case)
    units = [UnitAudit(case, unit, schedule.units[unit.name], findings) for unit in case.units]
    for unit in units:
        unit.judge()
    for battery in case.storage:
        judge_battery(case, battery, schedule.storage[battery.name], findings)
    judge_curves(case, schedule, findings, fitted)
    judge_balance(case, schedule, findings)
    if not schedule.degree and case.series.reserve_mw is not None:
        short_mw = regroup(case.series.reserve_mw, case.intervals) - sum(unit.spinning_reserve_mw() for unit in units)
        findings.add("too little spinning reserve", short_mw > 10 * findings.tolerance_mw)

    faults, parts = findings.sentences(), cost_parts(case, schedule)
    cost = sum(parts.values())
    if abs(schedule.cost - cost) > 1e-6 * max(abs(cost), 1e3):
        faults.append(f"the reported cost {schedule.cost:.2f} is not the true cost {cost:.2f}")
    if schedule.bound > cost + 1e-6 * max(abs(cost), 1e3):
        faults.append(f"the bound {schedule.bound:.2f} is above the cost {cost:.2f}")
    worst, broken = judge_limits(case, schedule)
    governors, unstable = _judge_governors(case, schedule, worst)
    if unstable and must_settle(case):
        broken.insert(0, instability(case, unstable))
    measured = worst["rocof_hz_per_s"], worst["steady_state_hz"], worst.get("nadir_hz")
    return Audit((*faults, *broken), parts, *measured, governors, unstable)


def must_settle(case: Case) -> bool:
    """Tell whether a limit rests on the governors, so that their instability is a fault."""
    limits = case.limits
    return limits.nadir_formula == "governors" and (limits.nadir_hz, limits.steady_state_hz) != (None, None)


def _judge_governors(case: Case, schedule: Schedule, own: dict[str, Worst]) -> tuple[dict[str, Worst], Worst | None]:
    if not states_governors(case):
        return {}, None
    worst = own if case.limits.nadir_formula == "governors" else worst_under_governors(case, schedule)
    governors = {name: worst[name] for name in ("nadir_hz", "steady_state_hz")}
    if worst["nadir_hz"].value < np.inf:
        return governors, None
    swinging, _ = worst_of(trips.governed(case), schedule, trips.swings_on, 0.5)
    return governors, swinging if swinging.broken else None


def worst_under_governors(case: Case, schedule: Schedule, nadir_limit_hz: float | None = None) -> dict[str, Worst]:
    """Return the worst `nadir_hz` and `steady_state_hz` under the governors that the case states, whatever its formula.

    Minutes are counted over the case's limits, or for the nadir over the one given.
    """
    case, limits = trips.governed(case), case.limits
    return {
        "nadir_hz": worst_of(case, schedule, physics.nadir_hz, nadir_limit_hz or limits.nadir_hz)[0],
        "steady_state_hz": worst_of(case, schedule, physics.steady_state_hz, limits.steady_state_hz)[0],
    }


def judge_limits(case: Case, schedule: Schedule) -> tuple[dict[str, Worst], list[str]]:
    """Return the worst value of each frequency measure, and a fault for each limit that is not proven to hold."""
    worst, faults = {}, []
    for name, measure in measures(case).items():
        worst[name], holds = worst_of(case, schedule, measure, getattr(case.limits, name))
        if not holds:
            faults.append(_limit_fault(case, name, worst[name]))
    return worst, faults


def cost_parts(case: Case, schedule: Schedule) -> dict[str, float]:
    """Return the cost by part, worked out from the case."""
    by_unit = [unit_costs(case, unit, schedule.units[unit.name], schedule.trajectories_pay) for unit in case.units]
    totals = np.sum(by_unit, 0).tolist()
    parts = dict(zip(("no_load", "energy", "startup"), totals, strict=True))
    curtailed_mwh = float(schedule.curtailed_mw.mean(1).sum()) * case.interval_h
    parts["curtailment"] = case.renewables.curtailment_cost_per_mwh * curtailed_mwh + 0.0
    parts["cycling"] = case.interval_h * sum(
        battery.cycling_cost_per_mwh * float(schedule.storage[battery.name].power_mw.clip(0).mean(1).sum())
        for battery in case.storage
    )
    return parts


def require_match(case: Case, schedule: Schedule) -> None:
    """Refuse a schedule that is not for this case at all."""
    problems = []
    if (schedule.intervals, schedule.interval_minutes) != (case.intervals, case.interval_minutes):
        problems.append(
            f"The schedule has {schedule.intervals} intervals of {schedule.interval_minutes} minutes, "
            f"and the case {case.intervals} of {case.interval_minutes}."
        )
    for kind, label, plans in (
        ("unit", "units", schedule.units),
        ("battery", "batteries", schedule.storage),
        ("plant", "plants that can be lost", schedule.plants),
    ):
        wanted, found = {source.name for source in sources_of(case) if source.kind == kind}, set(plans)
        for names, side in ((wanted - found, "case"), (found - wanted, "schedule")):
            if names:
                problems.append(f"These {label} are only in the {side}: {', '.join(sorted(names))}.")
    if problems:
        raise InputError(*problems)


def _all_numbers(schedule: Schedule) -> bool:
    parts = (schedule, *schedule.plans.values())
    arrays = [value for part in parts for value in vars(part).values() if isinstance(value, np.ndarray)]
    arrays.append(np.array(schedule.cost))
    whole = all(np.isin(plan.online, (0, 1)).all() for plan in schedule.units.values())
    return whole and not np.isnan(schedule.bound) and all(np.isfinite(array).all() for array in arrays)


def _limit_fault(case: Case, name: str, worst: Worst) -> str:
    label, unit = LIMIT_LABELS[name]
    if not worst.minutes_over:
        return f"{label} lies so close to its limit of {worst.limit:g} {unit} that it cannot be proven to hold"
    outcome = f"reaches {worst.value:.3f} {unit}" if worst.value < np.inf else "is unbounded"
    return (
        f"{label} {outcome} for the loss of {worst.unit} at "
        f"{time_label(case.series.start, worst.at_h)}; it is over its limit of {worst.limit:g} {unit} "
        f"for {worst.minutes_over:.4g} minutes"
    )
