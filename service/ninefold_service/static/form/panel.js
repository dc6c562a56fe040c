// The input panel: the question, then the model's request or its file.

import { button, byId, el, fill, refill, select } from "../dom.js";
import { number } from "../format.js";
import { stepsOf } from "../json.js";
import { indexName, kindName, label, placeName, prose } from "../names.js";
import { Place } from "../place.js";
import { unitSuffix } from "../results/figures.js";
import { analysesOf, fieldOf, models } from "../spec.js";
import { fileOf } from "../state/sheets.js";
import { isColumnOption } from "./columns.js";
import { focusOn, placeAt } from "./errors.js";
import { fieldsOf, foldedFields, strayFields } from "./fields.js";
import { followRename } from "./renaming.js";
import { suggest } from "./suggestions.js";

const SHOWN_LAST = ["time_unit", "times", "sla"];
const POOL_OPTIONS = ["start_failure_probability", "rebuild_failure_probability", "switchover_time"];
const ALWAYS_SHOWN = [...SHOWN_LAST, ...POOL_OPTIONS, "parameters", "family", "mission_time"];
// The model has its own part of the panel, and the reader of a file fills in the others.
const NOT_ENTERED = ["base", "source", "record_lists"];
const FILES = {
  fit: { prompt: "Drop a CSV file or a workbook here", accept: ".csv,.tsv,.txt,.xlsx,.xls,.ods,text/csv" },
  system: { prompt: "Drop an Open-PSA fault tree here", accept: ".xml,.opsa,text/xml" },
};

/** Each brings a part of the form up to date with the inputs, without drawing it afresh. */
let watchers = [];

export function refreshPanel() {
  for (const watcher of watchers) watcher();
}

/** What is required, in use or used in any example is shown at once. The rest is folded away. */
function requestFields(schema, value, slot, isUsual, names = Object.keys(schema.properties)) {
  const isShown = (name) => ALWAYS_SHOWN.includes(name) || schema.required?.includes(name) || isUsual(name);
  const fields = (some) => fieldsOf(schema, value, slot, some);
  const entered = names.filter((name) => !NOT_ENTERED.includes(name));
  const shown = entered.filter(isShown);
  return el(
    "div.grid",
    {},
    fields(shown.filter((name) => !SHOWN_LAST.includes(name))),
    fields(SHOWN_LAST.filter((name) => shown.includes(name))),
    strayFields(schema, value, slot),
    foldedFields(
      schema,
      value,
      slot,
      entered.filter((name) => !isShown(name)),
    ),
  );
}

function operationFields(operation, value, slot) {
  const related = operation.analysis ? [operation] : models();
  const inExamples = (name) => related.some(({ examples }) => examples.some((each) => name in each.value));
  const isUsual = (name) =>
    inExamples(name) || fieldOf(operation.request, name)["x-when"] || value[name] != null;
  return requestFields(operation.request, value, slot, isUsual);
}

function fileFields({ model, inputs }, slot, { hasColumns, asked }) {
  const names = Object.keys(model.fileOptions.properties).filter(
    (name) => !(hasColumns && isColumnOption(name)),
  );
  const isUsual = (name) => inputs.options[name] != null || asked.includes(name);
  return requestFields(model.fileOptions, inputs.options, slot, isUsual, names);
}

function examplePicker(sheet, actions) {
  const { examples } = sheet.model;
  const choices = [[undefined, "Your own inputs"], ...examples.map((each) => [each, each.title])];
  const control = select(choices, null, actions.useExample, { id: "example" });
  watchers.push(() => {
    control.selectedIndex = examples.indexOf(sheet.example) + 1;
    control.options[0].disabled = control.selectedIndex > 0 && !sheet.inputs.own;
  });
  return el("div.field", {}, el("label", { for: "example" }, "Start from an example"), control);
}

