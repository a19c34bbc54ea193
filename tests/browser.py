"""Open a page in headless Chromium and report what it shows."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

# Runs once the page has drawn its charts. It hovers over the middle point of every series.
PROBE = """
<script>
document.addEventListener("chartsdrawn", () => {
  const texts = (box, selector) => [...box.querySelectorAll(selector)].map((node) => node.textContent);
  const charts = {};
  for (const box of document.querySelectorAll(".chart")) {
    const hovers = [];
    box.data.forEach((trace, curveNumber) => {
      if (!trace.hovertemplate) return;
      const drawn = box.calcdata[curveNumber].flatMap((point, at) => (Number.isFinite(point.y ?? point.p) ? at : []));
      if (!drawn.length) return;
      const pointNumber = drawn[drawn.length >> 1];
      Plotly.Fx.unhover(box);
      Plotly.Fx.hover(box, [{ curveNumber, pointNumber }]);
      hovers.push(...texts(box, ".hoverlayer text"));
    });
    charts[box.dataset.name] = {
      marks: [...box.querySelectorAll(".cartesianlayer .trace path")].filter((path) => {
        const { width, height } = path.getBBox();
        return width + height > 0;
      }).length,
      legend: texts(box, ".infolayer .legendtext"),
      x_ticks: texts(box, ".xtick text"),
      y_ticks: texts(box, ".ytick text"),
      hovers,
    };
  }
  const found = document.createElement("pre");
  found.id = "found";
  found.textContent = JSON.stringify({
    charts,
    text: document.body.innerText,
    requests: performance.getEntriesByType("resource").map((entry) => entry.name),
  });
  document.body.replaceChildren(found);
});
</script>
"""
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --enable-logging=stderr --window-size=1200,900 "
    "--virtual-time-budget=60000 --dump-dom"
)


def find_browser():
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    if os.environ.get("HERTZLINE_REQUIRE_BROWSER") == "1":
        pytest.fail("HERTZLINE_REQUIRE_BROWSER is 1, but Chromium is not on PATH")
    pytest.skip("Chromium is not on PATH")


def open_page(html, folder, zone="UTC"):
    """Return `charts` (by name: marks, legend, x_ticks, y_ticks, hovers), `text`, `requests` and `console`.

    A request that the page's policy blocks is a line of `console`.
    """
    command = [find_browser(), *FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    page = folder / "page.html"
    page.write_text(html.replace("</head>", PROBE + "</head>", 1), encoding="utf-8")
    ended = subprocess.run(
        [*command, page.as_uri()], capture_output=True, encoding="utf-8", timeout=180, env=os.environ | {"TZ": zone}
    )
    console = [line for line in ended.stderr.splitlines() if ":CONSOLE" in line]
    found = re.search(r'<pre id="found">(.*?)</pre>', ended.stdout, re.DOTALL)
    assert found, f"the page never finished drawing: {console or ended.stderr[-2000:]}"
    return json.loads(unescape(found[1])) | {"console": console}
