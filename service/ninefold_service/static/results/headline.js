// The figures that people ask for first, and how far to trust them.

import { el } from "../dom.js";
import { convert, duration, durationParts, highPercent, ninesText, percent, scientific } from "../format.js";
import { tile, tiles, warnings } from "./parts.js";

// Below this an error shows in no digit on the page.
const NEGLIGIBLE = 1e-9;

const plusOrMinus = (error) => (error > NEGLIGIBLE ? `± ${percent(error, 2)}` : "");

/** A number that a double cannot hold, from its logarithm. */
function fromLog(log10) {
  const exponent = Math.floor(log10);
  return scientific(Math.floor(10 ** (log10 - exponent + 1)) / 10, exponent);
}

function availabilityTiles({
  availability,
  unavailability,
  nines,
  downtime_minutes_per_year: minutes,
  solution,
}) {
  const bound = solution.unavailability_upper_bound;
  if (bound != null) {
    const note = "With 95% confidence";
    return [
      tile("Availability, at least", highPercent(1 - bound, bound), null, note),
      tile("Down time a year, at most", ...durationParts(bound, "year", 3), note),
    ];
  }
  const underflows = unavailability === 0 && nines !== null;
  const share = underflows ? `1 − ${fromLog(-nines)}` : highPercent(availability, unavailability);
  const perYear =
    minutes > 0 || !underflows
      ? durationParts(minutes, "minute", 3)
      : [fromLog(Math.log10(525_600) - nines), "minutes"];
  return [
    tile("Availability", share, null, nines !== null && `${ninesText(nines)} nines`),
    tile("Down time a year", ...perYear, plusOrMinus(solution.error_estimate) || "In the long run"),
  ];
}

function failureTile(answer) {
  const { mttf, log10_mttf: log10, mean_up_time: upTime, time_unit: unit, solution } = answer;
  const name = "Time to first failure";
  const error = "mttf_error_estimate" in solution ? solution.mttf_error_estimate : solution.error_estimate;
  const note = error === null ? "MTTF, of unknown error" : `MTTF ${plusOrMinus(error)}`;
  if (log10 > 300) return tile(name, fromLog(log10 + Math.log10(convert(1, unit, "year"))), "years", note);
  if (mttf != null) return tile(name, ...durationParts(mttf, unit, 3), note);
  return upTime !== null && tile("Time between outages", ...durationParts(upTime, unit, 3), "Mean up time");
}

function trust({ method, error_estimate: error, converged, seconds }) {
  const sentences = [];
  if (error === null) sentences.push("The error of these figures is not known.");
  else if (error <= NEGLIGIBLE) sentences.push("Right to every digit shown.");
  else if (method === "simulation")
    sentences.push(`The down time is within ${percent(error, 2)} of this, with 95% confidence.`);
  else sentences.push(`The down time is estimated to be within ${percent(error, 2)} of this.`);
  return el(
    converged ? "p.trust" : "p.trust.doubtful",
    {},
    el("strong", {}, converged ? "Converged. " : "Not converged: do not rely on these figures. "),
    sentences.join(" "),
    el("span.hint", {}, ` Method: ${method.replaceAll("_", " ")}, in ${duration(seconds, "second", 2)}.`),
  );
}

export function headline(answer) {
  const { mean_down_time: outage, time_unit: unit, solution } = answer;
  return el(
    "section.card.headline",
    { "aria-label": "Headline figures" },
    tiles(
      availabilityTiles(answer),
      failureTile(answer),
      outage !== null && tile("Length of an outage", ...durationParts(outage, unit, 3), "Mean down time"),
    ),
    trust(solution),
    warnings(answer.warnings),
  );
}
