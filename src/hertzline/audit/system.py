"""The rules of the system as a whole: its curves, its balance and its batteries."""

import numpy as np

from hertzline import bernstein
from hertzline.arrays import Floats
from hertzline.audit.findings import Findings
from hertzline.bernstein.piecewise import regroup
from hertzline.case import Battery, Case
from hertzline.case.curves import Curves
from hertzline.case.fitting import fit_curves
from hertzline.schedule import BatteryPlan, Schedule

# As a share of peak demand: by how much a curve's mean may differ from the samples'.
ENERGY_TOLERANCE = 1e-3


def judge_curves(case: Case, schedule: Schedule, findings: Findings, fitted: Curves | None) -> None:
    """A curve must keep the samples' energy, or else come as near as the fit does where no curve can keep it."""
    series, tolerance_mw = case.series, ENERGY_TOLERANCE * float(case.series.demand_mw.max()) + findings.tolerance_mw
    periods = min(case.intervals, len(series.demand_mw))
    own = _named(
        Curves(schedule.demand_mw, schedule.renewable_mw, {n: p.available_mw for n, p in schedule.plants.items()})
    )
    samples = _named(
        Curves(series.demand_mw, series.renewable_mw, {n: series.renewables_mw[n] for n in schedule.plants})
    )
    for name, curve_mw in own.items():
        findings.require_smooth(name, curve_mw)
        means_mw = bernstein.step_means(curve_mw, periods)
        missed = np.abs(means_mw - regroup(samples[name], periods)) > tolerance_mw
        if missed.any() and schedule.degree:
            # A re-plan begins where an earlier curve left off, so the fit to compare with must begin there too.
            fitted = fitted or fit_curves(case, schedule.seam_at(0))
            missed &= np.abs(means_mw - bernstein.step_means(_named(fitted)[name], periods)) > tolerance_mw
        by_interval = missed[np.arange(case.intervals) * periods // case.intervals]
        findings.add(f"{name}: the curve does not keep the energy of the case's series", by_interval)


def _named(curves: Curves) -> dict[str, Floats]:
    plants = {f"plant {name}": curve_mw for name, curve_mw in curves.plants_mw.items()}
    return {"demand": curves.demand_mw, "renewables": curves.renewable_mw, **plants}


def judge_balance(case: Case, schedule: Schedule, findings: Findings) -> None:
    slack_mw = findings.tolerance_mw
    supply_mw = schedule.other_renewables_mw + sum(plan.power_mw for plan in schedule.plans.values())
    short_mw = schedule.demand_mw - supply_mw
    findings.add(f"supply falls short of demand by up to {short_mw.max():.4g} MW", short_mw > 10 * slack_mw)
    findings.add(f"supply exceeds demand by up to {-short_mw.min():.4g} MW", short_mw < -10 * slack_mw)

    rest_mw, rest_curtailed_mw = schedule.renewable_mw, schedule.curtailed_mw
    parts = {f"plant {name}": (plan.available_mw, plan.curtailed_mw) for name, plan in schedule.plants.items()}
    for name, (available_mw, curtailed_mw) in parts.items():
        findings.require_smooth(name, curtailed_mw)
        rest_mw, rest_curtailed_mw = rest_mw - available_mw, rest_curtailed_mw - curtailed_mw
    for name, (available_mw, curtailed_mw) in (parts | {"renewables": (rest_mw, rest_curtailed_mw)}).items():
        outside = (curtailed_mw < -slack_mw) | (curtailed_mw > available_mw + slack_mw)
        findings.add(f"{name}: curtailment is outside 0 to what is available", outside)
    if not schedule.degree and case.series.renewable_min_mw is not None:
        least_mw = np.minimum(regroup(case.series.renewable_min_mw, case.intervals), schedule.renewable_mw[:, 0])
        used_mw = (schedule.renewable_mw - schedule.curtailed_mw)[:, 0]
        findings.add("renewables: below their minimum", used_mw < least_mw - slack_mw)


def judge_battery(case: Case, battery: Battery, plan: BatteryPlan, findings: Findings) -> None:
    name, slack = battery.name, findings.tolerance_mw
    findings.require_smooth(name, plan.power_mw)
    findings.require_opening(name, plan.power_mw, battery.initial_power_mw, battery.initial_slope_mw_per_h)
    findings.add(f"{name}: above its power", np.abs(plan.power_mw) > battery.power_mw + slack)
    both_ways = (plan.power_mw.max(1) > slack) & (plan.power_mw.min(1) < -slack)
    findings.add(f"{name}: charges and discharges in one interval", both_ways)

    inflow_mw = (
        -np.where(plan.power_mw > 0, 1 / battery.discharge_efficiency, battery.charge_efficiency) * plan.power_mw
    )
    before_mwh = np.append(battery.initial_mwh, plan.energy_mwh[:-1, -1])
    energy_mwh = before_mwh[:, None] + bernstein.integrate(inflow_mw) * case.interval_h
    findings.add(
        f"{name}: stored energy is not the integral of its power", np.abs(energy_mwh - plan.energy_mwh) > slack
    )
    outside = (energy_mwh < battery.min_mwh - slack) | (energy_mwh > battery.energy_mwh + slack)
    findings.add(f"{name}: stored energy is out of bounds", outside)
    too_low = energy_mwh[-1, -1] < battery.required_final_mwh - slack
    findings.add(f"{name}: ends below its final level", too_low, case.intervals - 1)

    after_loss_mw = plan.power_mw + plan.reserve_mw
    unreal = (plan.reserve_mw < -slack) | (after_loss_mw > battery.power_mw + slack)
    findings.add(f"{name}: fast reserve is outside 0 to its unused power", unreal)
    if case.limits.nadir_hz is not None or case.limits.steady_state_hz is not None:
        needed_mwh = after_loss_mw * battery.sustain_minutes / 60 / battery.discharge_efficiency
        spare_mwh = bernstein.add(energy_mwh - battery.min_mwh, -needed_mwh)
        findings.add(f"{name}: too little stored energy to sustain its response", spare_mwh < -slack)
