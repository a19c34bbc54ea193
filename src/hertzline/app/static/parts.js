// Small pieces that every screen uses. Text reaches the page only as text nodes, so nothing of a user's is ever markup.

export const byId = (id) => document.getElementById(id);

/** Build an element from "tag.class.class", its attributes or handlers, and its children. */
export function el(kind, attributes = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

/** Replace those children that differ, so that a click under way is not lost. Focus stays on the same `data-key`. */
export function fill(node, ...children) {
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  const [old, wanted] = [[...node.childNodes], children.flat().filter(Boolean)];
  wanted.forEach((child, at) => {
    if (!old[at]) node.append(child);
    else if (!(child instanceof Node && child.isEqualNode(old[at]))) old[at].replaceWith(child);
  });
  for (const child of old.slice(wanted.length)) child.remove();
  if (key) node.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus();
}

export function figure(value, decimals = 0, signDisplay = "negative") {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value === null ? "unbounded" : value.toLocaleString("en", { ...digits, signDisplay });
}

export const money = (run) => `${figure(run.cost, Math.abs(run.cost) < 1000 ? 2 : 0)} ${run.currency}`.trim();

/** A gap is a promise, so it rounds up. */
export const percent = (gap) => `${figure(Math.ceil(1e4 * gap - 1e-6) / 100, 2)}%`;

export function table(header, rows, kind = "") {
  const line = (tag, cells) =>
    el(
      "tr",
      {},
      cells.map((cell) => el(tag, tag === "th" ? { scope: "col" } : {}, cell)),
    );
  const body = el(
    "tbody",
    {},
    rows.map((cells) => line("td", cells)),
  );
  return el(`table.figures.${kind}`, {}, el("thead", {}, line("th", header)), body);
}

export function verdict(run, ...extras) {
  const notes =
    run.notes.length > 0 &&
    el(
      "ul",
      {},
      run.notes.map((note) => el("li", {}, note)),
    );
  const line = el("div.row", {}, el("strong", {}, run.verdict), el("span.push.row", {}, extras));
  return el(`div.banner.verdict.${run.tone}`, {}, line, notes);
}

export const download = (run, name, label) =>
  el("a.button", { href: `runs/${run.number}/${name}`, download: "", "data-key": name }, label);

/** Show a message above the screens, or none. */
export function tell(text, tone = "bad") {
  const close = el("button.push", { onclick: () => tell("") }, "Close");
  fill(byId("message"), text && el(`div.banner.${tone}`, {}, el("span", {}, text), close));
}

/** Open a form of [name, label, {value, placeholder, choices, suggestions}]. It stays open while `accept` throws. */
export function ask({ title, words = "", fields, button, accept }) {
  const dialog = byId("ask");
  const part = (selector) => dialog.querySelector(selector);
  const texts = { h2: title, p: words, ".primary": button, ".refusal": "" };
  for (const [selector, text] of Object.entries(texts)) part(selector).textContent = text;
  part(".fields").replaceChildren(...fields.map(field));
  part("button").onclick = () => dialog.close();
  part("form").onsubmit = async (event) => {
    event.preventDefault();
    if (part(".primary").ariaBusy) return;
    part(".primary").ariaBusy = "true";
    try {
      await accept(Object.fromEntries(new FormData(event.target)));
      dialog.close();
    } catch (error) {
      part(".refusal").textContent = error.message;
    }
    part(".primary").ariaBusy = null;
  };
  dialog.showModal();
}

function field([name, label, { choices, suggestions = [], ...attributes } = {}]) {
  const options = (pairs) => pairs.map(([value, text]) => el("option", { value }, text));
  if (choices) return el("label", {}, label, el("select", { name }, options(choices)));
  const list = el("datalist", { id: `${name}-list` }, options(suggestions));
  return el(
    "label",
    {},
    label,
    el("input", { name, ...attributes, ...(suggestions.length && { list: list.id }) }),
    list,
  );
}

/** Draw a figure of the report at the size of this page. */
export function draw(node, { data, layout }, changes = {}) {
  const look = { title: null, margin: { l: 50, r: 10, t: 8, b: 40 }, font: { ...layout.font, size: 11.5 } };
  const config = { responsive: true, displayModeBar: false, showTips: false };
  return Plotly.react(node, data, { ...layout, ...look, ...changes }, config);
}

/** Redraw the charts whose room changed while they were hidden. Redrawing the others would slow a solve down. */
export function refit(node) {
  for (const chart of node.querySelectorAll(".js-plotly-plot:not([hidden])")) {
    if (Math.abs(chart.firstElementChild.querySelector("svg").clientWidth - chart.clientWidth) > 1)
      Plotly.Plots.resize(chart);
  }
}
