// The server holds the case and the runs. The page holds only where the user is looking, which also survives a reload.

import { byId, tell } from "./parts.js";

export const desk = { state: null, catalogue: null, redraw: async () => {} };
export const view = { tab: "case", table: "units", row: 0, ...JSON.parse(sessionStorage.getItem(location.pathname)) };

export function remember(changes) {
  sessionStorage.setItem(location.pathname, JSON.stringify(Object.assign(view, changes)));
}

export function look(changes) {
  remember(changes);
  return desk.redraw();
}

export const shownRun = () => desk.state.runs[view.run - 1] ?? desk.state.runs.at(-1);

/** A failure whose message is written for the user. */
export class Refusal extends Error {}

export async function call(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Refusal("Hertzline does not answer. Is `hertzline serve` still running in its terminal?");
  });
  if (!response.ok) throw new Refusal(`Hertzline answered with error ${response.status}. See its terminal.`);
  const answer = await response.json();
  if (answer.refused) throw new Refusal(answer.refused);
  return answer;
}

addEventListener("unhandledrejection", (event) => {
  tell(event.reason.message);
  if (event.reason instanceof Refusal) event.preventDefault();
});

const kept = new Map();

/** Fetch something of a run, which never changes, once. */
export async function ofRun(run, part) {
  const address = `runs/${run.number}/${part}`;
  if (!kept.has(address)) kept.set(address, await call(address));
  return kept.get(address);
}

let queue = Promise.resolve();
let waiting = 0;
export const isSettled = () => waiting === 0;

/** Send changes one at a time, in the order in which they were made, and draw the state that follows. */
export function send(address, options) {
  waiting += 1;
  byId("working").textContent = "Checking…";
  const turn = queue.then(async () => {
    try {
      return (desk.state = await call(address, { method: "POST", ...options }));
    } catch (error) {
      desk.state = await call("state");
      throw error;
    } finally {
      waiting -= 1;
      if (isSettled()) byId("working").textContent = "";
    }
  });
  queue = turn.catch(() => {});
  return turn.finally(desk.redraw);
}

export function act(name, values = {}) {
  const body = JSON.stringify(values);
  // A small request outlives the page, so what was typed just before a reload is kept.
  return send(`do/${name}`, { body, headers: { "Content-Type": "application/json" }, keepalive: body.length < 15000 });
}

/** Call `commit` when a field is left changed. Until then it is `data-typed`, and redrawing leaves it alone. */
export function onCommit(node, commit) {
  node.addEventListener("input", (event) => (event.target.dataset.typed = "yes"));
  node.addEventListener("change", (event) => {
    if (!event.target.dataset.typed) return;
    delete event.target.dataset.typed;
    commit(event.target);
  });
}

export function commitTyping() {
  document.querySelector("[data-typed]")?.dispatchEvent(new Event("change", { bubbles: true }));
}
