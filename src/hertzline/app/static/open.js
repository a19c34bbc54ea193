// Opening an example, a case, or downloads.

import { ask, byId, el, fill, tell } from "./parts.js";
import { act, desk, look, Refusal, send } from "./store.js";

const FOUND = "found from the file";
const IMPORT_FIELDS = [
  ["demand", "Column of demand", { placeholder: FOUND }],
  ["renewables", "Renewable columns (a; b, or none)", { placeholder: FOUND }],
  ["start", "From", { placeholder: "the first row" }],
  ["hours", "Hours", { placeholder: "all" }],
  ["peak_mw", "Scale to a peak of, MW", { placeholder: "not scaled" }],
  ["time_zone", "Time zone", { placeholder: "such as Atlantic/Canary" }],
  [
    "day_first",
    "01/02 is",
    {
      choices: [
        ["", FOUND],
        ["true", "1 February"],
        ["false", "2 January"],
      ],
    },
  ],
  [
    "stamps",
    "Times mark a step's",
    {
      choices: [
        ["", FOUND],
        ["start", "start"],
        ["end", "end"],
      ],
    },
  ],
  [
    "decimal",
    "Decimal mark",
    {
      choices: [
        ["", FOUND],
        [".", "point"],
        [",", "comma"],
      ],
    },
  ],
  ["max_gap_minutes", "Fill gaps of up to, minutes", { placeholder: "60" }],
  [
    "conflicts",
    "Rows that disagree are",
    {
      choices: [
        ["", "an error"],
        ["gap", "a gap"],
      ],
    },
  ],
];

export function drawOpen() {
  const card = ([name, words]) =>
    el("button", { onclick: () => openExample(name), "data-key": name }, el("b", {}, name), el("span", {}, words));
  fill(byId("examples"), desk.catalogue.examples.map(card));
  byId("credit").textContent = desk.catalogue.credit;
}

async function openExample(name) {
  await act("example", { name });
  await showCase([], "units");
}

function showCase(notes, table) {
  tell(notes.join("\n"), "plain");
  const faulty = desk.state.draft.problems.find((problem) => problem.is_error && problem.table);
  return look({ tab: "case", table: faulty?.table ?? table, row: faulty?.row ?? 0 });
}

function upload(files, choices = {}) {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  for (const [name, text] of Object.entries(choices)) body.append(name, text);
  return send("upload", { body });
}

async function openFiles(files) {
  const most = desk.catalogue.most_bytes;
  if (files.reduce((bytes, file) => bytes + file.size, 0) > most) {
    throw new Refusal(`That is above the limit of ${most / 1e6} MB.`);
  }
  const answer = await upload(files);
  if (!answer.needs_choices) return showCase(answer.notes, "units");
  ask({
    title: `Use ${files.length > 1 ? `${files.length} downloads` : files[0].name} as the series`,
    words: "It replaces the demand and renewables of this case. Most downloads need none of these fields.",
    fields: IMPORT_FIELDS,
    button: "Import",
    accept: async (choices) => showCase((await upload(files, choices)).notes, "series"),
  });
}

byId("choose").addEventListener("click", () => byId("files").click());
byId("files").addEventListener("change", (event) => {
  const files = [...event.target.files];
  event.target.value = "";
  if (files.length) openFiles(files);
});
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const hasFolder = [...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory);
  if (hasFolder) tell("Open the folder, and drop the files that are in it.");
  else openFiles([...event.dataTransfer.files]);
});
