// Which parameters move an index most.

import { count, number } from "../format.js";
import { indexName, lowered, parameterName } from "../names.js";
import { figure, valueText } from "./figures.js";
import { headline } from "./headline.js";
import { bar, card, table, warnings } from "./parts.js";

const signed = (value) => `${value > 0 ? "+" : ""}${number(value, 3)}`;

/** Near 1, a ratio says nothing until it is given as a change. */
function change(ratio) {
  if (ratio === null) return "Unknown";
  if (ratio === 1) return "Too small to show";
  return Math.abs(ratio - 1) < 0.1 ? `${signed(100 * (ratio - 1))}%` : `× ${number(ratio, 3)}`;
}

export function sensitivityView({ answer, root, base, index }) {
  const name = indexName(answer.index, base);
  const all = Object.entries(answer.elasticities);
  const largest = all.reduce((most, [, value]) => Math.max(most, Math.abs(value)), 0);
  const [path, first] = all.find(([, value]) => value) ?? [];
  const example = first
    ? ` 1% more of “${parameterName(path, base)}” gives about ${number(Math.abs(first), 2)}% ${first > 0 ? "more" : "less"}.`
    : "";
  const elasticity = ([parameter, value]) => {
    const error = answer.elasticity_errors[parameter];
    const isSharp = error < 5e-4 * Math.abs(value);
    return [
      parameterName(parameter, base),
      value === null ? "Unknown" : bar(value / largest || 0, signed(value)),
      error === null ? "Unknown" : isSharp ? "Negligible" : `± ${number(error, 1)}`,
    ];
  };
  const more = Object.entries(answer.one_more);
  const oneMore = ([parameter, { count: size, value, ratio }]) => [
    parameterName(parameter, base),
    count(size),
    value === null ? "Unknown" : valueText(value, index(answer.index)),
    change(ratio),
  ];
  return [
    card(
      "Sensitivities",
      `How ${lowered(name)} answers to each parameter.${example}`,
      warnings(answer.warnings),
      table("Elasticities", ["Parameter", "Elasticity", "Error"], all, elasticity),
    ),
    more.length > 0 &&
      card(
        "One more",
        "What one more spare or repairer would do.",
        table(
          "One more",
          ["Parameter", "Count", name, "Change"],
          [["As it is", "", figure(root.at("result").find(answer.index)), ""], ...more.map(oneMore)],
        ),
      ),
    headline(root.at("result"), base, answer.warnings),
  ];
}
