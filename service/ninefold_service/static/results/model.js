// The answer of a model.

import { el } from "../dom.js";
import { percent } from "../format.js";
import { fieldOf, resolve } from "../spec.js";
import { headline } from "./headline.js";
import { overTimeCard } from "./over-time.js";
import { card, definitions, tableOf } from "./parts.js";
import { rankedBars } from "./plot.js";
import { statesCard } from "./states.js";

const BLOCK_COLUMNS = [
  "name",
  "availability",
  "downtime_minutes_per_year",
  "share_of_downtime",
  "share_of_failures",
  "birnbaum_importance",
];

function blocksCard({ blocks, time_unit: unit }, schema) {
  const bars = blocks
    .map(({ name, share_of_downtime: value }) => ({ name, value }))
    .filter((bar) => bar.value !== null);
  return card(
    "What to fix first",
    "The share of the down time that would go if a block never failed. Redundant blocks share their outages.",
    bars.length > 1 &&
      rankedBars("Share of the down time", bars, (value) => percent(value), { tickformat: ".0%" }),
    tableOf("Blocks", blocks, resolve(fieldOf(schema, "blocks").items), unit, BLOCK_COLUMNS),
  );
}

export function allFigures(answer, schema) {
  return card("All figures", null, el("dl.definitions", {}, definitions(answer, schema, answer.time_unit)));
}

export function modelView(answer, { operation, request }, actions) {
  const schema = operation.answer;
  return [
    headline(answer),
    statesCard(answer, request, schema),
    answer.blocks && blocksCard(answer, schema),
    "transient" in answer && overTimeCard(answer, schema, actions),
    allFigures(answer, schema),
  ];
}
