// The spares and repairers that meet a target, and the frontier of other choices that do.

import { button, el } from "../dom.js";
import { count, counted, number, restOf } from "../format.js";
import { indexName, label, lowered, prose } from "../names.js";
import { targetText, unitSuffix, valueText } from "./figures.js";
import { headline } from "./headline.js";
import { card, numbers, table, tile, tiles, warnings } from "./parts.js";
import { axisFor, colour, literal, plot, wholeTicks } from "./plot.js";

const MOST_LABELS = 12;

const money = (cost) => number(cost, 9);

/** `goal` has the `name` and the `field` of the target's index, and its `bound`. */
function optionsTable(name, options, goal) {
  const hasCosts = options[0].cost !== null;
  const row = ({ spares, repairers, cost, value, verdict }) => [
    count(repairers),
    count(spares),
    ...(hasCosts ? [money(cost)] : []),
    value === null ? "Unknown" : valueText(value, goal.field),
    label(verdict),
  ];
  return table(
    name,
    ["Repairers", "Spares", ...(hasCosts ? ["Cost"] : []), goal.name, "Target"],
    options,
    row,
  );
}

function frontierCard({ frontier, frontier_complete: complete, repairers }, goal) {
  const isBest = frontier.map((option) => option.repairers === repairers);
  const trace = {
    x: frontier.map((option) => option.repairers),
    y: frontier.map((option) => option.cost),
    text: frontier.map(({ spares }) => counted(spares, "spare")),
    mode: frontier.length > MOST_LABELS ? "lines+markers" : "lines+markers+text",
    textposition: "top center",
    cliponaxis: false,
    line: { color: colour("edge"), width: 1.5 },
    marker: {
      size: isBest.map((best) => (best ? 15 : 9)),
      color: isBest.map((best) => colour(best ? "up" : "edge")),
      opacity: 1,
    },
    hovertemplate: "%{x} repairers, %{text}<br>Cost %{y:,.12~r}<extra></extra>",
  };
  const layout = {
    x: { title: "Repairers", ...wholeTicks(trace.x) },
    y: { title: "Cost", exponentformat: "none", separatethousands: true },
    margin: { l: 10, r: 30, t: 26, b: 10 },
  };
  return card(
    "Cost frontier",
    `Each point meets the target with the fewest spares for its repairers; the large one is cheapest.${complete ? "" : " Only a selection is shown."}`,
    plot("The cost frontier", [trace], layout),
    numbers(optionsTable("Cost frontier", frontier, goal)),
  );
}

function trialsCard({ trials, repairers }, goal) {
  const crew = repairers ?? trials[0].repairers;
  const own = trials.filter((trial) => trial.repairers === crew && trial.value !== null);
  const tried = optionsTable("Trials", trials, goal);
  if (own.length < 2) return card("What was tried", null, tried);
  // A share near 1 would look flat, so what it lacks is drawn.
  const isShare = goal.field.fact("kind") === "probability" && goal.field.fact("better") === "higher";
  const drawn = (value) => (isShare ? restOf(value) : value);
  const trace = {
    x: own.map((trial) => trial.spares),
    y: own.map((trial) => drawn(trial.value)),
    mode: "lines+markers",
    line: { color: colour("edge"), width: 1.5 },
    marker: { size: 9, color: own.map((trial) => colour(trial.verdict === "met" ? "up" : "down")) },
    text: own.map(({ spares, value }) =>
      literal(`${valueText(value, goal.field)} with ${counted(spares, "spare")}`),
    ),
    hovertemplate: "%{text}<extra></extra>",
    showlegend: false,
  };
  const bound = drawn(goal.bound);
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
    y: {
      title: isShare ? `1 − ${lowered(goal.name)}` : goal.name + unitSuffix(goal.field),
      ...axisFor([...trace.y.filter(Boolean), bound]),
    },
    showlegend: true,
  };
  return card(
    "What was tried",
    `With ${counted(crew, "repairer")}.`,
    plot("The index for each stock of spares that was tried", [trace, target], layout),
    numbers(tried),
  );
}

export function sizingView(given, actions) {
  const { answer, root, base } = given;
  const { target } = given.request;
  const goal = {
    name: indexName(target.index, base),
    field: given.index(target.index),
    bound: target.at_most ?? target.at_least,
  };
  const { feasible, spares, repairers, cost, result } = answer;
  const adopt = () => actions.amend({ spares, repairers });
  return [
    card(
      feasible ? "What it takes" : "The target cannot be met",
      `${targetText(target, given)}.`,
      feasible &&
        tiles(
          tile("Spares", count(spares)),
          tile("Repairers", count(repairers)),
          cost !== null && tile("Cost", money(cost)),
        ),
      el("p", {}, prose(answer.explanation)),
      warnings(answer.warnings),
      feasible && el("div.buttons.unless-stale", {}, button("Put these into the model", adopt)),
    ),
    result && headline(root.at("result"), base, answer.warnings),
    answer.frontier.length > 1 && cost !== null && frontierCard(answer, goal),
    answer.trials.length > 0 && trialsCard(answer, goal),
  ];
}
