"""The flows on the links, and the levels of the reservoirs."""

import numpy as np

from hertzline.case.profiles import available_mw
from hertzline.report.charts.dispatch import extremes_of
from hertzline.report.charts.timeline import Timeline
from hertzline.report.drawing.chart import Chart, Level, Trace
from hertzline.report.drawing.colours import case_colours, nth_colour
from hertzline.solution import Solution


def link_charts(solution: Solution, timeline: Timeline) -> list[Chart]:
    case, colours, traces = solution.case, case_colours(solution.case), []
    for link in case.links:
        name, colour = link.name, colours[link.name]
        traces += extremes_of(name, timeline, solution.schedule.links[name].power_mw, colour)
        for sign, rated_mw in ((1, link.import_mw), (-1, link.export_mw)):
            if rated_mw:
                least_mw = timeline.lowest(timeline.sampled(available_mw(case, name, rated_mw)[:, None]))
                traces.append(Trace(f"{name}, capacity", timeline.x_h, sign * np.asarray(least_mw), colour, "dashed"))
    caption, start = "Positive while it imports." + timeline.steps_show("the highest and the lowest"), case.series.start
    return [Chart("link_flow", "Flow", "Time", "Power (MW)", tuple(traces), caption=caption, start=start)] * bool(
        traces
    )


def reservoir_charts(solution: Solution, timeline: Timeline) -> list[Chart]:
    case, traces, levels = solution.case, [], []
    for index, reservoir in enumerate(case.reservoirs):
        name, colour = reservoir.name, nth_colour(index)
        traces += extremes_of(name, timeline, solution.schedule.reservoirs[name].energy_mwh, colour)
        levels.append(Level(f"{name}, full", reservoir.energy_mwh, colour))
        levels += [Level(f"{name}, minimum", reservoir.min_mwh, colour)] * (reservoir.min_mwh > 0)
    caption = "The energy that the turbines could deliver from it." + timeline.steps_show("the highest and the lowest")
    axes, drawn = ("Time", "Stored energy (MWh)"), (tuple(traces), tuple(levels))
    return [Chart("reservoir_level", "Level", *axes, *drawn, caption=caption, start=case.series.start)] * bool(traces)
