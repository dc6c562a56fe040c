// The spread of each index over the samples, and the chance of meeting a target.

import { el, fill } from "../dom.js";
import { label, number, percent, quantity, unitOf } from "../format.js";
import { operations, schemaAt } from "../spec.js";
import { axisTitle, card, indexPicker, table, tile, tiles, warnings } from "./parts.js";
import { axisFor, colour, plot } from "./plot.js";

const MOST_DRAWN = 1000;

function distribution(draws, title) {
  const sorted = draws.filter((value) => value !== null).sort((a, b) => a - b);
  const step = Math.ceil(sorted.length / MOST_DRAWN);
  const ranks = [...sorted.keys()].filter((at) => at % step === 0 || at === sorted.length - 1);
  const trace = {
    x: ranks.map((at) => sorted[at]),
    y: ranks.map((at) => (at + 1) / sorted.length),
    mode: "lines",
    line: { color: colour("up"), shape: "hv" },
    hovertemplate: "%{y:.1%} at or below %{x}<extra></extra>",
  };
  const y = { title: "Share of samples at or below", tickformat: ".0%", range: [0, 1.02] };
  return plot(`The distribution of ${title}`, [trace], { x: { title, ...axisFor(sorted) }, y });
}

function chanceTile({ probability, error, undecided }, { index, at_most: most, at_least: least }) {
  const target = `${label(index)} ${most == null ? `at least ${least}` : `at most ${most}`}`;
  const doubt = undecided > 0 ? `; ${percent(undecided)} undecided count as misses` : "";
  return tile(
    "Chance of meeting the target",
    percent(probability),
    `± ${number(100 * error, 2)} points`,
    target + doubt,
  );
}

export function uncertaintyView(answer, { operation, request }) {
  const schema = operations.get(operation.model).answer;
  const unit = unitOf(request.base);
  const spreads = Object.entries(answer.indices);
  const row = ([index, { mean, quantiles }]) => [
    label(index),
    ...[mean, ...quantiles.map(({ value }) => value)].map((value) =>
      quantity(value, schemaAt(schema, index), unit),
    ),
  ];
  const levels =
    spreads[0]?.[1].quantiles.map(({ probability }) => `${percent(probability, 6)} quantile`) ?? [];
  const view = el("div");
  const draw = (index) =>
    fill(view, distribution(answer.draws.indices[index], axisTitle(index, schema, unit)));
  const error = answer.solver_error_estimate;
  const solves =
    error === null
      ? "The error of some solves is not known"
      : error > 1e-9 && `Each solved within ${percent(error, 2)}`;
  return [
    card(
      "Uncertainty",
      null,
      tiles(
        answer.target && chanceTile(answer.target, request.target),
        tile("Samples", number(answer.samples, 6), answer.failed > 0 && `(${answer.failed} failed)`, solves),
      ),
      warnings(answer.warnings),
      answer.draws && spreads.length > 0 && [indexPicker(Object.keys(answer.indices), draw), view],
    ),
    card(
      "Spread of each index",
      null,
      table("Spread of each index", ["Index", "Mean", ...levels], spreads, row),
    ),
  ];
}
