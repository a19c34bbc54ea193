"""Renewables: what is curtailed, and what the plants that are planned apart give."""

import numpy as np

from hertzline.bernstein.piecewise import regroup
from hertzline.case.profiles import counts_reserve
from hertzline.case.sources import source_column
from hertzline.model.joins import keep_smooth
from hertzline.model.parts.contribution import Contribution, Setting, always_connected, counted, idle_switch
from hertzline.solvers.linear import Linear


def add_curtailment(setting: Setting, balance_has_slack: bool) -> Linear:
    """Return the curtailment of each plant that is planned apart, then of all the rest."""
    program, problem, available_mw = setting.program, setting.problem, setting.forecast.available_mw
    grid, case = problem.grid, problem.case
    curtailed_mw = program.variables(available_mw, knot=grid.knot)
    program.minimise(curtailed_mw * (case.renewables.curtailment_cost_per_mwh * grid.hours))
    if grid.degree:
        # The balance makes one of these curves smooth; the others need rows.
        others = slice(None if balance_has_slack else -1)
        keep_smooth(program, problem, setting.joins, "curtailment", curtailed_mw[others], available_mw[others].max(1))
    elif case.series.renewable_min_mw is not None:
        most_mw = np.maximum(setting.forecast.renewable_mw - regroup(case.series.renewable_min_mw, grid.intervals), 0)
        program.require("renewable minimum", curtailed_mw.sum(0), upper=most_mw)
    return curtailed_mw


def plant_contribution(setting: Setting, curtailed_mw: Linear) -> Contribution:
    problem, available_mw = setting.problem, setting.forecast.plants_mw
    point_of, plants = problem.grid.point_of, slice(-len(available_mw), None)
    power_mw = available_mw - curtailed_mw
    most_mw, given_mw = available_mw[:, point_of].max(-1, keepdims=True), power_mw[:, point_of]

    def reserve_mw(surplus: bool, at_hand_mw: Linear) -> Linear:
        answers = source_column(problem.case, "max_reserve_mw", 2, surplus)[plants] > 0
        return counted(setting, "plant reserve", at_hand_mw, most_mw * answers * counts_reserve(problem.case, surplus))

    can_be_lost = Linear.of((most_mw > 0) * source_column(problem.case, "lost_alone", 2)[plants])
    producing = idle_switch(setting, "plant", given_mw, can_be_lost, most_mw)
    reserves_mw = reserve_mw(False, curtailed_mw[:, point_of]), reserve_mw(True, given_mw)
    return always_connected(problem, power_mw, given_mw, *reserves_mw, producing, 0.0)
