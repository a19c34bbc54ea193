"""Operating cost against expected load shedding on La Palma's winter day, and what counting on the relays saves.

python benchmarks/shedding.py [FIGURE.png]
"""

import sys
from pathlib import Path

import hertzline
from hertzline.report.drawing.chart import Chart, Trace
from hertzline.report.drawing.colours import nth_colour
from hertzline.report.drawing.matplotlib_figure import chart_image

PRICES_PER_MW = (0, 20_000, 100_000, 300_000, 1_000_000)


def show(label: str, case: hertzline.Case, **options: float) -> tuple[float, float]:
    solution = hertzline.solve(case, **options)
    shed = hertzline.shedding_of(case, solution.schedule)
    print(
        f"| {label} | {solution.schedule.cost:,.0f} | {shed.expected_mw_per_year:.1f} | {shed.worst.value:.1f} | "
        f"{solution.seconds:.1f} s |{'' if solution.secure else ' FAILED THE AUDIT'}",
        flush=True,
    )
    return shed.expected_mw_per_year, solution.schedule.cost


if __name__ == "__main__":
    island, traces = hertzline.example_case("la-palma-governors"), []
    with_battery = island.replace(storage=hertzline.example_case("la-palma-battery").storage)
    print("| Schedule | Operating cost | MW shed a year | Worst, MW | Time |")
    show("counting on the relays", island.with_limits(count_relays=True))
    for name, case, gap in (("no battery", island, 0.001), ("a 4 MW battery", with_battery, 0.01)):
        priced = {price: case.replace(costs={"shedding_cost_per_mw": price}) for price in PRICES_PER_MW}
        points = [show(f"{name}, {price:,} a MW", each, gap=gap) for price, each in priced.items()]
        traces.append(Trace(name, *zip(*points, strict=True), nth_colour(len(traces)), "line+points"))
    caption = (
        f"From right to left, each MW that is shed costs {', '.join(f'{price:,}' for price in PRICES_PER_MW)} EUR."
    )
    labels = "Operating cost against expected shedding", "Expected shedding (MW a year)", "Cost of the day (EUR)"
    for path in sys.argv[1:]:
        Path(path).write_bytes(
            chart_image(Chart("", *labels, tuple(traces), caption=caption, y_from_zero=False), "png")
        )
