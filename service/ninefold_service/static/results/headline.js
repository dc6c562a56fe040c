// The figures that people ask for first, and how far to trust them.

import { el } from "../dom.js";
import { NEGLIGIBLE, SMALL_ERROR, duration, errorPercent, ninesText } from "../format.js";
import { indexName, label, lowered } from "../names.js";
import { partsOf } from "./figures.js";
import { tile, tiles, warnings } from "./parts.js";
import { read } from "./readings.js";

const MOST_NAMED = 4;
const BOUNDS = { upper: ", at most", lower: ", at least" };

/** Nothing if the answer has no such figure. */
export function figureTile(name, place, note, { showsError = true } = {}) {
  const reading = read(place);
  const { value, log10, error, bound, isDoubtful, isUnknown } = reading;
  if (isUnknown) return tile(name, "Unknown", null, "The method could not tell", true);
  if (value == null && !log10) return null;
  const doubt = bound ? "only a bound" : isDoubtful ? "not converged" : null;
  const margin = error === null ? "of unknown error" : error > SMALL_ERROR && `±\u00a0${errorPercent(error)}`;
  const [amount, unit] = partsOf(reading, place, 3);
  return tile(
    name + (BOUNDS[bound] ?? ""),
    amount,
    unit,
    [note, showsError && !bound && margin, doubt].filter(Boolean).join(", "),
    isDoubtful,
  );
}

function missionTile(root) {
  const last = root
    .at("transient")
    .children.reduce((a, b) => (b.value.time > a.value.time ? b : a), { value: { time: 0 } });
  return (
    last.value.time > 0 &&
    figureTile(
      "Chance of a failure",
      last.at("unreliability"),
      `Within ${duration(last.value.time, root.unit)}`,
    )
  );
}

function headlineTiles(root) {
  const nines = read(root.at("nines")).value;
  const firstFailure = figureTile("Time to first failure", root.at("mttf"), "MTTF");
  // Without repair, the long run says only that all has failed.
  const endsDown = root.value.availability === 0 && (firstFailure || missionTile(root));
  if (endsDown)
    return [
      missionTile(root),
      firstFailure,
      tile("Availability", "0%", null, "In the long run it stays down"),
    ];
  return [
    figureTile("Availability", root.at("availability"), nines != null && `${ninesText(nines)} nines`, {
      showsError: false,
    }),
    figureTile("Down time a year", root.at("downtime_minutes_per_year"), "In the long run"),
    firstFailure ?? figureTile("Time between outages", root.at("mean_up_time"), "Mean up time"),
    figureTile("Length of an outage", root.at("mean_down_time"), "Mean down time"),
    // A fault tree of constant probabilities has little else to say.
    root.value.failure_frequency === null && figureTile("Unavailability", root.at("unavailability")),
    missionTile(root),
    figureTile("Profit", root.at("profit_rate"), "In the long run"),
  ];
}

function accuracy(root) {
  const { error, bound } = read(root.at("unavailability"));
  if (bound) return "The down time is only an upper bound.";
  if (error === null) return "The error of the down time is not known.";
  if (error <= NEGLIGIBLE) return "The down time is right to every digit shown.";
  return `The down time is estimated to be within ${errorPercent(error)} of this.`;
}

function trust(root, base) {
  const { method, unconverged, seconds } = root.value.solution;
  const names = unconverged.slice(0, MOST_NAMED).map((path) => lowered(indexName(path, base)));
  if (unconverged.length > MOST_NAMED) names.push(`${unconverged.length - MOST_NAMED} more`);
  const verdict = names.length
    ? `Not converged: do not rely on ${new Intl.ListFormat("en", { type: "disjunction" }).format(names)}. `
    : "Converged. ";
  return el(
    names.length ? "p.trust.doubtful" : "p.trust",
    {},
    el("strong", {}, verdict),
    accuracy(root),
    el("span.hint", {}, ` Method: ${lowered(label(method))}, in ${duration(seconds, "second", 2)}.`),
  );
}

/** `root` is the place of a model's answer, and `base` that of its request. Warnings `told` elsewhere are left out. */
export function headline(root, base, told = []) {
  const untold = root.value.warnings.filter(
    ({ message }) => !told.some((each) => each.message.includes(message)),
  );
  return el(
    "section.card.headline",
    { "aria-label": "Headline figures" },
    tiles(headlineTiles(root)),
    trust(root, base),
    warnings(untold),
  );
}
