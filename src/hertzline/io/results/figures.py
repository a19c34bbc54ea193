"""The figures of a solution's page, for notebooks and as image files."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from hertzline.errors import InputError
from hertzline.io.atomic import require_writable, write_files
from hertzline.report.drawing.chart import Chart
from hertzline.report.drawing.plotly_figure import plotly_figure
from hertzline.report.page import solution_charts
from hertzline.solution import Solution

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_FORMATS = ("png", "svg")


def figures(solution: Solution, *, only: Iterable[str] | None = None) -> dict[str, "Figure"]:
    """Return the figures of the report in its order, or `only` those named, as Plotly figures by name."""
    from plotly.graph_objects import Figure

    return {chart.name: Figure(plotly_figure(chart)) for chart in solution_charts(solution, only)}


def save_figures(
    solution: Solution, folder: str | PathLike[str], *, format: str = "png", only: Iterable[str] | None = None
) -> list[Path]:
    """Write the figures of the report, or `only` those named, as `png` or `svg` files. Return their paths."""
    return save_charts(solution_charts(solution, only), Path(folder), format)


def save_charts(charts: Iterable[Chart], folder: Path, image_format: str) -> list[Path]:
    """Write each chart to a file of its name: all of them, or none."""
    from hertzline.report.drawing.matplotlib_figure import chart_image

    if image_format.lower() not in _FORMATS:
        raise InputError(f"the format of figures is {' or '.join(_FORMATS)}, not {image_format}")
    image_format = image_format.lower()
    require_writable(folder)
    images = {f"{chart.name}.{image_format}": chart_image(chart, image_format) for chart in charts}
    write_files(folder, images)
    return [folder / name for name in images]
