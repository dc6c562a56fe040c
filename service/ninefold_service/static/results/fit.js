// The laws that fit some records: a probability plot, and a button that puts each law into a model.

import { button, el } from "../dom.js";
import { duration, label, number, percent } from "../format.js";
import { lawsOf, models } from "../spec.js";
import { card, numbers, table, tile, tiles, warnings } from "./parts.js";
import { colour, logAxis, plot, seriesColour } from "./plot.js";

const SHARES = [1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.9999];

/** The scale of Weibull paper, on which a Weibull law is a straight line. */
const onPaper = (share) => (share > 0 && share < 1 ? Math.log(-Math.log1p(-share)) : null);

function probabilityPlot({ fits, time_unit: unit }) {
  const trace = (points, which) => ({
    x: points.map((point) => point.time),
    y: points.map((point) => onPaper(point[which])),
    text: points.map((point) => percent(point[which]).replace("%", "&#37;")),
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
  const range = [records.y[0] - 0.8, records.y.at(-1) + 0.6];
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

/** The model itself if it takes this family there; else one that does and has all its other fields. */
function modelTaking(model, name, family) {
  const takesTheRest = (other) =>
    Object.keys(model.request.properties).every((each) => each in other.request.properties);
  return [model, ...models()].find((other) => lawsOf(other).get(name)?.has(family) && takesTheRest(other));
}

function useButtons(law, actions) {
  const { model, base } = actions.lawTaker();
  return [...lawsOf(model).keys()].map((name) => {
    const taker = modelTaking(model, name, law.family);
    const use = () => actions.solveModel(taker, { ...base, [name]: { ...law } });
    return (
      taker &&
      button(`Use as ${label(name).toLowerCase()}`, use, { title: `In the form of ${label(taker.name)}` })
    );
  });
}

function lawRow(law, notes, actions, badge) {
  const text = Object.entries(law)
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => `${name} ${number(value)}`);
  return el(
    "li.law",
    {},
    el(
      "div",
      {},
      el("h3", {}, label(law.family), badge && el("span.badge", {}, badge)),
      el("p", {}, text.join(", ")),
      el("p.hint", {}, notes),
    ),
    el("div.buttons", { role: "group", "aria-label": label(law.family) }, useButtons(law, actions)),
  );
}

function notesOn({ mean, aicc, weight, parameters }, { time_unit: unit, confidence }) {
  const end = (value) => (value === null ? "no bound" : number(value, 3));
  const bounds = Object.entries(parameters)
    .filter(([, { lower, upper }]) => lower !== null || upper !== null)
    .map(([name, { lower, upper }]) => `${name} ${end(lower)} to ${end(upper)}`);
  return [
    `Mean ${duration(mean, unit, 3)}. `,
    bounds.length > 0 && `With ${percent(confidence, 4)} confidence: ${bounds.join(", ")}. `,
    weight !== null && `AICc ${number(aicc, 5)}, ${percent(weight, 2)} of the evidence.`,
  ];
}

function howItWasRead(source) {
  const columns = [
    ["time", source.time_column],
    ["status", source.status_column],
    ["count", source.count_column],
    ["survivors", source.survivor_column],
  ];
  const used = columns
    .filter(([, column]) => column != null)
    .map(([role, column]) => `${role} from “${column}”`);
  return el("p.trust", {}, `Read ${number(source.rows, 9)} rows: ${used.join(", ")}.`);
}

export function fitView(answer, _, actions) {
  const { fits, bounding_law: bounding, time_unit: unit } = answer;
  const laws = fits.map((fit, at) =>
    lawRow(fit.law, notesOn(fit, answer), actions, at === 0 && fits.length > 1 && "Best fit"),
  );
  if (bounding)
    laws.push(
      lawRow(bounding, "The shortest-lived law that the records still allow.", actions, "A bound, not a fit"),
    );
  return [
    el(
      "section.card",
      { "aria-label": "The records" },
      tiles(
        tile("Failures", number(answer.failures, 9)),
        tile("Not failed", number(answer.censored, 9)),
        tile("Total time", number(answer.total_time), `${unit}s`),
      ),
      answer.source && howItWasRead(answer.source),
      warnings(answer.warnings),
    ),
    fits.length > 0 &&
      card(
        "Probability plot",
        "A law fits where its line follows the records. On this scale a Weibull law is straight.",
        probabilityPlot(answer),
      ),
    card(
      "Laws",
      `In ${unit}s. A button puts the law into the request that you last had open, and solves it.`,
      el("ul.laws", {}, laws),
    ),
  ];
}
