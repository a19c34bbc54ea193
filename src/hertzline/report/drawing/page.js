for (const button of document.querySelectorAll("button.print")) {
  const choose = (alone) => {
    document.body.classList.toggle("part", alone);
    button.parentElement.classList.toggle("chosen", alone);
  };
  button.addEventListener("click", () => {
    choose(true);
    print();
  });
  addEventListener("afterprint", () => choose(false));
}

(async () => {
  const { figures, times } = JSON.parse(document.getElementById("figures").textContent);
  const boxes = document.querySelectorAll(".chart");
  boxes.forEach((box, index) => (box.style.height = `${figures[index].layout.height}px`));
  for (const [index, { data, layout }] of figures.entries()) {
    // One chart at a time, so that the verdict can be read while the rest is drawn.
    await new Promise((resume) => setTimeout(resume));
    for (const trace of data) {
      for (const key of ["x", "base"]) {
        if (trace[key]?.times !== undefined) trace[key] = times[trace[key].times];
      }
    }
    await Plotly.newPlot(boxes[index], data, layout, {
      responsive: true,
      displaylogo: false,
      showSendToCloud: false,
      modeBarButtonsToRemove: ["select2d", "lasso2d"],
      toImageButtonOptions: { filename: boxes[index].dataset.name },
    });
  }
  document.dispatchEvent(new Event("chartsdrawn"));
})();
