// The side panel: the limits, the solve with its progress, and the list of runs.

import { byId, el, figure, fill, money, percent, tell } from "./parts.js";
import { act, call, commitTyping, desk, isSettled, look, onCommit, shownRun, view } from "./store.js";

const controls = byId("controls");

export function drawSolving() {
  const { draft, runs } = desk.state;
  if (!byId("formula").length)
    fill(
      byId("formula"),
      desk.catalogue.formulas.map((name) => el("option", {}, name)),
    );
  for (const field of controls.querySelectorAll("input:not([data-typed]), select")) {
    if (!isSettled()) break;
    const { setting, option } = field.dataset;
    const text = (setting ? draft.settings[setting] : draft.options[option]) ?? "";
    if (field.type === "checkbox") field.checked = Boolean(text);
    else field.value = field.tagName === "SELECT" ? text || desk.catalogue.usual_formula : text;
    const key = setting?.split(".")[1];
    field.ariaInvalid = draft.problems.some((it) => it.is_error && it.table === "settings" && it.text.includes(key));
  }
  fill(byId("runs"), runs.map(runButton).reverse());
  drawProgress();
}

function runButton(run) {
  const onclick = () => look({ run: run.number, tab: ["open", "case"].includes(view.tab) ? "result" : view.tab });
  const attributes = { onclick, title: run.verdict, "data-key": run.number, "aria-current": run === shownRun() };
  const label = el("span.quiet", {}, run.tone === "bad" && "Failed the audit. ", run.label);
  return el("li", {}, el(`button.${run.tone}`, attributes, `Run ${run.number} `, el("b", {}, money(run)), label));
}

function drawProgress() {
  const { solving, draft } = desk.state;
  const busy = Boolean(solving?.busy);
  if (!busy && document.activeElement === byId("stop")) byId("solve").focus();
  byId("stop").hidden = !busy;
  byId("solve").ariaDisabled = busy;
  const errors = draft.errors ? `${draft.errors} ${draft.errors > 1 ? "errors" : "error"} to mend first.` : "";
  byId("progress").textContent = busy ? progressText(solving) : errors;
}

function progressText({ seconds, cost, bound, compiling, stopping }) {
  if (stopping) return "Stopping…";
  const time = `${figure(seconds, 1)} s`;
  if (compiling) return `Compiling, ${time}\nThis happens once after installing.`;
  if (cost === null) return `Solving, ${time}\nNo schedule yet.`;
  const gap = bound === null ? "" : `, gap ${percent(Math.max(cost - bound, 0) / Math.max(Math.abs(cost), 1))}`;
  return `Solving, ${time}\nBest ${figure(cost)}${gap}`;
}

let following = false;

export async function followSolve() {
  following = true;
  try {
    while (desk.state.solving.busy) {
      const { solving } = await call("progress");
      if (!solving.busy) break;
      desk.state.solving = solving;
      drawProgress();
    }
    desk.state = await call("state");
  } finally {
    following = false;
  }
  const { solving, runs } = desk.state;
  tell(solving.failure, solving.stopping ? "plain" : "bad");
  if (solving.failure) return desk.redraw();
  // Someone who is typing the next change is not pulled away from it.
  const stays = !["open", "case"].includes(view.tab) || document.querySelector("#case [data-typed]");
  return look({ run: runs.length, other: null, tab: stays ? view.tab : "result" });
}

async function solve() {
  commitTyping();
  if (following) return;
  tell("");
  try {
    await act("solve");
  } catch (error) {
    if (!desk.state.draft.errors) throw error;
    await look({ tab: "case" });
    return byId("problems").querySelector("button")?.focus();
  }
  await followSolve();
}

onCommit(controls, (field) => {
  const { setting, option } = field.dataset;
  const text = field.type === "checkbox" ? (field.checked ? "yes" : "") : field.value;
  act(setting ? "setting" : "option", { name: setting ?? option, text });
});
controls.addEventListener("submit", (event) => {
  event.preventDefault();
  solve();
});
addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey) || !desk.state?.draft || byId("ask").open) return;
  event.preventDefault();
  solve();
});
byId("stop").addEventListener("click", () => call("stop", { method: "POST" }));
