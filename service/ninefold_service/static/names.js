// The API's names, in the words of the page.

import { el } from "./dom.js";
import { duration, givenPercent } from "./format.js";
import { stepsOf } from "./json.js";
import { vocabulary } from "./spec.js";

const table = (entries) => new Map(Object.entries(entries));

const SPELLINGS = table({
  mttf: "MTTF",
  afr: "AFR",
  cv: "CV",
  aicc: "AICc",
  log10: "log₁₀",
  type1: "type 1",
  type2: "type 2",
});
const FIELDS = table({
  base: "the model",
  root: "System",
  definitions: "Shared blocks",
  sla: "Service level",
  transient: "Over time",
  fit: "FIT",
  time_to_recovery_from: "Time to recovery",
  downtime_minutes_per_year: "Down time a year",
  share_of_downtime: "Share of down time",
});
const KINDS = table({
  series: "Pool",
  hyperexp: "Pool, any laws",
  inspection: "Pair, inspected",
  interrupted: "Pair, interrupted",
  markov: "Markov chain",
  system: "System",
  fit: "Failure records",
  all: "All of (series)",
  any: "Any of (parallel)",
  at_least: "At least (a vote)",
  fixed: "Fixed figure",
  scheduled: "Scheduled window",
  ref: "Shared block",
});

export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A field or a choice: `mean_up_time` becomes "Mean up time". */
export function label(name) {
  const text = name
    .split("_")
    .map((word) => SPELLINGS.get(word) ?? word)
    .join(" ");
  return FIELDS.get(name) ?? (text.startsWith("log₁₀") ? text : capitalized(text));
}

/** For the middle of a sentence: "Mean" becomes "mean", and "MTTF" stays. */
export const lowered = (text) => text.replace(/^[A-Z](?![A-Z])/, (first) => first.toLowerCase());

/** A model or a type of block, by what the user has. */
export const kindName = (name) => KINDS.get(name) ?? label(name);

export const operationName = ({ model, analysis }) => kindName(model) + (analysis ? `: ${analysis}` : "");

/** One item of the list `key`: "Transition". */
export function itemName(key) {
  if (key === "indices") return "Index";
  if (key === "transient") return "Time";
  return key.endsWith("s") ? label(key).slice(0, -1) : "Parameter";
}

/** A block without a name, by its place: `/root/blocks/0/blocks/2` is "Block 1.3". */
export function blockNumber(pointer) {
  const steps = stepsOf(pointer);
  const words = steps.map((step, at) => {
    const list = steps[at - 1];
    if (!/^\d+$/.test(step)) return "";
    const count = Number(step) + 1;
    return list === "blocks" && steps[at - 3] === list
      ? `.${count}`
      : `, ${lowered(itemName(list))} ${count}`;
  });
  return capitalized(words.join("").slice(2)) || "System";
}

/** An answer calls a block without a name by its pointer. */
export const blockName = (name) =>
  /^\/(root|definitions)(\/[\w/]+)?$/.test(name) ? blockNumber(name) : name;

/** `["tiers", 0, "credit"]` becomes "Tier 1 credit". */
function inWords(steps) {
  const isPosition = (step) => /^\d+$/.test(step);
  const word = (step, at) =>
    isPosition(step) ? Number(step) + 1 : lowered(isPosition(steps[at + 1]) ? itemName(step) : label(step));
  return capitalized(steps.map(word).join(" "));
}

/** A place in a request: "pump A › Lifetime mean". */
export function placeName(place) {
  const block = place.outwards.find((each) => each.isBlock || each.name);
  const own = inWords(place.steps.slice(block?.steps.length).filter((step) => step !== "model"));
  return block ? `${block.name ?? blockNumber(block.pointer)} › ${own}` : own;
}

/** A dotted path into the request at the place `base`, or the path itself if it leads nowhere. */
export function parameterName(path, base) {
  const place = base.find(path);
  if (!place.parent) return path;
  // The members of a common cause must stay alike, so an analysis changes their lifetimes together.
  const member = place.outwards.find(({ key }) => key === "lifetime")?.parent.name;
  const cause = base.at("common_causes").children.find(({ value }) => value.members.includes(member));
  return placeName(place) + (cause ? ` (all members of ${cause.name})` : "");
}

/** A dotted path into the answer to the request at the place `base`: "Unreliability at 5 years". */
export function indexName(path, base) {
  const steps = path.split(".");
  const last = label(steps.at(-1));
  const time = steps[0] === "transient" && base.at("times").at(steps[1]).value;
  const tier = steps[1] === "tiers" && base.find(`sla.tiers.${steps[2]}.availability`).value;
  if (typeof time === "number")
    return `${inWords(steps.slice(2)) || "Figures"} at ${duration(time, base.unit)}`;
  if (typeof tier === "number" && steps[3]) return `${last} of ${givenPercent(tier)}`;
  if (steps[0] === "blocks" && steps.length > 2) {
    const block = steps.slice(1, -1).join(".");
    return `${/^\d+$/.test(block) ? `Rank ${Number(block) + 1}` : blockName(block)} › ${last}`;
  }
  return inWords(steps[0] === "sla" && steps.length > 1 ? steps.slice(1) : steps);
}

function term(text, isLiteral) {
  const [name, ...value] = text.split("=");
  const named = (words) => el("span.term", {}, words);
  if (blockName(text) !== text) return named(blockName(text));
  if (text.startsWith("/") && KINDS.has(text.slice(1))) return named(kindName(text.slice(1)));
  if (!vocabulary.has(name) || (isLiteral && name !== "base")) return el("code", {}, text);
  return [named(label(name)), value.length > 0 && [" as ", el("code", {}, value.join("="))]];
}

/**
 * The API's prose, in which backticks mark names. Those of fields become the labels that the form has, unless
 * the text `isLiteral`: it is about a path, which must be typed as the API spells it.
 */
export const prose = (text = "", isLiteral = false) =>
  text.split("`").map((part, at) => (at % 2 ? term(part, isLiteral) : part));
