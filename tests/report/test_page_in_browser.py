from dataclasses import replace

import pytest
from browser import find_browser, open_page
from report_cases import ODD_NAMES, with_everything

from hertzline.report.drawing.chart import Chart, Trace
from hertzline.report.drawing.document import Headline, Section, build_page, charts_in
from hertzline.report.page import solution_page, solution_sections


def test_every_chart_is_drawn_offline_with_names_as_text(tmp_path):
    solution = with_everything()
    solution = replace(solution, schedule=replace(solution.schedule, notes=("<i>a note</i>",)))
    seen = open_page(solution_page(solution), tmp_path, zone="Asia/Tokyo")
    charts = seen["charts"]

    assert seen["console"] == []
    assert seen["requests"] == []
    assert list(charts) == [chart.name for chart in charts_in(solution_sections(solution))]
    assert [name for name, chart in charts.items() if not chart["marks"] or not chart["hovers"]] == []
    assert seen["text"].startswith("</script>\n")
    assert "<i>a note</i>" in seen["text"]
    assert charts["commitment"]["y_ticks"] == list(ODD_NAMES[:2])
    for name in ODD_NAMES:
        for chart in ("dispatch", "nadir", "rocof", "reserve"):
            assert name in charts[chart]["legend"]
            assert any(hover.startswith(f"{name}: ") for hover in charts[chart]["hovers"])
    # The reader's own time zone must not move the axis.
    assert charts["dispatch"]["x_ticks"][0] == "00:00Jan 15, 2024"


def test_the_browser_check_sees_errors_and_requests(tmp_path):
    chart = Chart("empty", "Nothing", "x", "y", (Trace("gap", [0, 1], [float("nan")] * 2),))
    page = build_page("Broken", Headline("Broken"), [Section("One", [chart])])
    seen = open_page(page.replace("<h1>", '<img src="missing.png"><script>undefinedName</script><h1>', 1), tmp_path)
    assert any("undefinedName" in line for line in seen["console"])
    assert any("missing.png" in line for line in seen["console"])
    assert seen["charts"]["empty"]["marks"] == 0


@pytest.mark.parametrize(("required", "outcome"), [("1", pytest.fail.Exception), ("", pytest.skip.Exception)])
def test_a_missing_browser_fails_only_where_it_is_required(monkeypatch, tmp_path, required, outcome):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HERTZLINE_REQUIRE_BROWSER", required)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as raised:
        find_browser()
    assert raised.type is outcome
