// The input panel: the model's request, then the question asked of it.
// The model's fields always stand under the pointer /base, as they do in an analysis.

import { button, byId, el, fill, prose, select } from "../dom.js";
import { label } from "../format.js";
import { analysesOf, fieldOf, models, servedChoice } from "../spec.js";
import { focusOn, placeAt } from "./errors.js";
import { fieldsOf, foldedFields, strayFields } from "./fields.js";
import { suggest } from "./suggestions.js";

const ALWAYS_SHOWN = ["time_unit", "times"];
// The model has its own part of the panel, and the reader of a file fills in `source`.
const NOT_ENTERED = ["base", "source"];

/** What is required, or is used in any example, is shown at once. The rest is folded away. */
function isProminent(operation, name, request) {
  const served = servedChoice(fieldOf(operation.request, name));
  if (served) return request[name] != null || Object.values(request).includes(served);
  const related = models().includes(operation) ? models() : [operation];
  const used = related.some(({ examples }) => examples.some(({ value }) => name in value));
  return used || ALWAYS_SHOWN.includes(name) || operation.request.required?.includes(name);
}

function requestFields(operation, value, slot) {
  const names = Object.keys(operation.request.properties).filter((name) => !NOT_ENTERED.includes(name));
  const shown = names.filter((name) => isProminent(operation, name, value));
  const fields = (some) => fieldsOf(operation.request, value, slot, some);
  return el(
    "div.grid",
    {},
    fields(shown.filter((name) => !ALWAYS_SHOWN.includes(name))),
    fields(ALWAYS_SHOWN.filter((name) => shown.includes(name))),
    strayFields(operation.request, value, slot),
    foldedFields(
      operation.request,
      value,
      slot,
      names.filter((name) => !shown.includes(name)),
    ),
  );
}

function examplePicker(sheet, actions) {
  const { examples } = sheet.model;
  const choices = [[null, "Choose one…"], ...examples.map((each) => [each, each.title])];
  const chosen = examples.find((each) => each.title === sheet.example) ?? null;
  const control = select(choices, chosen, (example) => example && actions.useExample(example), {
    id: "example",
  });
  return el("div.field.example", {}, el("label", { for: "example" }, "Start from an example"), control);
}

function questionPicker(sheet, actions) {
  const radio = (operation) =>
    el(
      "label",
      {},
      el("input", {
        type: "radio",
        name: "question",
        id: `ask-${operation.name}`,
        checked: operation === sheet.operation,
        onchange: () => actions.ask(operation),
      }),
      el("span", {}, label(operation.analysis ?? "indices")),
    );
  const choices = [sheet.model, ...analysesOf(sheet.model.name)];
  return (
    choices.length > 1 &&
    el("div.segments", { role: "radiogroup", "aria-label": "Question" }, choices.map(radio))
  );
}

function questionFields({ operation, question }, slot) {
  return [
    el("section.question", {}, about(operation), requestFields(operation, question, slot)),
    el("h3", {}, "The model"),
  ];
}

const about = ({ description }) => el("p.about", {}, prose(description));

function filePicker({ file }, actions) {
  const onchange = ({ target }) => target.files[0] && actions.useFile(target.files[0]);
  return el(
    "div.dropzone",
    {},
    el("input.unseen", { type: "file", id: "file", accept: ".csv,.tsv,.txt,text/csv", onchange }),
    el(
      "label",
      { for: "file" },
      el("strong", {}, file?.name ?? "Drop a CSV file here"),
      file ? "Choose another" : "or choose one",
    ),
    file && button("Remove the file", () => actions.useFile(null), { kind: "link" }),
  );
}

/** Copies the help of the field at `target` to the strip under the form. */
export function showHelp({ target }) {
  const field = target.closest(".field");
  const help = field?.querySelector("label ~ .hint")?.cloneNode(true);
  if (help)
    fill(byId("help"), el("strong", {}, field.querySelector("label").textContent, ". "), [
      ...help.childNodes,
    ]);
}

/** Draws the whole panel afresh. The focus stays where it was, or goes to the field at `focus`. */
export function drawPanel(sheet, actions, focus) {
  const { model, operation } = sheet;
  const panel = byId("fields");
  const focused = panel.contains(document.activeElement) && document.activeElement.id;
  const form = {
    redraw: (pointer) => drawPanel(sheet, actions, pointer),
    suggest: (name) => suggest(name, sheet),
  };
  const ofModel = {
    pointer: "/base",
    unit: sheet.file ? "" : "hour",
    form: { ...form, changed: actions.modelChanged },
  };
  const ofQuestion = { pointer: "", unit: "", form: { ...form, changed: actions.changed } };
  fill(
    panel,
    el("h2", {}, model.summary),
    questionPicker(sheet, actions),
    operation.analysis ? questionFields(sheet, ofQuestion) : about(model),
    model.csvOptions && filePicker(sheet, actions),
    !sheet.file && examplePicker(sheet, actions),
    sheet.file
      ? el("div.grid", {}, fieldsOf(model.csvOptions, sheet.options, ofModel))
      : requestFields(model, sheet.base, ofModel),
  );
  if (focus != null) focusOn(placeAt(panel, focus) ?? panel);
  else if (focused) byId(focused)?.focus({ preventScroll: true });
}
