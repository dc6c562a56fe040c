// Which parameters move an index most.

import { label, number } from "../format.js";
import { headline } from "./headline.js";
import { card, numbers, table, warnings } from "./parts.js";
import { rankedBars } from "./plot.js";

const orDash = (value, digits) => (value === null ? "—" : number(value, digits));

export function sensitivityView(answer) {
  const index = `\`${answer.index}\``;
  const all = Object.entries(answer.elasticities).map(([name, value]) => ({
    name,
    value,
    error: answer.elasticity_errors[name],
  }));
  const known = all.filter(({ value }) => value !== null);
  const [first] = known;
  const example =
    first?.value &&
    ` 1% more of \`${first.name}\` gives about ${number(Math.abs(first.value), 2)}% ${first.value > 0 ? "more" : "less"}.`;
  const more = Object.entries(answer.one_more);
  const signed = (value) => `${value > 0 ? "+" : ""}${number(value, 3)}`;
  return [
    card(
      "Sensitivities",
      `How ${index} answers to each parameter.${example || ""}`,
      warnings(answer.warnings),
      known.length > 0 && rankedBars("Elasticity", known, signed),
      numbers(
        table("Elasticities", ["Parameter", "Elasticity", "Error"], all, ({ name, value, error }) => [
          name,
          orDash(value, 5),
          orDash(error, 1),
        ]),
      ),
    ),
    more.length > 0 &&
      card(
        "One more",
        `What one more spare or repairer makes of ${index}, which is now ${orDash(answer.value)}.`,
        table(
          "One more",
          ["Parameter", "Count", label(answer.index), "Times the present"],
          more,
          ([name, { count, value, ratio }]) => [name, count, orDash(value), orDash(ratio)],
        ),
      ),
    headline(answer.result),
  ];
}
