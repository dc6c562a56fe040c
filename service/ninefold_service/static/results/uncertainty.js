// The spread of each index over the samples, and the chance of meeting a target.

import { NEGLIGIBLE, count, errorPercent, givenPercent, number, percent, restOf } from "../format.js";
import { indexName, lowered } from "../names.js";
import { targetText, unitSuffix, valueText } from "./figures.js";
import { card, indexPicker, shownIndex, table, tile, tiles, warnings } from "./parts.js";
import { axisFor, colour, literal, plot } from "./plot.js";

const MOST_DRAWN = 1000;

function distribution(draws, name, field) {
  const known = draws.filter((value) => value !== null);
  // Near 1 every tick would read alike, so what the share lacks is drawn.
  const isNearOne = field.fact("kind") === "probability" && known.every((value) => value > 0.99);
  const sorted = known.sort((a, b) => (isNearOne ? b - a : a - b));
  const step = Math.ceil(sorted.length / MOST_DRAWN);
  const ranks = [...sorted.keys()].filter((at) => at % step === 0 || at === sorted.length - 1);
  const trace = {
    x: ranks.map((at) => (isNearOne ? restOf(sorted[at]) : sorted[at])),
    y: ranks.map((at) => (at + 1) / sorted.length),
    text: ranks.map((at) =>
      literal(
        `${percent((at + 1) / sorted.length)} at or ${isNearOne ? "above" : "below"} ${valueText(sorted[at], field)}`,
      ),
    ),
    mode: "lines",
    line: { color: colour("up"), shape: "hv" },
    hovertemplate: "%{text}<extra></extra>",
  };
  const title = isNearOne ? `1 − ${lowered(name)}` : name + unitSuffix(field);
  const y = { title: "Share of samples at or below", tickformat: ".0%", range: [0, 1.02] };
  return plot(`The distribution of ${lowered(title)}`, [trace], { x: { title, ...axisFor(trace.x) }, y });
}

function chanceTile({ probability, error, undecided }, target) {
  const doubt = undecided > 0 ? `; ${percent(undecided)} undecided count as misses` : "";
  return tile(
    "Chance of meeting the target",
    percent(probability),
    `± ${number(100 * error, 2)} points`,
    target + doubt,
  );
}

export function uncertaintyView(given) {
  const { answer, request, base, shown, choose } = given;
  const spreads = Object.entries(answer.indices);
  const indices = Object.keys(answer.indices);
  const row = ([index, { mean, quantiles }]) => [
    indexName(index, base),
    ...[mean, ...quantiles.map(({ value }) => value)].map((value) => valueText(value, given.index(index))),
  ];
  const levels =
    spreads[0]?.[1].quantiles.map(({ probability }) => `${givenPercent(probability)} quantile`) ?? [];
  const index = shownIndex(indices, shown.index);
  const error = answer.solver_error_estimate;
  const solves =
    error === null
      ? "The error of some solves is not known"
      : error > NEGLIGIBLE && `Each solved within ${errorPercent(error)}`;
  return [
    card(
      "Uncertainty",
      null,
      tiles(
        answer.target && chanceTile(answer.target, targetText(request.target, given)),
        tile(
          "Samples",
          count(answer.samples),
          answer.failed > 0 && `(${count(answer.failed)} failed)`,
          solves,
        ),
      ),
      warnings(answer.warnings),
      answer.draws?.indices[index] && [
        indexPicker(indices, (each) => indexName(each, base), index, choose),
        distribution(answer.draws.indices[index], indexName(index, base), given.index(index)),
      ],
    ),
    card(
      "Spread of each index",
      null,
      table("Spread of each index", ["Index", "Mean", ...levels], spreads, row),
    ),
  ];
}
