// The laws that fit some records: a probability plot, and a button that puts each law into a model.

import { button, el } from "../dom.js";
import { count, counted, duration, givenPercent, number, percent } from "../format.js";
import { label, lowered } from "../names.js";
import { card, numbers, picker, table, tile, tiles, warnings } from "./parts.js";
import { colour, literal, logAxis, plot, seriesColour } from "./plot.js";

const SHARES = [1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999];
const BOUNDING = "The shortest-lived law that the records still allow.";

/** The scale of Weibull paper, on which a Weibull law is a straight line. */
const onPaper = (share) => (share > 0 && share < 1 ? Math.log(-Math.log1p(-share)) : null);

function probabilityPlot(fits, unit) {
  const trace = (points, which) => ({
    x: points.map((point) => point.time),
    y: points.map((point) => onPaper(point[which])),
    text: points.map((point) => literal(percent(point[which]))),
    hovertemplate: `%{text} by %{x} ${unit}s<extra>%{fullData.name}</extra>`,
  });
  const records = {
    ...trace(fits[0].plot, "observed"),
    name: "Records",
    mode: "markers",
    marker: { color: colour("ink"), size: 7 },
  };
  const lines = fits.map((fit, at) => ({
    ...trace(fit.plot, "fitted"),
    name: label(fit.law.family),
    mode: fit.plot.length > 1 ? "lines" : "markers",
    line: { color: seriesColour(at), width: at ? 1.5 : 3, dash: at ? "dash" : "solid" },
  }));
  const ticks = { tickvals: SHARES.map(onPaper), ticktext: SHARES.map((share) => percent(share, 4)) };
  const heights = records.y.filter((each) => each !== null);
  const range = heights.length ? [heights[0] - 0.8, heights.at(-1) + 0.6] : undefined;
  const layout = {
    x: { title: `Time, ${unit}s`, ...logAxis(records.x) },
    y: { title: "Share failed", range, ...ticks },
    height: 340,
  };
  return [
    plot("A probability plot of the records and the fitted laws", [records, ...lines], layout),
    numbers(
      table(
        "Probability plot",
        [`Time, ${unit}s`, "Records", ...lines.map((line) => line.name)],
        fits[0].plot,
        (point, at) => [
          number(point.time, 6),
          percent(point.observed),
          ...fits.map((fit) => percent(fit.plot[at].fitted)),
        ],
      ),
    ),
  ];
}

function lawRow(fit, notes, actions, badge) {
  const { law } = fit;
  return el(
    "li.law",
    {},
    el(
      "div",
      {},
      el("h3", {}, label(law.family), badge && el("span.badge", {}, badge)),
      el("p", {}, parametersText(law)),
      el("p.hint", {}, notes),
    ),
    button("Use this law…", () => actions.useFit(fit), {
      id: `use-${law.family}`,
      "aria-label": `Use the ${label(law.family)} law`,
    }),
  );
}

function notesOn({ mean, aicc, weight, parameters }, { time_unit: unit, confidence }) {
  const end = (value) => (value === null ? "no bound" : number(value, 3));
  const bounds = Object.entries(parameters)
    .filter(([, { lower, upper }]) => lower !== null || upper !== null)
    .map(([name, { lower, upper }]) => `${name} ${end(lower)} to ${end(upper)}`);
  return [
    `Mean ${duration(mean, unit, 3)}. `,
    bounds.length > 0 && `With ${givenPercent(confidence)} confidence: ${bounds.join(", ")}. `,
    weight !== null && `AICc ${number(aicc, 5)}, ${percent(weight, 2)} of the evidence.`,
  ];
}

function howItWasRead({ rows, columns, sheet, skipped_rows: skipped }) {
  const used = columns
    .filter(({ option }) => option)
    .map(
      ({ option, name, number: place }) =>
        `${lowered(label(option.replace("_column", "")))} from ${name ? `“${name}”` : `column ${place}`}`,
    );
  const left = skipped > 0 && ` ${counted(skipped, "row")} without a time were left out.`;
  return el(
    "p.trust",
    {},
    `Read ${counted(rows, "row")}${sheet ? ` of the sheet “${sheet}”` : ""}: ${used.join(", ")}.`,
    left,
  );
}

const parametersText = (law) =>
  Object.entries(law)
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => `${name} ${number(value)}`)
    .join(", ");

function groupsCard({ groups, time_unit: unit }, shown, choose) {
  const row = ({ name, failures, censored, fits: [best] }) => [
    name,
    count(failures),
    count(censored),
    best ? `${label(best.law.family)}: ${parametersText(best.law)}` : "None",
    best ? duration(best.mean, unit, 3) : "—",
  ];
  const choices = [[undefined, "All the records together"], ...groups.map(({ name }) => [name, name])];
  return card(
    "Groups",
    "Each group is also fitted alone.",
    table("Groups", ["Group", "Failures", "Not failed", "Best fit", "Mean"], groups, row),
    picker("shown-group", "Show the plot and the laws of", choices, shown?.name, (group) =>
      choose({ group }),
    ),
    shown && warnings(shown.warnings),
  );
}

export function fitView({ answer, shown, choose }, actions) {
  const { time_unit: unit, groups } = answer;
  const group = groups.find(({ name }) => name === shown.group);
  const { fits, bounding_law: bounding } = group ?? answer;
  const of = group ? ` of “${group.name}”` : "";
  const laws = fits.map((fit, at) =>
    lawRow(fit, notesOn(fit, answer), actions, at === 0 && fits.length > 1 && "Best fit"),
  );
  if (bounding) laws.push(lawRow({ law: bounding }, BOUNDING, actions, "A bound, not a fit"));
  return [
    el(
      "section.card",
      { "aria-label": "The records" },
      tiles(
        tile("Failures", count(answer.failures)),
        tile("Not failed", count(answer.censored)),
        tile("Total time", number(answer.total_time), `${unit}s`),
      ),
      answer.source && howItWasRead(answer.source),
      warnings(answer.warnings),
    ),
    groups.length > 0 && groupsCard(answer, group, choose),
    fits[0]?.plot.length > 0 &&
      card(
        `Probability plot${of}`,
        "A law fits where its line follows the records. On this scale a Weibull law is straight.",
        probabilityPlot(fits, unit),
      ),
    laws.length > 0 && card(`Laws${of}`, `In ${unit}s.`, el("ul.laws", {}, laws)),
  ];
}
