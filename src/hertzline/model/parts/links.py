"""Interconnectors: a smooth flow, its price, and its fast response."""

import numpy as np

from hertzline.arrays import Floats
from hertzline.case import Case
from hertzline.case.profiles import available_mw, counts_reserve, means_of
from hertzline.model.joins import keep_smooth, pin_start, steps_at_knots
from hertzline.model.parts.contribution import Contribution, Setting, always_connected, counted, idle_switch
from hertzline.solvers.linear import Linear


def link_prices(case: Case) -> Floats:
    """Return the price of each link's energy in each interval."""
    prices = [means_of(case, f"{link.name}_price", link.cost_per_mwh) for link in case.links]
    return np.reshape(prices, (-1, case.intervals))


def link_ceilings_mw(case: Case, way: str) -> Floats:
    """Return the most that each link can `import` or `export` in each interval."""
    ceilings_mw = [available_mw(case, link.name, getattr(link, f"{way}_mw")) for link in case.links]
    return np.reshape(ceilings_mw, (-1, case.intervals))


def add_links(setting: Setting) -> Contribution:
    program, problem = setting.program, setting.problem
    case, grid, links = problem.case, problem.grid, problem.case.links
    most_in_mw, most_out_mw = (link_ceilings_mw(case, way)[..., None] for way in ("import", "export"))
    imported_mw, exported_mw = (
        program.variables(np.array([[getattr(link, name)] for link in links]), knot=grid.knot)
        for name in ("import_mw", "export_mw")
    )
    power_mw = imported_mw - exported_mw
    flow_mw = power_mw[:, grid.point_of]
    program.require("link capacity", flow_mw, lower=-most_out_mw, upper=most_in_mw)
    program.minimise(power_mw * grid.weighted(link_prices(case)))
    _limit_changes(setting, power_mw)

    caps_mw = [np.inf if link.max_reserve_mw is None else link.max_reserve_mw for link in links]
    responds = np.reshape([link.response_s is not None for link in links], (-1, 1, 1))
    most_mw = np.minimum(np.reshape(caps_mw, (-1, 1, 1)), most_in_mw + most_out_mw) * responds
    return always_connected(
        problem,
        power_mw,
        imported_mw[:, grid.point_of],
        counted(setting, "link reserve", most_in_mw - flow_mw, most_mw * counts_reserve(case, False)),
        counted(setting, "link room", most_out_mw + flow_mw, most_mw * counts_reserve(case, True)),
        idle_switch(setting, "import", flow_mw, Linear.of(most_in_mw > 0), most_in_mw),
        idle_switch(setting, "export", -flow_mw, Linear.of(most_out_mw > 0), most_out_mw, surplus=True),
    )


def _limit_changes(setting: Setting, power_mw: Linear) -> None:
    program, problem, joins = setting.program, setting.problem, setting.joins
    grid, links = problem.grid, problem.case.links
    ramp, range_mw = np.array([(link.ramp_mw_per_h, link.import_mw + link.export_mw) for link in links], float).T
    limited, ramp = ~np.isnan(ramp)[:, None], np.nan_to_num(ramp)[:, None]
    states = [(link.initial_power_mw, link.initial_slope_mw_per_h) for link in links]
    first_mw = np.array(states, float)[:, :1]
    if grid.split or not grid.degree:
        steps_mw = Linear.join([power_mw[:, :1] - np.nan_to_num(first_mw), steps_at_knots(problem, power_mw)], 1)
        has_past = (~np.isnan(first_mw) & setting.is_pinned) | (np.arange(grid.intervals) > 0)
        hours = joins.hours if grid.degree else Linear.of(np.full(grid.intervals, grid.interval_h))
        program.within("link change", steps_mw, hours * ramp, where=limited & has_past)
    if grid.degree:
        keep_smooth(program, problem, joins, "link", power_mw, range_mw)
        most_mw = ramp[..., None] * grid.interval_h / grid.degree
        steps_mw = power_mw[:, grid.point_of[:, 1:]] - power_mw[:, grid.point_of[:, :-1]]
        program.require("link ramp", steps_mw, lower=-most_mw, upper=most_mw, where=limited[..., None])
        if setting.is_pinned:
            pin_start(program, problem, joins, "link", power_mw, range_mw, states)
