// Figures as text, by what the spec declares them to be.

import { el } from "../dom.js";
import {
  chance,
  convert,
  count,
  durationParts,
  errorText,
  fromLog,
  givenPercent,
  highPercent,
  ninesText,
  number,
  restOf,
  roundedUp,
} from "../format.js";
import { indexName } from "../names.js";
import { read } from "./readings.js";

const SIGNS = { upper: "≤\u00a0", lower: "≥\u00a0" };

/** `[amount, unit]` of a reading of the field at `place`. */
export function partsOf({ value, rest, log10, restLog10, bound }, place, digits = 4) {
  const { unit } = place;
  const size = bound === "upper" ? roundedUp(value, digits) : value;
  if (log10 > 0) return [fromLog(log10 + Math.log10(convert(1, unit, "year"))), "years"];
  if (log10 < 0) return [fromLog(log10), place.fact("kind") === "time" && `${unit}s`];
  switch (place.fact("kind")) {
    case "time":
      return durationParts(size, unit, digits);
    case "rate":
    case "money_rate":
      return [number(size, digits), `per ${unit}`];
    case "probability":
      if (place.fact("setting")) return [givenPercent(value)];
      if (restLog10) return [`1\u00a0−\u00a0${fromLog(restLog10)}`];
      if (rest !== undefined) return [highPercent(value, rest)];
      // Without its complement, a double near 1 cannot show more nines than this.
      if (place.fact("better") === "higher" && !restOf(value))
        return [`${SIGNS.lower}${highPercent(value, 1e-15)}`];
      return [
        place.fact("complement") && value > 0.98 && restOf(value)
          ? highPercent(value, restOf(value))
          : chance(size, digits),
      ];
    case "nines":
      return [ninesText(value)];
    case "count":
      return [count(value)];
    case "relative_error":
      return [errorText(value)];
    default:
      return [number(size, digits)];
  }
}

export function textOf(reading, place, digits) {
  if (reading.isUnknown) return "Unknown";
  if (reading.value == null && !reading.log10)
    return place.fact("kind") === "relative_error" ? "Unknown" : "—";
  return (SIGNS[reading.bound] ?? "") + partsOf(reading, place, digits).filter(Boolean).join(" ");
}

/** A bare number that is a value of the index at `place`, as an analysis gives them. */
export const valueText = (value, place) => textOf({ value }, place);

/** "Availability at least 99.99%". */
export function targetText({ index: path, at_most: most, at_least: least }, { base, index }) {
  const bound = most ?? least;
  const isShare = index(path).fact("kind") === "probability" && bound >= 1e-4;
  return `${indexName(path, base)} at ${most == null ? "least" : "most"} ${isShare ? givenPercent(bound) : valueText(bound, index(path))}`;
}

/** The value at `place`, marked if it has not converged. */
export function figure(place) {
  const { value } = place;
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value === "string") return value;
  const reading = read(place);
  const text = textOf(reading, place);
  return reading.isDoubtful && !reading.isUnknown
    ? el("span.doubt", { title: "Not converged" }, text, el("span.unseen", {}, ", not converged"))
    : text;
}

/** What follows the name of an index on its axis. */
export function unitSuffix(place) {
  const kind = place.fact("kind");
  return (
    { time: `, ${place.unit}s`, rate: `, per ${place.unit}`, money_rate: `, per ${place.unit}` }[kind] ?? ""
  );
}
