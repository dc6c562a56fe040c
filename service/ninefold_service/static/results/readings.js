// A figure of an answer, with what the answer says of it: its error, and whether it is doubtful, only a bound,
// or unknown. These are the rules of `analyses/readings.py`, and tests/web/test_twins.py holds the two together.

import { NEGLIGIBLE, SECONDS } from "../format.js";
import { isObject } from "../json.js";

const MINUTES_A_YEAR = SECONDS.year / SECONDS.minute;
/** From such an estimate on, the error is not known. */
const WORTHLESS = { converged: 1, unconverged: 0.5 };
const ERRORS = ["relative_error", "absolute_error"];

/** The place that a declaration names, if the answer has it. */
function declared(place, fact) {
  const path = place.fact(fact);
  const found = path && place.around(path.split(".")[0])?.find(path);
  return found?.value === undefined ? null : found;
}

const largest = (errors) => (errors.includes(null) ? null : Math.max(...errors));

/** Relative; null if it is not known. */
function errorOf(place) {
  const holder = place.around("error_estimate", "solution");
  // A block's importance rests on the rest of its system too.
  const holders = [holder, holder?.has("solution") && holder.around("solution")].filter(Boolean);
  const shared = largest([0, ...holders.map(({ value }) => (value.solution ?? value).error_estimate)]);
  const own = declared(place, "error");
  if (!own) return shared;
  if (!isObject(own.value)) return own.value;
  const errors = own.has(place.key) ? [own.value[place.key]] : Object.values(own.value);
  return errors.length ? largest(errors) : shared;
}

/** The figures of a list's entry converge together, and those of the long run with `unavailability`. */
function isUnconverged(place) {
  const solved = place.around("solution");
  const listed = solved?.value.solution.unconverged ?? [];
  if (!listed.length) return false;
  const pathOf = (inner) => inner.steps.slice(solved.steps.length).join(".");
  const entry = place.around("error_estimate", "solution");
  const paths = [pathOf(place)];
  if (entry === solved && place.key !== "mttf") paths.push("unavailability");
  if (entry !== solved && Array.isArray(entry.parent.value) && !place.fact("error")) {
    paths.push(pathOf(entry), ...entry.children.filter((each) => !each.fact("error")).map(pathOf));
  }
  return paths.some((path) => listed.includes(path));
}

/** The size of a figure that a double cannot hold. */
function log10Of(place) {
  const size = !place.value && place.fact("log") && place.parent.at(place.fact("log"));
  if (size && size.value != null) return size.fact("kind") === "nines" ? -size.value : size.value;
}

function boundOf(place, error) {
  const isOwn = place.fact("upper-bound") === place.key;
  const flag = isOwn ? error === null : declared(place, "upper-bound")?.value;
  return flag === true ? place.value : flag;
}

function ownReading(place) {
  const { value } = place;
  const kind = place.fact("kind");
  const [estimate, isDoubtful, log10] = [errorOf(place), isUnconverged(place), log10Of(place)];
  if (value === null && log10 === undefined) return { value, isDoubtful, isUnknown: isDoubtful };
  if (place.fact("setting") || kind === "count" || ERRORS.includes(kind)) return { value, error: 0 };
  const error = estimate < WORTHLESS[isDoubtful ? "unconverged" : "converged"] ? estimate : null;
  const bound = boundOf(place, estimate);
  if (bound) return { value: bound, error, isDoubtful, bound: "upper" };
  // A 0 or a 1 may only stand for "unknown".
  const rest = place.fact("complement") && place.parent.value[place.fact("complement")];
  const isZero = value === 0 && log10 === undefined;
  const isOne = value === 1 && kind === "probability" && !rest;
  const isUnknown = ((isZero || isOne) && error === null) || (isZero && isDoubtful && error >= NEGLIGIBLE);
  return isUnknown ? { value: null, error, isDoubtful, isUnknown } : { value, error, isDoubtful, log10 };
}

/** A figure that only restates another, by its own kind. */
function restated(place, source) {
  const { value, bound, log10 } = source;
  const isLower = bound && "lower";
  switch (place.fact("kind")) {
    case "probability":
      return {
        value: bound ? 1 - value : place.value,
        rest: value,
        restLog10: log10,
        log10: undefined,
        bound: isLower,
      };
    case "time":
      return { value: value * MINUTES_A_YEAR, log10: log10 && log10 + Math.log10(MINUTES_A_YEAR) };
    case "nines":
      return { value: bound ? -Math.log10(value) : place.value, log10: undefined, bound: isLower };
    default:
      return { value: place.value, log10: undefined };
  }
}

/**
 * `value` is null if there is none or it `isUnknown`. `bound` is "upper" or "lower" if it is only that. A share
 * near 1 has the `rest` that it lacks. Past the range of a double, `log10` or `restLog10` gives the size.
 */
export function read(place) {
  const follows = place.fact("follows");
  if (place.value === undefined) return { value: null };
  if (!follows) return ownReading(place);
  const source = ownReading(place.parent.at(follows));
  return source.value === null && !source.log10 ? source : { ...source, ...restated(place, source) };
}