function questionPicker(sheet, actions) {
  const radio = (operation) => {
    const state = { id: `ask-${operation.name}`, checked: operation === sheet.operation };
    const input = el("input", {
      type: "radio",
      name: "question",
      ...state,
      onchange: () => actions.ask(operation),
    });
    return el("label", {}, input, el("span", {}, label(operation.analysis ?? "indices")));
  };
  const choices = [sheet.model, ...analysesOf(sheet.model.name)];
  return (
    choices.length > 1 &&
    el("div.segments", { role: "radiogroup", "aria-label": "Question" }, choices.map(radio))
  );
}

const about = ({ description }) => el("p.about", {}, prose(description));

function filePicker({ model, inputs }, actions) {
  const { file } = inputs;
  const { prompt, accept } = FILES[model.name] ?? { prompt: "Drop a file here" };
  const onchange = ({ target }) => target.files[0] && actions.useFile(target.files[0], model);
  return [
    el(
      "div.dropzone",
      {},
      el("input.unseen", { type: "file", id: "file", accept, onchange }),
      el(
        "label",
        { for: "file" },
        el("strong", {}, file?.name ?? prompt),
        file ? "Choose a file" : "or choose one",
      ),
      file && button("Remove the file", () => actions.useFile(null, model), { kind: "link" }),
    ),
    file &&
      !fileOf(inputs) &&
      el("p.notice", {}, "A reload does not keep a file. To solve anything new, choose it again."),
  ];
}

/** Copies the help of the field at `target` to the strip under the form. */
export function showHelp({ target }) {
  const field = target.closest(".field");
  const help = field?.querySelector(".help")?.cloneNode(true);
  const name = field?.querySelector("label")?.textContent ?? field?.dataset.name;
  if (help) fill(byId("help"), el("strong", {}, name, ". "), [...help.childNodes]);
}

/** What the controls of a sheet can do and ask. */
function formOf(sheet) {
  const inModel = (steps) =>
    steps[0] === "base" ? steps.slice(1).reduce((place, step) => place.at(step), sheet.base) : null;
  return {
    unfolded: sheet.unfolded,
    watch: (watcher) => watchers.push(watcher),
    suggest: (kind, { pointer }) => suggest(kind, inModel(stepsOf(pointer)), sheet),
    explain(kind, path) {
      if (typeof path !== "string" || !path) return "";
      if (kind === "index") return path.includes(".") ? indexName(path, sheet.base) : "";
      const place = sheet.base.find(path);
      if (place.value == null && place.schema.default == null) return "The model does not give this.";
      if (typeof place.value !== "number") return "";
      return `${placeName(place)}${unitSuffix(place)}: ${number(place.value, 9)} in the model.`;
    },
    /** The parameter or the index that a value belongs to. */
    subjectOf({ subject }) {
      if (typeof subject?.parameter === "string") return sheet.base.find(subject.parameter);
      return typeof subject?.index === "string"
        ? Place.inAnswer(sheet.model, sheet.base, subject.index)
        : null;
    },
    typed({ key, pointer }, before) {
      const thing = key === "name" && inModel(stepsOf(pointer).slice(0, -1));
      if (thing) followRename(sheet, thing, before);
      sheet.commit(pointer);
    },
    commit(focus) {
      sheet.commit();
      if (focus) focusOn(placeAt(byId("fields"), focus));
    },
  };
}

/** `reader` says what the reader of a file has told: whether it `hasColumns`, and the options `asked` for. */
export function drawPanel(sheet, actions, reader) {
  const { model, operation, inputs } = sheet;
  watchers = [];
  const form = formOf(sheet);
  const ofModel = { pointer: "/base", unit: inputs.file ? "" : "hour", form };
  refill(
    byId("fields"),
    el("h2", {}, kindName(model.name), el("span.hint", {}, model.summary)),
    !inputs.file && questionPicker(sheet, actions),
    operation.analysis
      ? [
          el(
            "section.question",
            {},
            about(operation),
            operationFields(operation, sheet.question, { pointer: "", unit: "", form }),
          ),
          el("h3", {}, "The model"),
        ]
      : about(model),
    operation.fileOptions && filePicker(sheet, actions),
    inputs.file
      ? fileFields(sheet, ofModel, reader)
      : [examplePicker(sheet, actions), operationFields(model, inputs.base, ofModel)],
  );
  refreshPanel();
}
