// A figure of an answer, with what the answer says of it: its error, and whether it is doubtful, only a bound,
// or unknown. The spec's declarations say where each of these stands, as they do for `analyses/readings.py`.

import { NEGLIGIBLE, SECONDS } from "../format.js";
import { isObject } from "../json.js";

const MINUTES_A_YEAR = SECONDS.year / SECONDS.minute;
/** An unconverged figure with such an estimate is of unknown error, as in `analyses/readings.py`. */
const WORTHLESS = 0.5;
const ERRORS = ["relative_error", "absolute_error"];

/** The place that a declaration names, if the answer has it. */
function declared(place, fact) {
  const path = place.fact(fact);
  const found = path && place.around(path.split(".")[0])?.find(path);
  return found?.value === undefined ? null : found;
}

/** Relative; null if it is not known. */
function errorOf(place) {
  const holder = place.around("error_estimate", "solution")?.value;
  const shared = holder ? (holder.solution ?? holder).error_estimate : 0;
  const own = declared(place, "error");
  if (!own || own.fact("kind") === "absolute_error") return shared;
  if (!isObject(own.value)) return own.value;
  const errors = own.has(place.key) ? [own.value[place.key]] : Object.values(own.value);
  return errors.includes(null) ? null : errors.length ? Math.max(...errors) : shared;
}

/** The figures of a list's entry converge together, and those of the long run with `unavailability`. */
function isDoubtful(place) {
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

function ownReading(place) {
  const { value } = place;
  const kind = place.fact("kind");
  if (place.fact("setting") || kind === "count" || ERRORS.includes(kind)) return { value, error: 0 };
  const reading = { value, error: errorOf(place), isDoubtful: isDoubtful(place) };
  const flag =
    place.fact("upper-bound") === place.key ? reading.error === null : declared(place, "upper-bound")?.value;
  const bound = flag === true ? value : flag;
  if (bound) return { ...reading, value: bound, bound: "upper" };
  if (reading.isDoubtful && reading.error >= WORTHLESS) reading.error = null;
  const size = !value && place.fact("log") && place.parent.at(place.fact("log"));
  if (size && size.value != null)
    return { ...reading, log10: size.fact("kind") === "nines" ? -size.value : size.value };
  const isUnsure = reading.isDoubtful && (value == null || reading.error >= NEGLIGIBLE);
  const isUnknown = !value && (isUnsure || (value === 0 && reading.error === null));
  return isUnknown ? { ...reading, value: null, isUnknown } : reading;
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
  return source.isUnknown ? source : { ...source, ...restated(place, source) };
}
