// One index against the last parameter of a sweep, with a line for each setting of the others.

import { el, fill } from "../dom.js";
import { indicesOf } from "../form/suggestions.js";
import { valueAt } from "../form/values.js";
import { label, number, percent } from "../format.js";
import { operations } from "../spec.js";
import { axisTitle, card, figureAt, indexPicker, table, warnings } from "./parts.js";
import { axisFor, literal, logAxis, plot } from "./plot.js";

const MOST_LINES = 12;
const MOST_MARKERS = 60;

const show = (value) =>
  typeof value === "number" ? number(value, Number.isInteger(value) ? 9 : 5) : String(value);

function linesOf(points, others) {
  const lines = new Map();
  for (const point of points) {
    const name = others.map((each) => `${each} = ${point.parameters[each]}`).join(", ");
    if (!lines.has(name)) lines.set(name, []);
    lines.get(name).push(point);
  }
  return [...lines];
}

function chart(points, vary, index, title) {
  const { parameter, range } = vary.at(-1);
  const lines = linesOf(
    points,
    vary.slice(0, -1).map((each) => each.parameter),
  );
  const isNumber = points.every((point) => typeof point.parameters[parameter] === "number");
  const traces = lines.slice(0, MOST_LINES).map(([name, own]) => {
    if (isNumber) own.sort((a, b) => a.parameters[parameter] - b.parameters[parameter]);
    const isDoubtful = own.map(({ result }) => result?.solution.converged === false);
    return {
      name: literal(name),
      x: own.map(({ parameters }) => (isNumber ? parameters[parameter] : literal(parameters[parameter]))),
      y: own.map(({ result }) => valueAt(result, index) ?? null),
      mode: own.length > MOST_MARKERS && !isDoubtful.includes(true) ? "lines" : "lines+markers",
      marker: {
        size: isDoubtful.map((each) => (each ? 11 : 6)),
        symbol: isDoubtful.map((each) => (each ? "x-open" : "circle")),
      },
      hovertemplate: "%{x}<br>%{y}<extra>%{fullData.name}</extra>",
    };
  });
  const across = traces[0].x;
  const isLogarithmic = range?.scale?.toLowerCase() === "logarithmic";
  const scale = range ? isLogarithmic && logAxis(across) : axisFor(across);
  // A few ticks at the very values that were solved read better than round ones.
  const ticks = isNumber &&
    across.length <= 9 && { tickvals: across, ticktext: across.map((value) => number(value, 3)) };
  const x = { title: literal(parameter), ...(isNumber ? { ...scale, ...ticks } : { type: "category" }) };
  const y = { title, ...axisFor(traces.flatMap((trace) => trace.y)) };
  return [
    plot(`${title} against ${parameter}`, traces, { x, y, height: 380, showlegend: lines.length > 1 }),
    lines.length > MOST_LINES &&
      el("p.hint", {}, `The first ${MOST_LINES} of ${lines.length} lines are drawn.`),
    points.some(({ result }) => result?.solution.converged === false) &&
      el("p.hint", {}, "A cross marks a point that did not converge."),
  ];
}

function trustIn({ result, problem }) {
  if (!result) return `Failed: ${problem.detail}`;
  const { error_estimate: error, converged } = result.solution;
  const size = error === null ? "Unknown" : error < 1e-9 ? "Negligible" : percent(error, 2);
  return converged ? size : `${size}, not converged`;
}

export function sweepView(answer, { operation, request }) {
  const { points } = answer;
  const schema = operations.get(operation.model).answer;
  const solved = points.find((point) => point.result)?.result;
  const parameters = request.vary.map((each) => each.parameter);
  const view = el("div.stack");
  const draw = (index) => {
    const row = (point) => [
      ...parameters.map((each) => show(point.parameters[each])),
      figureAt(point.result, index, schema),
      trustIn(point),
    ];
    const title = axisTitle(index, schema, solved?.time_unit);
    fill(
      view,
      chart(points, request.vary, index, title),
      table("Sweep", [...parameters, label(index), "Error"], points, row),
    );
  };
  const isGiven = (index) => points.some(({ result }) => valueAt(result, index) != null);
  const indices = indicesOf(schema, solved?.transient?.length ?? 0).filter(isGiven);
  return card(
    "Sweep",
    `${number(points.length, 6)} points.`,
    warnings(answer.warnings),
    indexPicker(indices, draw),
    view,
  );
}
