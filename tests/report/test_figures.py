import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from report_cases import ODD_NAMES, with_everything

from hertzline.errors import InputError
from hertzline.io.results.figures import figures, save_figures
from hertzline.report.drawing.chart import Chart, Level, Trace
from hertzline.report.drawing.colours import case_colours
from hertzline.report.drawing.matplotlib_figure import chart_image


def texts_in(svg):
    return {node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


def test_notebooks_and_files_get_the_same_figures(tmp_path):
    solution = with_everything()
    interactive = figures(solution)
    paths = save_figures(solution, tmp_path / "new", format="svg")
    assert [path.stem for path in paths] == list(interactive)
    demand = next(trace for trace in interactive["dispatch"].data if trace.name == "Demand")
    assert demand.y == pytest.approx(9)
    assert "2024-01-15T03:00:00" in interactive["dispatch"].to_json()
    texts = {path.stem: texts_in(path.read_bytes()) for path in paths}
    assert {*ODD_NAMES, "Power (MW)"} <= texts["dispatch"]
    assert set(ODD_NAMES[:2]) <= texts["commitment"]


def test_a_png_shows_each_unit_in_its_colour(tmp_path):
    solution = with_everything()
    (path,) = save_figures(solution, tmp_path, only=["dispatch"])
    pixels = matplotlib.image.imread(path)[..., :3]
    areas = [
        np.isclose(pixels, to_rgb(colour), atol=0.003).all(-1).sum() for colour in case_colours(solution.case).values()
    ]
    # Solid areas of 13, 4, 3 and 6 MWh.
    assert np.divide(areas, sum(areas)) == pytest.approx(np.array([13, 4, 3, 6]) / 26, abs=0.02)


def test_bars_take_their_labels_and_survive_infinite_values():
    bars = (Trace("a", range(4), [1, 2, np.inf, 3], style="bars"), Trace("b", range(4), [2, 1, 1, 1], style="bars"))
    chart = Chart("bars", "$Bars$", "Row", "Cost ($ or $)", bars, (Level("Limit", 2),), columns=ODD_NAMES)
    assert {*ODD_NAMES, "$Bars$", "Cost ($ or $)", "Limit"} <= texts_in(chart_image(chart, "svg"))
    assert chart_image(chart, "svg") == chart_image(chart, "svg")


@pytest.mark.parametrize(
    ("options", "message"), [({"format": "gif"}, "png or svg, not gif"), ({"only": ["nadr"]}, "nadr; it has dispatch")]
)
def test_a_bad_request_is_refused_and_writes_nothing(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        save_figures(with_everything(), tmp_path, **options)
    assert list(tmp_path.iterdir()) == []


def test_the_page_imports_no_plotting_library():
    code = (
        "import sys; from report_cases import with_everything; from hertzline.report.page import solution_page\n"
        "solution_page(with_everything()); print([m for m in ('plotly', 'matplotlib', 'pandas') if m in sys.modules])"
    )
    ended = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert ended.stdout.strip() == "[]", ended.stderr
