// What the form offers: the paths that a text field may hold, and a first question for each analysis.

import { fieldOf, isNumeric, resolve } from "../spec.js";
import { numbersIn } from "./values.js";

const MOST_OFFERED = 200;
const SETTINGS = /(^|\.)(times|values)\.\d+$|(^|\.)(seed|tolerance)$/;
const SCALES = /(^|\.)(rate|afr|fit|mean|scale|median|value|mean_down_time)$/;

const parametersOf = (base) => numbersIn(base).filter(([path]) => !SETTINGS.test(path));

/** The dotted paths of the numbers in an answer, with `times` entries in `transient`. */
export function indicesOf(schema, times, prefix = "") {
  return Object.keys(schema.properties ?? {}).flatMap((name) => {
    const field = fieldOf(schema, name);
    if (["solution", "time", "error_estimate"].includes(name)) return [];
    if (isNumeric(field)) return prefix + name;
    if (name !== "transient") return indicesOf(field, 0, `${prefix}${name}.`);
    const count = Math.min(times, MOST_OFFERED / 10);
    return Array.from({ length: count }, (_, at) =>
      indicesOf(resolve(field.items), 0, `${name}.${at}.`),
    ).flat();
  });
}

export function suggest(name, { model, base }) {
  let offered = [];
  if (name === "parameter") offered = parametersOf(base).map(([path]) => path);
  if (name === "index") offered = indicesOf(model.answer, base.times?.length ?? 0);
  if (["source", "target", "start"].includes(name) && Array.isArray(base.states)) {
    offered = base.states.map((state) => state?.name).filter(Boolean);
  }
  return offered.slice(0, MOST_OFFERED);
}

const rounded = (value) => Number(value.toPrecision(3));

/** The analysis's fullest example, moved onto a parameter that the user's own model has. */
export function openingFor(operation, base) {
  const { base: _, ...question } = structuredClone(operation.examples.at(-1).value);
  const candidates = parametersOf(base).filter(([, value]) => value > 0);
  const [parameter, value] = candidates.find(([path]) => SCALES.test(path)) ??
    candidates.at(-1) ?? [undefined, 1];
  if (question.vary) {
    const range = { start: rounded(value / 2), stop: rounded(value * 2), count: 7, scale: "logarithmic" };
    question.vary.splice(-1, 1, { parameter, range });
    const spares = question.vary.find((each) => each.parameter === "spares");
    const stock = Number(base.spares) || 0;
    if (spares) spares.values = [stock - 1, stock, stock + 1].filter((count) => count >= 0);
  }
  if (question.uncertain) {
    question.uncertain = [
      { parameter, distribution: { family: "lognormal", median: value, error_factor: 2 } },
    ];
    // The plot is drawn from them.
    question.include_samples = true;
  }
  return question;
}
