// One run: its verdict, its dispatch, and the trip of any unit at any instant.

import { byId, download, draw, el, figure, fill, money, percent, refit, verdict } from "./parts.js";
import { call, ofRun, Refusal, remember, shownRun, view } from "./store.js";

const HOUR_MS = 3600e3;
const ENTITIES = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&#36;": "$", "&#37;": "%" };
let drawn;

/** Time axes run on the case's own clock, which is handled as UTC so that the browser's zone plays no part. */
const startMs = (run) => Date.parse(`${run.start}Z`);

export async function drawResult() {
  const run = shownRun();
  const facts = el("div.facts", {}, costFact(run), run.measures.map(measureFact));
  fill(byId("headline"), verdict(run, download(run, "results.zip", "Download the results")), facts);
  if (drawn === run.number) return refit(byId("result"));
  const details = await ofRun(run, "details");
  fill(
    byId("trip-unit"),
    details.sources.map(({ name }) => el("option", { value: name }, name)),
  );
  byId("trip-time").max = run.hours * 60;
  await draw(byId("dispatch"), JSON.parse(details.dispatch), { height: 370 });
  byId("result").dataset.run = drawn = run.number;
  const commitment = JSON.parse(details.commitment);
  await draw(byId("commitment"), commitment, { height: 70 + 20 * commitment.layout.yaxis.tickvals.length });
  showTrip(view.trip?.run === run.number ? view.trip.choice : {});
}

function costFact(run) {
  const proof = run.gap === null ? "gap not known" : `at most ${percent(run.gap)} above the least`;
  const title = el("span.quiet", {}, `Cost of run ${run.number}, solved in ${figure(run.seconds, 1)} s`);
  return el("div.card", {}, title, el("b", {}, money(run)), el("span.quiet", {}, proof));
}

function measureFact({ label, unit, value, limit, over, where }) {
  const bound = el("small", {}, limit === null ? " no limit" : ` ${over ? "over its" : ""} limit ${limit}`);
  const worst = el("b", {}, value === null ? figure(value) : `${figure(value, 2)} ${unit}`, bound);
  return el(
    over ? "div.card.bad" : "div.card",
    {},
    el("span.quiet", {}, `${label}, at worst`),
    worst,
    el("span.quiet", {}, where),
  );
}

let asked = 0;

/** Whatever of `unit` and `at_h` is not chosen is taken at its worst. */
async function showTrip(choice) {
  const [run, ticket] = [shownRun(), ++asked];
  remember({ trip: { run: run.number, choice } });
  const trip = await call(`runs/${run.number}/trip?${new URLSearchParams(choice)}`).catch((error) => error);
  if (ticket !== asked) return;
  if (trip instanceof Error && !(trip instanceof Refusal)) throw trip;
  const failed = trip instanceof Refusal;
  const { unit, at_h } = failed ? choice : trip;
  if (unit) byId("trip-unit").value = unit;
  if (at_h !== undefined) pointAt(run, at_h);
  byId("trip-chart").hidden = failed;
  byId("trip-title").textContent = failed ? "" : `${trip.unit} at ${trip.time}`;
  byId("trip-time").ariaValueText = trip.time ?? null;
  if (failed) return fill(byId("trip-words"), trip.message);
  const drops = trip.traces.map(
    ({ name, hz }) => `${figure(trip.nominal_hz - Math.min(...hz), 2)} Hz ${name.toLowerCase()}`,
  );
  const assumed = el(
    "details",
    {},
    el("summary", {}, "The governors are assumed, so their trace is only an illustration"),
    el("p.quiet", {}, trip.assumptions.join(". ")),
  );
  const words = `${figure(trip.lost_mw, 2)} MW is lost. Frequency falls by ${drops.join(", and by ")}.`;
  fill(
    byId("trip-words"),
    words,
    !trip.stable && " The governors' swings do not die down.",
    trip.assumptions.length > 0 && assumed,
  );
  await drawTrip(trip);
}

function pointAt(run, at_h) {
  byId("trip-time").value = at_h * 60;
  const x = new Date(startMs(run) + at_h * HOUR_MS).toISOString().slice(0, 19);
  const line = {
    type: "line",
    x0: x,
    x1: x,
    yref: "paper",
    y0: 0,
    y1: 1,
    line: { color: "#1d2530", width: 1.5, dash: "dot" },
  };
  Plotly.relayout(byId("dispatch"), { shapes: [line] });
}

function drawTrip({ traces, time_s, nominal_hz, limit_hz }) {
  const line = (name, x, y, style) => ({ name, x, y, mode: "lines", line: style, hovertemplate: "%{y:.2f} Hz" });
  const data = traces.map(({ name, hz }, at) => line(name, time_s, hz, { color: ["#1f5fa8", "#8a929c"][at] }));
  const floor = nominal_hz - limit_hz;
  if (limit_hz)
    data.push(line("Limit", [0, time_s.at(-1)], [floor, floor], { color: "#d11f1f", dash: "dash", width: 1.5 }));
  const axis = (text) => ({ title: { text, standoff: 6 }, gridcolor: "#e3e6ea", zeroline: false, automargin: true });
  const legend = { orientation: "h", y: 1, yanchor: "bottom", x: 1, xanchor: "right" };
  const layout = { xaxis: axis("Time since the trip (s)"), yaxis: axis("Frequency (Hz)"), hovermode: "x", legend };
  return draw(byId("trip-chart"), { data, layout: { ...layout, font: byId("dispatch").layout.font } }, { height: 280 });
}

/** Return the name of the area that holds a power, in the stack at an instant. */
function areaAt(chart, ms, mw) {
  const stack = chart.calcdata.filter(([{ trace }]) => trace.stackgroup === "area" && trace.visible === true);
  const top = (points) => (points.find((point) => point.x >= ms) ?? points.at(-1)).y;
  return stack.find((points) => top(points) >= mw)?.[0].trace.name.replace(/&#?\w+;/g, (entity) => ENTITIES[entity]);
}

// Plotly covers the page while a button is down, to follow a drag, and sends a click to the plot only if there was none.
byId("dispatch").addEventListener("click", (event) => {
  if (!event.target.matches(".nsewdrag")) return;
  const [chart, box] = [byId("dispatch"), event.target.getBoundingClientRect()];
  const { xaxis, yaxis } = chart._fullLayout;
  const ms = xaxis.p2c(event.clientX - box.left);
  const unit = areaAt(chart, ms, yaxis.p2c(event.clientY - box.top));
  const minutes = Math.min(Math.max(Math.round((ms - startMs(shownRun())) / 60e3), 0), byId("trip-time").max);
  const canTrip = [...byId("trip-unit").options].some((option) => option.value === unit);
  showTrip({ at_h: minutes / 60, ...(canTrip && { unit }) });
});

for (const id of ["trip-unit", "trip-time"]) {
  byId(id).addEventListener("change", () =>
    showTrip({ unit: byId("trip-unit").value, at_h: byId("trip-time").value / 60 }),
  );
}
byId("trip-worst").addEventListener("click", () => showTrip({}));
