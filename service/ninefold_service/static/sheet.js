// What the user has entered for one model: its request, and the question asked of it.

import { isObject } from "./form/values.js";
import { openingFor } from "./form/suggestions.js";
import { operations } from "./spec.js";

const sheets = new Map();

class Sheet {
  /** The model itself, or one of its analyses. */
  operation;
  /** The title of the example that the request still is. */
  example;
  /** For an operation that reads CSV. */
  file = null;
  options = {};
  #questions = new Map();

  constructor(model) {
    this.model = this.operation = model;
    this.useExample(model.examples[0]);
  }

  useExample({ title, value }) {
    this.base = structuredClone(value);
    this.example = title;
    this.file = null;
    this.#questions.clear();
  }

  /** The request of the analysis, apart from its `base`. */
  get question() {
    const { operation } = this;
    if (!this.#questions.has(operation)) this.#questions.set(operation, openingFor(operation, this.base));
    return this.#questions.get(operation);
  }

  restore(operation, request) {
    this.operation = operation;
    if (!request) return;
    const { base, ...question } = request;
    this.base = !operation.analysis ? request : isObject(base) ? base : {};
    if (operation.analysis) this.#questions.set(operation, question);
    this.example = this.file = null;
  }

  /** A copy of what solving would send. */
  get sent() {
    const { operation, file, base } = this;
    if (file) return { operation, file, options: { ...this.options } };
    return { operation, request: structuredClone(operation.analysis ? { base, ...this.question } : base) };
  }
}

export function sheetFor(operation) {
  if (!sheets.has(operation.model)) sheets.set(operation.model, new Sheet(operations.get(operation.model)));
  return sheets.get(operation.model);
}
