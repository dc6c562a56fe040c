// What the user has entered: a sheet for each tab, with its undo. Every change ends in `commit`.

import { followModel, openingFor, useSpreadOfFit } from "../form/questions.js";
import { readQuotedNumbers } from "../form/values.js";
import { isObject, isSame, withoutNotes } from "../json.js";
import { Place } from "../place.js";
import { models, operations } from "../spec.js";
import { changed } from "./changes.js";

const MOST_STEPS = 100;
const MOST_UNDO_CHARACTERS = 50_000_000;

const sheets = new Map();
/** The files themselves, by `id`. They do not outlast a reload. */
const files = new Map();
/** The names of the sheets that have been open, the latest last. */
let visited = [];

/** The latest `steps` that fit in so many characters. */
export function latest(steps, characters) {
  let total = 0;
  return steps
    .slice(steps.findLastIndex(({ inputs }) => (total += inputs.length) > characters) + 1)
    .slice(-MOST_STEPS);
}

class Sheet {
  /** The model itself, or one of its analyses. */
  operation;
  /**
   * `base`: the model's request. `own`: the one that an example has displaced. `questions`: the rest of
   * each analysis's request. `file` and `options`: what is sent in place of `base`. `span`: of the curve.
   */
  inputs;
  /** Steps of `{operation, inputs}`, with the inputs as JSON. */
  past = [];
  future = [];
  /** Which folds of the form are open, by pointer. */
  unfolded = new Map();
  #json;
  #typingIn = null;
  #sent = null;

  constructor(model) {
    this.model = model;
    const span = { amount: 5, unit: "year" };
    const inputs = { base: model.examples[0].value, questions: {}, file: null, options: {}, span };
    this.load({ operation: model.name, inputs: JSON.stringify(inputs) });
  }

  get step() {
    return { operation: this.operation.name, inputs: this.#json };
  }

  load({ operation, inputs }) {
    this.operation = operations.get(operation) ?? this.model;
    this.inputs = JSON.parse(inputs);
    this.#json = inputs;
    this.#typingIn = this.#sent = null;
  }

  /** Makes a step of what has been changed in `inputs`. Typing on in one field extends its step. */
  commit(typingIn = null) {
    const { questions } = this.inputs;
    const reshaped = Object.keys(questions).filter((name) => followModel(questions[name], this.base));
    const json = JSON.stringify(this.inputs);
    if (json !== this.#json) {
      if (!typingIn || typingIn !== this.#typingIn)
        this.past = [...latest(this.past, MOST_UNDO_CHARACTERS), this.step];
      this.future = [];
      this.#json = json;
      this.#typingIn = typingIn;
    }
    this.#sent = null;
    changed(typingIn && !reshaped.includes(this.operation.analysis) ? "typing" : "form");
  }

  undo = () => this.#move(this.past, this.future);
  redo = () => this.#move(this.future, this.past);

  #move(from, to) {
    if (!from.length) return;
    to.push(this.step);
    this.load(from.pop());
    changed("form");
  }

  get base() {
    return new Place(this.inputs.base, this.model.request);
  }

  /** The request of the open analysis, apart from its `base`. */
  get question() {
    return this.#questionOf(this.operation);
  }

  #questionOf(operation) {
    return (this.inputs.questions[operation.analysis] ??= openingFor(operation, this.base));
  }

  /** The example that the request still is. */
  get example() {
    return this.inputs.file
      ? undefined
      : this.model.examples.find(({ value }) => isSame(value, this.inputs.base));
  }

  /** What solving would send. It is the same object until something changes. */
  get sent() {
    const { base, file, options } = this.inputs;
    const { name: operation, analysis } = this.operation;
    if (this.#sent?.operation !== operation) {
      const request = analysis ? { base, ...this.question } : base;
      this.#sent = withoutNotes(file ? { operation, file, options } : { operation, request });
    }
    return this.#sent;
  }

  /** Without an example, goes back to the user's own request. */
  useExample(example) {
    const { inputs } = this;
    if (!this.example) inputs.own = inputs.base;
    inputs.base = structuredClone(example?.value ?? inputs.own ?? inputs.base);
    this.unfolded.clear();
    this.commit();
  }

  /** Puts a fitted law at `path` of `request`, which is this sheet's or is copied from another. */
  useFit(fit, request, path) {
    const { inputs } = this;
    if (inputs.base !== request) {
      if (!this.example) inputs.own = inputs.base;
      inputs.base = withoutNotes(request);
    }
    const { parent, key } = this.base.find(path);
    parent.value[key] = withoutNotes(fit.law);
    const uncertainty = this.#questionOf(operations.get(`${this.model.name}.uncertainty`));
    if (fit.parameters) useSpreadOfFit(uncertainty, parent.at(key), this.base, fit);
    this.commit();
  }

  /** The same file again keeps what was said about its columns. */
  useFile(file) {
    const id = file && [file.name, file.size, file.lastModified].join();
    if (file) files.set(id, file);
    if (file && file.name !== this.inputs.file?.name) this.inputs.options = {};
    this.inputs.file = file && { id, name: file.name };
    this.operation = this.model;
    this.commit();
  }

  /** Takes all the inputs from something that was or could be sent. */
  adopt({ operation, request, file = null, options = {} }) {
    this.operation = operations.get(operation);
    const { analysis } = this.operation;
    Object.assign(this.inputs, { file }, file && { options: { ...options } });
    if (request) {
      const copy = structuredClone(request);
      readQuotedNumbers(new Place(copy, this.operation.request));
      const { base, ...question } = copy;
      this.inputs.base = !analysis ? copy : isObject(base) ? base : {};
      if (analysis) this.inputs.questions[analysis] = question;
    }
    this.unfolded.clear();
    this.commit();
  }
}

export function sheetFor({ model }) {
  if (!sheets.has(model)) sheets.set(model, new Sheet(operations.get(model)));
  return sheets.get(model);
}

export const fileOf = ({ file }) => files.get(file?.id);

/** Every sheet, the one that was open last first. */
export const allSheets = () =>
  models()
    .map(sheetFor)
    .sort((a, b) => visited.indexOf(b.model.name) - visited.indexOf(a.model.name));

export const openSheet = () => allSheets()[0];

export function open(sheet, operation = sheet.operation) {
  sheet.operation = operation;
  visited = [...visited.filter((name) => name !== sheet.model.name), sheet.model.name];
  changed("form");
}
