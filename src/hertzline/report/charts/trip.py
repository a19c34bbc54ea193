"""The worst trip: its frequency trace, and eq. 19 against its approximation (the paper's fig. 5)."""

import numpy as np

from hertzline.arrays import Floats
from hertzline.audit.losses import loss_names, losses_in, state_at, state_of
from hertzline.audit.verdict import Worst
from hertzline.bernstein import evaluate
from hertzline.frequency.loss import Loss, map_loss
from hertzline.frequency.physics import conservative_nadir_hz, drop_trace_hz, nadir_hz
from hertzline.report.charts.losses import ceiling_for
from hertzline.report.charts.timeline import JUST_BEFORE, Timeline
from hertzline.report.drawing.chart import Chart, Level, Trace
from hertzline.report.drawing.colours import GREY, INK, case_colours
from hertzline.report.wording import quantity, when
from hertzline.solution import Solution

_TRACE_POINTS = 301


def trip_parts(solution: Solution) -> list[Chart | str]:
    """Return the figures of the trip with the deepest nadir, or say why one cannot be drawn."""
    worst = solution.audit.nadir_hz
    if worst is None:
        return ["The nadir and the frequency trace need reserve_delivery_s under [system], which this case lacks."]
    if worst.unit is None:
        return ["Nothing that can be lost produces any power."]
    trace = _trace_chart(solution, worst, worst.unit)
    if solution.schedule.degree == 0:
        return [trace, "In blocks, the paper's eq. 19 and its approximation, eq. 21, are the same."]
    return [trace, _approximation_chart(solution, worst, worst.unit)]


def _worst_loss(solution: Solution, name: str, at_h: float) -> Loss:
    """At a knot the line-up may change, so take the worse side of the instant."""
    case, row = solution.case, loss_names(solution.case).index(name)
    sides_h = np.clip(at_h + np.array([0, -JUST_BEFORE, JUST_BEFORE]), 0, case.series.hours)
    sides = map_loss(losses_in(case, state_at(case, solution.schedule, sides_h)), lambda values: values[row])
    side = int(nadir_hz(case, sides).argmax())
    return map_loss(sides, lambda values: values[side])


def _trace_chart(solution: Solution, worst: Worst, name: str) -> Chart:
    case, loss = solution.case, _worst_loss(solution, name, worst.at_h)
    nominal_hz, delivery_s = case.system.nominal_frequency_hz, case.system.reserve_delivery_s or 0
    ceiling_hz = ceiling_for(worst.limit)
    at_s = np.linspace(0, 2 * delivery_s, _TRACE_POINTS)
    drop_hz = drop_trace_hz(case, loss, at_s)
    # The first point past the ceiling is kept, on it: with no inertia left, that fall is the whole trace.
    frequency_hz = np.where(np.cumsum(drop_hz > ceiling_hz) > 1, np.nan, nominal_hz - np.minimum(drop_hz, ceiling_hz))
    trace = Trace(f"Loss of {name}", at_s, frequency_hz, case_colours(case)[name])
    levels = [] if worst.limit is None else [Level(f"Limit: {nominal_hz - worst.limit:g} Hz", nominal_hz - worst.limit)]
    caption = (
        f"{quantity(float(loss.lost_mw), 'MW')} is lost; {quantity(float(loss.inertia_mws), 'MW s', 1)} of inertia "
        f"and {quantity(float(loss.reserve_mw + sum(loss.fast_mw)), 'MW')} of reserve remain. The units' reserve "
        f"arrives linearly over {delivery_s:g} s. "
    )
    if drop_hz[-1] > ceiling_hz:
        caption += f"Frequency collapses; the trace is cut off at {nominal_hz - ceiling_hz:g} Hz."
    elif drop_hz[-1] > drop_hz[-2] + 1e-9:
        caption += "Frequency is still falling at the end of the trace."
    else:
        caption += f"Frequency falls by {quantity(drop_hz[-1], 'Hz')}; the recovery is not modelled."
    if case.limits.nadir_formula == "conservative" and drop_hz[-1] + 0.005 < worst.value <= ceiling_hz:
        levels.append(Level(f"Formula: {nominal_hz - worst.value:.2f} Hz", nominal_hz - worst.value, GREY))
        caption += f" The conservative formula, by which the schedule is judged, gives {quantity(worst.value, 'Hz')}."
    return Chart(
        "worst_trip",
        f"Frequency after the loss of {name} at {when(case, worst.at_h)}",
        "Time since the trip (s)",
        "Frequency (Hz)",
        (trace,),
        tuple(levels),
        caption=caption,
        y_from_zero=False,
        x_ends=(0, at_s[-1]),
    )


def _approximation_chart(solution: Solution, worst: Worst, name: str) -> Chart:
    case, row = solution.case, loss_names(solution.case).index(name)
    timeline, ceiling_hz = Timeline.around(solution.schedule, worst.at_h), ceiling_for(worst.limit)
    coefficients = losses_in(case, state_of(case, solution.schedule, timeline.part))
    samples = losses_in(case, state_of(case, solution.schedule, timeline.sampled))
    samples = map_loss(samples, lambda values: values[row])
    # Eq. 21 is eq. 19 taken at each Bernstein coefficient.
    approximation = conservative_nadir_hz(case, map_loss(coefficients, lambda values: values[row]))

    def drawn(nadirs_hz: Floats) -> Floats:
        return np.where((samples.lost_mw > 0) & (nadirs_hz <= ceiling_hz), nadirs_hz, np.nan).ravel()

    eq_19 = drawn(conservative_nadir_hz(case, samples))
    eq_21 = drawn(evaluate(np.where(np.isinf(approximation), np.nan, approximation), timeline.tau))
    caption = "Eq. 19 of the paper is the conservative formula. Eq. 21, which labels the learned limit's data, takes "
    caption += "it at each Bernstein coefficient."
    if not np.isnan(apart_hz := np.fmax.reduce(np.abs(eq_19 - eq_21))):
        caption += f" Here they differ by up to {quantity(apart_hz, 'Hz', 3)}."
    if case.storage:
        caption += " Both include the batteries' fast reserve."
    if worst.value > ceiling_hz:
        caption += f" Values above {ceiling_hz:g} Hz are left out."
    if len(timeline.intervals) < solution.schedule.intervals:
        caption += " The run is long, so only the 24 hours around the worst trip are drawn."
    return Chart(
        "nadir_approximation",
        f"Nadir for the loss of {name}: eq. 19 and its approximation",
        "Time",
        "Deepest drop (Hz)",
        (
            Trace("Eq. 19", timeline.x_h, eq_19, case_colours(case)[name]),
            Trace("Eq. 21", timeline.x_h, eq_21, INK, "dashed"),
        ),
        caption=caption,
        start=case.series.start,
    )
