// Starts the page, and joins the inputs to the answer.

import { button, byId, el, fill } from "./dom.js";
import { drawPanel, showHelp } from "./form/panel.js";
import { label } from "./format.js";
import { askForKey } from "./key.js";
import { editAsJson, linkTo, readLink, showShare } from "./share.js";
import { sheetFor } from "./sheet.js";
import { clearAnswer, markStale, showProblem, solve } from "./solving.js";
import { lawsOf, loadSpec, models, operations } from "./spec.js";

let sheet;
/** The last sheet that had laws: where a fitted one goes. */
let modelSheet;

const fileReader = () => [...operations.values()].find((each) => each.csvOptions);

function show(next, message) {
  if (next !== sheet) byId("fields").scrollTop = 0;
  sheet = next;
  fill(byId("help"));
  if (lawsOf(sheet.model).size) modelSheet = sheet;
  for (const tab of byId("models").children) tab.setAttribute("aria-current", tab.value === sheet.model.name);
  byId("open-json").hidden = Boolean(sheet.file);
  drawPanel(sheet, actions);
  clearAnswer(message);
}

async function solveSheet({ reveal = false } = {}) {
  const { sent } = sheet;
  const solving = solve(sent, actions);
  // On a narrow screen the answer is below the form, out of sight.
  const outcome = byId("outcome");
  const isBelow = outcome.offsetLeft === byId("inputs").offsetLeft;
  if (reveal && isBelow && outcome.getAttribute("aria-busy") === "true") outcome.scrollIntoView();
  if (!(await solving)) return;
  history.replaceState(null, "", linkTo(sent) ?? location.pathname);
  if (reveal && isBelow) outcome.scrollIntoView();
}

/** An example or a fit is quick. What the user wrote may not be, so it waits to be asked for. */
function open(next) {
  show(next);
  if ((sheet.example || sheet.file) && !sheet.operation.analysis) solveSheet();
}

const actions = {
  changed: markStale,
  modelChanged() {
    sheet.example = null;
    if (byId("example")) byId("example").selectedIndex = 0;
    markStale();
  },
  useExample(example) {
    sheet.useExample(example);
    open(sheet);
  },
  ask(operation) {
    sheet.operation = operation;
    open(sheet);
  },
  useFile(file) {
    const next = sheetFor(fileReader());
    Object.assign(next, { file, options: {}, example: null });
    show(next);
    if (file) solveSheet({ reveal: true });
  },
  request: () => sheet.base,
  /** Changes some fields of the model's request, and solves it. */
  async amend(changes) {
    const wasAnalysis = sheet.operation.analysis;
    sheet.restore(sheet.model, { ...sheet.base, ...changes });
    if (wasAnalysis) show(sheet);
    else drawPanel(sheet, actions);
    await solveSheet();
  },
  /** The last model that had laws, with a copy of its request. */
  lawTaker: () => ({ model: modelSheet.model, base: structuredClone(modelSheet.base) }),
  /** Puts a request into the form of a model, and solves it. */
  solveModel(model, request) {
    sheetFor(model).restore(model, request);
    show(sheetFor(model));
    byId("outcome").focus({ preventScroll: true });
    solveSheet({ reveal: true });
  },
};

/** Nothing is solved: opening someone's link must not start their work on the server. */
function followLink() {
  try {
    const link = readLink();
    if (!link) return false;
    sheetFor(link.operation).restore(link.operation, link.request);
    show(sheetFor(link.operation), "These inputs come from the link. Choose Solve to see the answer.");
  } catch (error) {
    const fresh = sheetFor(models()[0]);
    fresh.useExample(fresh.model.examples[0]);
    show(fresh);
    showProblem({
      title: "This link cannot be read",
      message: `It may have been cut short. ${error.message}`,
    });
  }
  return true;
}

function listen() {
  byId("inputs").onsubmit = (event) => {
    event.preventDefault();
    solveSheet({ reveal: true });
  };
  for (const event of ["focusin", "pointermove"]) byId("fields").addEventListener(event, showHelp);
  byId("open-key").onclick = () => askForKey("Needed only if this server has keys switched on.");
  byId("open-share").onclick = () => showShare(sheet.sent);
  byId("open-json").onclick = () =>
    editAsJson(sheet.sent.request, (request) => {
      sheet.restore(sheet.operation, request);
      show(sheet);
    });
  addEventListener("hashchange", followLink);
  addEventListener(
    "dragover",
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    actions.useFile(event.dataTransfer.files[0]);
  });
}

function tabFor(operation) {
  const tab = button(null, () => open(sheetFor(operation)), {
    kind: "tab",
    value: operation.name,
    title: operation.summary,
  });
  return fill(tab, el("strong", {}, label(operation.name)), el("span", {}, operation.summary));
}

try {
  await loadSpec();
  modelSheet = sheetFor(models()[0]);
  fill(byId("models"), [...models(), fileReader()].filter(Boolean).map(tabFor));
  listen();
  if (!followLink()) open(modelSheet);
} catch (error) {
  showProblem({ title: "The page could not start", message: error.message });
}
