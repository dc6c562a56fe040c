// The first question of each analysis. What the page fills in follows the model, until the user changes it.

import { tidy } from "../format.js";
import { NOTES, isObject, isSame, keysOf, notesOn } from "../json.js";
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

/** An item whose parameter the page is to choose. */
const picked = (fields) => ({ ...fields, [NOTES]: { isPicked: true } });
const guessed = () => picked({ distribution: { family: "lognormal" } });
const itemsOf = (list) => (Array.isArray(list) ? list.filter(isObject) : []);

/** The analysis's fullest example, moved onto a parameter that the user's own model has. */
export function openingFor(operation, base) {
  const { base: _, ...question } = structuredClone(operation.examples.at(-1).value);
  if (question.vary)
    question.vary = [...question.vary.slice(0, -1).map(({ parameter }) => ({ parameter })), picked()];
  // The plot is drawn from the samples.
  if (question.uncertain) Object.assign(question, { uncertain: [guessed()], include_samples: true });
  followModel(question, base);
  return question;
}

/** Takes uncertain parameters out, with their correlations. */
function drop(question, items) {
  const isDropped = (path) => items.some(({ parameter }) => parameter === path);
  question.uncertain = itemsOf(question.uncertain).filter((item) => !items.includes(item));
  question.correlations = itemsOf(question.correlations).filter(
    (each) => ![each.parameters].flat().some(isDropped),
  );
  if (!question.correlations.length) delete question.correlations;
}

const lawOf = ({ parameter }, base) => base.find(String(parameter)).parent?.value;

/** What the records leave open of the law at `place` replaces the page's guess, and what was said of that law. */
export function useSpreadOfFit(question, place, base, { law, parameters, correlation }) {
  const items = Object.entries(parameters)
    .filter(([, { distribution }]) => distribution)
    .map(([name, { distribution }]) => ({
      parameter: pathOf(place.at(name), base.blocks),
      distribution: { ...distribution },
      [NOTES]: { fit: { law, distribution } },
    }));
  if (!items.length) return;
  const isReplaced = (item) => isPagesChoice(item) || lawOf(item, base) === place.value;
  drop(question, itemsOf(question.uncertain).filter(isReplaced));
  question.uncertain.push(...items);
  if (correlation && items.length === 2) {
    const pair = items.map(({ parameter }) => parameter);
    (question.correlations ??= []).push({ parameters: pair, coefficient: correlation });
  }
}

/** The spread of a fit says nothing of another law. Gives whether any has gone. */
function followFits(question, base) {
  const outdated = itemsOf(question.uncertain).filter((item) => {
    const { fit } = notesOn(item);
    return fit && isSame(item.distribution, fit.distribution) && !isSame(lawOf(item, base), fit.law);
  });
  if (!outdated.length) return false;
  drop(question, outdated);
  if (!question.uncertain.length) question.uncertain.push(guessed());
  return true;
}

/** Sets `owner[key]`, unless it holds what the page would not have put there. */
function offer(item, owner, key, value) {
  const filled = (notesOn(item).filled ??= {});
  // A link or pasted JSON has no notes, so there a value follows if it agrees with the model.
  const follows = isObject(owner) && [filled[key], value].some((each) => isSame(owner[key], each));
  if (follows) owner[key] = filled[key] = value;
}

/** A parameter that the page chose stays its own while the numbers that go with it do. */
function isPagesChoice(item) {
  const { isPicked, filled = {} } = notesOn(item);
  const now = { ...item, ...item.range, ...item.distribution };
  return isPicked && keysOf(filled).every((key) => isSame(now[key], filled[key]));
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

/** Gives whether the question has gained or lost fields, and not only other values. */
export function followModel(question, base) {
  const followed = (items, follow) =>
    itemsOf(items).map((item) => {
      if (isPagesChoice(item)) offer(item, item, "parameter", firstParameter(base));
      const place = typeof item.parameter === "string" && base.find(item.parameter);
      return Boolean(place) && typeof valueOf(place) === "number" && follow(item, place);
    });
  return [
    followFits(question, base),
    ...followed(question.vary, followSweep),
    ...followed(question.uncertain, followUncertainty),
  ].includes(true);
}
