// The spares and repairers that meet a target, and the frontier of other choices that do.

import { button, el, prose } from "../dom.js";
import { label, number } from "../format.js";
import { headline } from "./headline.js";
import { card, numbers, table, tile, tiles, warnings } from "./parts.js";
import { axisFor, colour, plot, wholeTicks } from "./plot.js";

const MOST_LABELS = 12;

const count = (value) => number(value, 9);

function optionsTable(name, options, index) {
  const hasCosts = options[0].cost !== null;
  const row = ({ spares, repairers, cost, value, verdict }) => [
    count(repairers),
    count(spares),
    ...(hasCosts ? [count(cost)] : []),
    value === null ? "—" : number(value, value > 0.99 && value < 1 ? 12 : 4),
    label(verdict),
  ];
  return table(
    name,
    ["Repairers", "Spares", ...(hasCosts ? ["Cost"] : []), label(index), "Target"],
    options,
    row,
  );
}

function frontierCard({ frontier, frontier_complete: complete, repairers }, { index }) {
  const isBest = frontier.map((option) => option.repairers === repairers);
  const trace = {
    x: frontier.map((option) => option.repairers),
    y: frontier.map((option) => option.cost),
    text: frontier.map(({ spares }) => `${count(spares)} spare${spares === 1 ? "" : "s"}`),
    mode: frontier.length > MOST_LABELS ? "lines+markers" : "lines+markers+text",
    textposition: "top center",
    cliponaxis: false,
    line: { color: colour("edge"), width: 1.5 },
    marker: {
      size: isBest.map((best) => (best ? 15 : 9)),
      color: isBest.map((best) => colour(best ? "up" : "edge")),
      opacity: 1,
    },
    hovertemplate: "%{x} repairers, %{text}<br>Cost %{y:,}<extra></extra>",
  };
  const layout = {
    x: { title: "Repairers", ...wholeTicks(trace.x) },
    y: { title: "Cost", tickformat: ",~g" },
    margin: { l: 10, r: 30, t: 26, b: 10 },
  };
  return card(
    "Cost frontier",
    `Each point meets the target with the fewest spares for its repairers; the large one is cheapest.${complete ? "" : " Only a selection is shown."}`,
    plot("The cost frontier", [trace], layout),
    numbers(optionsTable("Cost frontier", frontier, index)),
  );
}

function trialsCard({ trials, repairers }, { index, at_most: most, at_least: least }) {
  const crew = repairers ?? trials[0].repairers;
  const own = trials.filter((trial) => trial.repairers === crew && trial.value !== null);
  // A share near 1 would look flat, so what it lacks is drawn.
  const isShare = /(^|\.)(availability|reliability|fill_rate)$/.test(index);
  const drawn = (value) => (isShare ? 1 - value : value);
  const trace = {
    x: own.map((trial) => trial.spares),
    y: own.map((trial) => drawn(trial.value)),
    mode: "lines+markers",
    line: { color: colour("edge"), width: 1.5 },
    marker: { size: 9, color: own.map((trial) => colour(trial.verdict === "met" ? "up" : "down")) },
    hovertemplate: "%{x} spares<br>%{y}<extra></extra>",
    showlegend: false,
  };
  const bound = drawn(most ?? least);
  const ends = [trace.x[0], trace.x.at(-1)];
  const target = {
    name: "Target",
    x: ends,
    y: [bound, bound],
    mode: "lines",
    line: { color: colour("muted"), dash: "dash", width: 1 },
  };
  const layout = {
    x: { title: "Spares", ...wholeTicks(ends) },
    y: { title: isShare ? `1 − ${index}` : label(index), ...axisFor([...trace.y.filter(Boolean), bound]) },
    showlegend: true,
  };
  return card(
    "What was tried",
    own.length > 1 && `With ${count(crew)} repairer${crew === 1 ? "" : "s"}.`,
    own.length > 1 && plot("The index for each stock of spares that was tried", [trace, target], layout),
    numbers(optionsTable("Trials", trials, index)),
  );
}

export function sizingView(answer, { request }, actions) {
  const { feasible, spares, repairers, cost, result } = answer;
  const adopt = () => actions.amend({ spares, repairers });
  return [
    card(
      feasible ? "What it takes" : "The target cannot be met",
      null,
      feasible &&
        tiles(
          tile("Spares", count(spares)),
          tile("Repairers", count(repairers)),
          cost !== null && tile("Cost", count(cost)),
        ),
      el("p", {}, prose(answer.explanation)),
      warnings(answer.warnings),
      feasible && el("div.buttons", {}, button("Put these into the model", adopt)),
    ),
    result && headline(result),
    answer.frontier.length > 0 && cost !== null && frontierCard(answer, request.target),
    answer.trials.length > 0 && trialsCard(answer, request.target),
  ];
}
