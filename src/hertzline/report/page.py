"""The page of one solution."""

from dataclasses import replace

from hertzline.report.charts.band import band_charts
from hertzline.report.charts.commitment import commitment_chart
from hertzline.report.charts.dispatch import battery_charts, dispatch_chart, shortfall_charts
from hertzline.report.charts.fit import fit_charts
from hertzline.report.charts.losses import loss_charts
from hertzline.report.charts.network import link_charts, reservoir_charts
from hertzline.report.charts.prices import price_charts
from hertzline.report.charts.shedding import shedding_parts
from hertzline.report.charts.timeline import Timeline
from hertzline.report.charts.trip import trip_parts
from hertzline.report.drawing.chart import Chart
from hertzline.report.drawing.document import Section, build_page
from hertzline.report.orders import orders_section
from hertzline.report.summary import cost_table, fuel_tables, limits_table, scenario_tables, solution_headline
from hertzline.solution import Solution

_SEE_COMPARE = (
    "Cost against the nadir limit takes one solve for each limit. To run them and draw it, use: "
    "hertzline compare CASE --out DIR"
)


def solution_page(solution: Solution) -> str:
    """Return one HTML page, which works offline, with the verdict, the cost and every figure."""
    return build_page(solution.case.name or "Schedule", solution_headline(solution), solution_sections(solution))


def solution_sections(solution: Solution) -> list[Section]:
    """Return everything below the headline. A section that does not apply has no parts."""
    if not solution.audit.cost_parts:
        return []  # The audit could not read the schedule, and its fault says why.
    timeline = Timeline.of(solution.schedule)
    return [
        Section("Summary", [limits_table(solution), cost_table(solution), *fuel_tables(solution), _SEE_COMPARE]),
        Section("Schedule", _schedule_charts(solution, timeline)),
        Section("Batteries", battery_charts(solution, timeline)),
        Section("Links", link_charts(solution, timeline)),
        Section("Reservoirs", reservoir_charts(solution, timeline)),
        Section("Scenarios", scenario_tables(solution)),
        Section("Operating rule", band_charts(solution)),
        Section("Frequency", loss_charts(solution, timeline)),
        Section("Worst trip", trip_parts(solution)),
        Section("Load shedding", shedding_parts(solution, timeline)),
        Section("Prices", price_charts(solution, timeline)),
        Section("Fit", fit_charts(solution)),
        orders_section(solution),
    ]


def _schedule_charts(solution: Solution, timeline: Timeline) -> list[Chart]:
    charts = [dispatch_chart(solution, timeline)]
    if timeline.period_h is not None:
        worst = solution.audit.nadir_hz or solution.audit.rocof_hz_per_s
        day = dispatch_chart(solution, Timeline.around(solution.schedule, worst.at_h))
        charts.append(replace(day, name="dispatch_worst_day", title="Dispatch in the 24 hours around the worst trip"))
    return [*charts, *shortfall_charts(solution, timeline), commitment_chart(solution)]
