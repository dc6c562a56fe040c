// What the user can do, beyond changing a field.

import { announce, byId } from "./dom.js";
import { askWhereLawGoes } from "./form/destinations.js";
import { blankErrors, errorsOf, focusOn, placeAt, typingErrors, unfoldTo } from "./form/errors.js";
import { operationName } from "./names.js";
import { curveRequest, curveView } from "./results/over-time.js";
import { readLink, showInAddress } from "./share.js";
import { models, operations } from "./spec.js";
import { changed } from "./state/changes.js";
import { isAlike, isRunning, outcomeOf, refuse, runsOf, start } from "./state/runs.js";
import { open, openSheet, sheetFor } from "./state/sheets.js";

/** A curve that took less is plotted again with each answer. A slower one waits to be asked for. */
const REPLOT_SECONDS = 2;

const isInSight = (run) => openSheet().operation.name === run.view;

/** On a narrow screen the answer is below the form, out of sight. */
function revealOutcome() {
  if (byId("outcome").offsetLeft === byId("inputs").offsetLeft) byId("outcome").scrollIntoView();
  else byId("outcome").scrollTop = 0;
}

function goToProblem(run) {
  const asked = byId("columns").querySelector(".asked");
  const places = errorsOf(run, openSheet().sent)
    .map(({ pointer }) => placeAt(byId("fields"), pointer))
    .filter(Boolean);
  places.forEach(unfoldTo);
  if (asked || !places.length) revealOutcome();
  if (asked) asked.focus({ preventScroll: true });
  else focusOn(places[0]);
}

function plot({ sent, inputs }) {
  return start(curveView(sent), curveRequest(sent, inputs.span), { of: sent });
}

function begin({ sent }) {
  const form = byId("fields");
  const [mistyped, blanks] = [typingErrors(form), blankErrors(form)];
  // A blank is sure to be refused, so it is sent, and comes back with the request's other errors.
  if (!mistyped.length) return start(sent.operation, sent, { ownErrors: blanks });
  const own = [...mistyped, ...blanks];
  const held = errorsOf(outcomeOf(sent.operation, sent).failed, sent).filter(
    (old) => !own.some(({ pointer }) => pointer === old.pointer),
  );
  return refuse(sent.operation, sent, { title: "Some fields cannot be read" }, [...own, ...held]);
}

async function solve({ reveal = true } = {}) {
  const sheet = openSheet();
  const { sent } = sheet;
  showInAddress(sent);
  const run = await begin(sheet);
  if (isRunning(run) || run.status === "cancelled") return;
  const said = !run.answer
    ? "Not solved."
    : run.answer.warnings?.length
      ? "Solved, with warnings."
      : "Solved.";
  announce(isInSight(run) ? said : `${operationName(operations.get(run.view))}. ${said}`);
  // By now the user may be at something else.
  if (!isInSight(run) || sheet.sent !== sent) return;
  if (!run.answer) return goToProblem(run);
  if (reveal) revealOutcome();
  const curve = runsOf(curveView(sent)).at(-1);
  if (curve?.answer?.solution.seconds < REPLOT_SECONDS) plot(sheet);
}

/** An example is quick. What the user wrote may not be, so it waits to be asked for. */
function solveIfExample(sheet) {
  const { sent, operation, example } = sheet;
  if (example && !operation.analysis && !outcomeOf(operation.name, sent).current) solve({ reveal: false });
}

export const actions = {
  solve: () => solve(),
  open(sheet, operation) {
    open(sheet, operation);
    solveIfExample(sheet);
  },
  ask: (operation) => actions.open(openSheet(), operation),
  useExample(example) {
    openSheet().useExample(example);
    solveIfExample(openSheet());
  },
  /** Without a `model`, XML is taken for a fault tree and anything else for records. */
  useFile(file, model) {
    const type = /\.(xml|opsa)$/i.test(file?.name) ? "application/xml" : "text/csv";
    const sheet = sheetFor(model ?? models().find(({ fileTypes }) => fileTypes.includes(type)));
    sheet.useFile(file);
    open(sheet);
    if (file) solve();
  },
  /** Opens the view of a run, with the inputs that it was given. */
  goBackTo(run) {
    const sent = run.of ?? run.sent;
    const sheet = sheetFor(operations.get(sent.operation));
    open(sheet, operations.get(sent.operation));
    if (!isAlike(sent, sheet.sent)) sheet.adopt(sent);
  },
  /** Changes some fields of the model's request, and solves it. */
  amend(changes) {
    const sheet = openSheet();
    Object.assign(sheet.inputs.base, changes);
    sheet.commit();
    open(sheet, sheet.model);
    solve();
  },
  async useFit(fit) {
    const { sheet, base, path } = (await askWhereLawGoes(fit.law)) ?? {};
    if (!sheet) return;
    sheet.useFit(fit, base, path);
    open(sheet, sheet.model);
    byId("outcome").focus({ preventScroll: true });
    solve();
  },
  span: () => openSheet().inputs.span,
  setSpan(span) {
    Object.assign(openSheet().inputs.span, span);
    openSheet().commit("span");
  },
  plot() {
    const sheet = openSheet();
    const { answered, isStale } = outcomeOf(sheet.operation.name, sheet.sent);
    if (!answered || isStale) solve({ reveal: false });
    if (!typingErrors(byId("fields")).length) plot(sheet);
  },
  editBlock: (pointer) => focusOn(placeAt(byId("fields"), `/base${pointer}`)),
  /** Remembers a choice within an answer, such as the index that is drawn. */
  choose(run, choices) {
    run.shown = { ...run.shown, ...choices };
    changed("shown");
  },
  /** Gives whether the address was a link. Nothing is solved: someone's link must not start work on the server. */
  followLink() {
    try {
      const link = readLink();
      if (!link) return false;
      const operation = operations.get(link.operation);
      if (link.request) sheetFor(operation).adopt(link);
      open(sheetFor(operation), sheetFor(operation).inputs.file ? undefined : operation);
    } catch (error) {
      const { sent } = openSheet();
      refuse(sent.operation, sent, {
        title: "This link cannot be read",
        detail: `It may have been cut short. ${error.message}`,
      });
    }
    return true;
  },
};
