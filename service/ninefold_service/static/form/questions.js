// The first question of each analysis. What the page fills in follows the model, until the user changes it.

import { tidy } from "../format.js";
import { isObject, isSame, keysOf, notesOn } from "../json.js";
import { pathOf, parametersOf } from "./suggestions.js";

const POINTS = 7;
const ERROR_FACTOR = 2;

const isScale = (place) => ["time", "rate"].includes(place.fact("kind"));
const valueOf = (place) => place.value ?? place.schema.default;

function firstParameter(base) {
  const positive = parametersOf(base).filter(({ value }) => value > 0);
  const place = positive.find(isScale) ?? positive.at(-1);
  return place && pathOf(place, base.blocks);
}

/** The analysis's fullest example, moved onto a parameter that the user's own model has. */
export function openingFor(operation, base) {
  const { base: _, ...question } = structuredClone(operation.examples.at(-1).value);
  const picked = () => {
    const item = {};
    notesOn(item).isPicked = true;
    return item;
  };
  if (question.vary)
    question.vary = [...question.vary.slice(0, -1).map(({ parameter }) => ({ parameter })), picked()];
  if (question.uncertain) {
    question.uncertain = [{ ...picked(), distribution: { family: "lognormal" } }];
    // The plot is drawn from them.
    question.include_samples = true;
  }
  followModel(question, base);
  return question;
}

/** Sets `owner[key]`, unless it holds what the page would not have put there. */
function offer(item, owner, key, value) {
  const filled = (notesOn(item).filled ??= {});
  // A link or pasted JSON has no notes, so there a value follows if it agrees with the model.
  const follows = isObject(owner) && [filled[key], value].some((each) => isSame(owner[key], each));
  if (follows) owner[key] = filled[key] = value;
}

/** The page's own choice of parameter follows too, while the numbers that go with it are the page's. */
function followParameter(item, base) {
  const { isPicked, filled = {} } = notesOn(item);
  const now = { ...item, ...item.range, ...item.distribution };
  const isUntouched = keysOf(filled).every((key) => isSame(now[key], filled[key]));
  if (isPicked && isUntouched) offer(item, item, "parameter", firstParameter(base));
}

function followSweep(item, place) {
  const value = valueOf(place);
  const isCount = place.schema.type === "integer";
  const isEmpty = !item.range && !item.values && !notesOn(item).form && !notesOn(item).hasStarted;
  if (isEmpty && !isCount && value > 0) item.range = { count: POINTS, scale: "logarithmic" };
  notesOn(item).hasStarted = true;
  if (item.range) {
    offer(item, item.range, "start", tidy(value / 2, 3));
    offer(item, item.range, "stop", Math.min(tidy(value * 2, 3), place.schema.maximum ?? Infinity));
  } else if (isCount && notesOn(item).form?.[0] !== "range") {
    offer(
      item,
      item,
      "values",
      [value - 1, value, value + 1].filter((each) => each >= (place.schema.minimum ?? 0)),
    );
  }
  return isEmpty;
}

function followUncertainty(item, place) {
  const { distribution } = item;
  if (distribution?.family !== "lognormal") return false;
  const isEmpty =
    keysOf(distribution).length === 1 && !notesOn(distribution).form && !notesOn(item).hasStarted;
  if (isEmpty) distribution.error_factor = ERROR_FACTOR;
  notesOn(item).hasStarted = true;
  if (isEmpty || distribution.median != null) offer(item, distribution, "median", valueOf(place));
  return isEmpty;
}

/** Gives whether the question has gained fields, and not only other values. */
export function followModel(question, base) {
  const followed = (items, follow) =>
    (Array.isArray(items) ? items : []).filter(isObject).map((item) => {
      followParameter(item, base);
      const place = typeof item.parameter === "string" && base.find(item.parameter);
      return Boolean(place) && typeof valueOf(place) === "number" && follow(item, place);
    });
  return [
    ...followed(question.vary, followSweep),
    ...followed(question.uncertain, followUncertainty),
  ].includes(true);
}
