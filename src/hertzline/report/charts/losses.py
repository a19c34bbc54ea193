"""What the loss of each unit would do at each instant: nadir (the paper's fig. 7), RoCoF and reserve."""

from dataclasses import replace

import numpy as np

from hertzline.arrays import Floats
from hertzline.audit.losses import loss_names, losses_in, measures, state_of
from hertzline.audit.verdict import Worst
from hertzline.frequency import physics
from hertzline.report.charts.timeline import Timeline
from hertzline.report.drawing.chart import Chart, Level, Trace
from hertzline.report.drawing.colours import GREY, INK, LIMIT, case_colours
from hertzline.report.wording import quantity
from hertzline.solution import Solution

_MOST_LINES = 15
# No grid survives this many Hz, and nadirs near the pole of their formula would flatten every other line.
_LEAST_CEILING = 10.0
_LACKING = "lacking_reserve_mw"


def loss_charts(solution: Solution, timeline: Timeline) -> list[Chart]:
    """Return a chart for each measure that the case has the data for, with a line for all that can be lost."""
    audit, formula = solution.audit, solution.case.limits.nadir_formula
    pieces = [_worst_values(solution, piece) for piece in timeline.pieces()]
    values = {key: np.concatenate([piece[key] for piece in pieces], axis=1) for key in pieces[0]}
    if np.isnan(values[_LACKING]).all():
        return []
    blank = Chart("", "", "Time", "", start=solution.case.series.start, x_ends=(0, solution.case.series.hours))
    charts = []
    if audit.nadir_hz is not None:
        nadir = replace(blank, name="nadir", title="Nadir, by the unit lost", y_label="Deepest drop (Hz)")
        caption = f"How far frequency would fall if the unit tripped ({formula} formula)."
        nadir = replace(nadir, caption=f"{caption} Alike units at one output share a line.")
        ceiling = ceiling_for(audit.nadir_hz.limit)
        charts.append(_against_limit(solution, timeline, nadir, values["nadir_hz"], audit.nadir_hz, "Hz", ceiling))
    rocof = replace(blank, name="rocof", title="RoCoF, by the unit lost", y_label="Rate of fall (Hz/s)")
    rocof = replace(rocof, caption="How fast frequency would begin to fall if the unit tripped.")
    rates, worst = values["rocof_hz_per_s"], audit.rocof_hz_per_s
    # RoCoF has no pole, so every finite value is drawn to scale.
    ceiling = max(ceiling_for(worst.limit), np.ceil(1.1 * rates[np.isfinite(rates)].max(initial=0)))
    charts.append(_against_limit(solution, timeline, rocof, rates, worst, "Hz/s", ceiling))
    reserve = replace(blank, name="reserve", title="Reserve to spare, by the unit lost", y_label="Spare reserve (MW)")
    return [*charts, _spare_reserve(solution, timeline, reserve, values[_LACKING])]


def ceiling_for(limit: float | None) -> float:
    """Return the highest nadir that is drawn to scale."""
    return max(_LEAST_CEILING, 2 * (limit or 0))


def _worst_values(solution: Solution, timeline: Timeline) -> dict[str, Floats]:
    """Each is loss by position, higher is worse, and NaN where there is nothing to lose."""
    case = solution.case
    loss = losses_in(case, state_of(case, solution.schedule, timeline.sampled))
    values = {key: measure(case, loss) for key, measure in measures(case).items() if key != "steady_state_hz"}
    values[_LACKING] = physics.lacking_mw(case, loss, case.limits.steady_state_hz)
    return {key: timeline.highest(np.where(loss.lost_mw > 0, each, np.nan)) for key, each in values.items()}


def _lines(solution: Solution, values: Floats) -> list[tuple[str, str, Floats]]:
    """Return name, colour and values. Past the most lines that can be told apart, the mildest losses become one."""
    names, colours = loss_names(solution.case), case_colours(solution.case)
    peaks = np.fmax.reduce(values, axis=1)
    worst_first = np.argsort(-peaks, kind="stable")[: np.count_nonzero(~np.isnan(peaks))]
    lines = [(names[row], colours[names[row]], values[row]) for row in sorted(worst_first[:_MOST_LINES])]
    if len(others := worst_first[_MOST_LINES:]):
        lines.insert(0, (f"Worst of {len(others)} more", GREY, np.fmax.reduce(values[others], axis=0)))
    return lines


def _against_limit(
    solution: Solution, timeline: Timeline, chart: Chart, values: Floats, worst: Worst, unit: str, ceiling: float
) -> Chart:
    x_h, names = timeline.x_h, loss_names(solution.case)
    traces = [
        Trace(name, x_h, np.where(line > ceiling, np.nan, line), colour)
        for name, colour, line in _lines(solution, values)
    ]
    caption = chart.caption + (" This limit was off." if worst.limit is None else "")
    highest, losers = np.fmax.reduce(values, axis=0), np.nan_to_num(values, nan=-1).argmax(axis=0)
    if len(beyond := np.flatnonzero(highest > ceiling)):
        notes = tuple(f"{names[losers[at]]}: {quantity(highest[at], unit)}" for at in beyond)
        traces.append(Trace("Off the scale", x_h[beyond], np.full(len(beyond), ceiling), LIMIT, "points", notes=notes))
        caption += f" Red points stand for values above {ceiling:g} {unit}, or with no bound at all."
    if worst.unit is not None:
        # The audit's own figure, which holds between the samples too.
        label, height = f"Worst: {quantity(worst.value, unit, 3)}", min(worst.value, ceiling)
        traces.append(Trace(label, [worst.at_h], [height], INK, "points", hover=False))
    levels = () if worst.limit is None else (Level(f"Limit: {worst.limit:g} {unit}", worst.limit),)
    return replace(chart, traces=tuple(traces), levels=levels, caption=caption + timeline.steps_show("the worst"))


def _spare_reserve(solution: Solution, timeline: Timeline, chart: Chart, lacking_mw: Floats) -> Chart:
    limit_hz = solution.case.limits.steady_state_hz
    traces = tuple(Trace(name, timeline.x_h, -line, colour) for name, colour, line in _lines(solution, lacking_mw))
    caption = "The reserve that would remain if the unit tripped, less the output lost"
    if limit_hz is None:
        level = Level("Loss just covered", 0, GREY)
        caption += ". The steady-state limit was off."
    else:
        level = Level(f"Limit: {limit_hz:g} Hz", 0)
        if solution.case.limits.nadir_formula == "governors":
            caption = f"What the other units' droops would give at {limit_hz:g} Hz, less the output lost"
        caption += f", plus the demand that falls away at {limit_hz:g} Hz. Below zero the steady-state limit is broken."
    caption += timeline.steps_show("the worst")
    return replace(chart, traces=traces, levels=(level,), caption=caption, y_from_zero=False)
