// One index against the last parameter of a sweep, with a line for each setting of the others.

import { el } from "../dom.js";
import { indicesOf } from "../form/suggestions.js";
import { counted, errorText, number, percent } from "../format.js";
import { indexName, lowered, parameterName, prose } from "../names.js";
import { Place } from "../place.js";
import { figure, textOf, unitSuffix } from "./figures.js";
import { card, indexPicker, shownIndex, table, warnings } from "./parts.js";
import { axisFor, keyToMarks, literal, logAxis, marksOf, plot, seriesLine, wrapped } from "./plot.js";
import { read } from "./readings.js";

const MOST_LINES = 12;
const MOST_TICKS = 9;

/** For each varied parameter: its `name`, its `title` with its unit, and how to `show` one of its values. */
function parametersOf({ answer, request, base }) {
  return request.vary.map(({ parameter: path, range }) => {
    const unit = answer.units[path];
    const name = parameterName(path, base);
    const values = [...new Set(answer.points.map(({ parameters }) => parameters[path]))];
    const inDigits = (digits) => (value) => {
      if (typeof value !== "number") return String(value);
      return value > 0.98 && value < 1 ? percent(value) : number(value, digits);
    };
    // The fewest digits that tell the values apart.
    const show =
      [4, 6, 9].map(inDigits).find((each) => new Set(values.map(each)).size === values.length) ?? String;
    const title = unit ? `${name}, ${unit}${unit.startsWith("per ") ? "" : "s"}` : name;
    return { path, range, values, name, title, show };
  });
}

function linesOf(points, others) {
  const lines = new Map();
  for (const point of points) {
    const name = others.map(({ path, show }) => show(point.value.parameters[path])).join("; ");
    if (!lines.has(name)) lines.set(name, []);
    lines.get(name).push(point);
  }
  return [...lines];
}

/** Near 1 the lines would be flat and their nines alike, so what they lack is drawn. */
function drawnIndex(points, index, field) {
  const rest = field.fact("better") === "higher" && field.fact("complement");
  const other = rest && index.slice(0, index.lastIndexOf(".") + 1) + rest;
  return other && points.every((point) => !(point.at("result").find(other).value >= 0.01)) ? other : index;
}

function chart(points, parameters, index, title) {
  const { path, range, values, show, title: across } = parameters.at(-1);
  const others = parameters.slice(0, -1);
  const lines = linesOf(points, others);
  const isNumber = values.every((value) => typeof value === "number");
  const xOf = (point) => point.value.parameters[path];
  const drawn = lines.slice(0, MOST_LINES).map(([name, own], at) => {
    if (isNumber) own.sort((a, b) => xOf(a) - xOf(b));
    const places = own.map((point) => point.at("result").find(index));
    const readings = places.map(read);
    const trace = {
      name: literal(name),
      x: own.map((point) => (isNumber ? xOf(point) : literal(xOf(point)))),
      y: readings.map(({ value }) => value),
      text: own.map((point, each) =>
        literal(`${textOf(readings[each], places[each])} at ${show(xOf(point))}`),
      ),
      hovertemplate: "%{text}<extra>%{fullData.name}</extra>",
      line: seriesLine(at),
      ...marksOf(readings, seriesLine(at).color),
    };
    return { trace, readings };
  });
  const traces = drawn.map(({ trace }) => trace);
  const scale =
    range?.scale?.toLowerCase() === "logarithmic" ? logAxis(values) : range ? {} : axisFor(values);
  // A few ticks at the very values that were solved read better than round ones.
  const ticks = values.length <= MOST_TICKS && {
    tickvals: values,
    ticktext: values.map((value) => literal(show(value))),
  };
  const x = { title: across, ...(isNumber ? { ...scale, ...ticks } : { type: "category" }) };
  const y = { title, ...axisFor(traces.flatMap((trace) => trace.y)) };
  const legend = { title: { text: wrapped(others.map((each) => each.title).join("; "), 44), side: "top" } };
  return [
    plot(`${title} against ${lowered(across)}`, traces, {
      x,
      y,
      height: 380,
      showlegend: lines.length > 1,
      legend,
    }),
    lines.length > MOST_LINES &&
      el("p.hint", {}, `The first ${MOST_LINES} of ${lines.length} lines are drawn.`),
    keyToMarks(drawn.flatMap(({ readings }) => readings)),
  ];
}

function trustIn(point, index) {
  if (!point.value.result)
    return ["Failed: ", prose(point.value.problem.errors[0]?.detail ?? point.value.problem.detail)];
  const { error, isDoubtful } = read(point.at("result").find(index));
  return errorText(error) + (isDoubtful ? ", not converged" : "");
}

export function sweepView(given) {
  const { answer, root, base, shown, choose } = given;
  const points = root.at("points").children;
  const parameters = parametersOf(given);
  const result = points[0].at("result").schema;
  const valueOf = (point, index) => point.at("result").find(index).value;
  const indices = indicesOf(result, base).filter((index) =>
    points.some((each) => valueOf(each, index) != null),
  );
  // A sweep of a tier or a mission time leaves the long run as it is.
  const moves = (index) => points.some((point) => valueOf(point, index) !== valueOf(points[0], index));
  const index = shownIndex(indices, shown.index, moves);
  // A time or a tier that is itself varied cannot name its figures.
  const isVaried = parameters.some(({ path }) => base.find(path).fact("setting"));
  const nameOf = (path) => indexName(path, isVaried ? new Place({}, base.schema) : base);
  const drawn = drawnIndex(points, index, given.index(index));
  const row = (point) => [
    ...parameters.map(({ path, show }) => show(point.value.parameters[path])),
    figure(point.at("result").find(index)),
    trustIn(point, index),
  ];
  return card(
    "Sweep",
    `${counted(points.length, "point")}.`,
    warnings(answer.warnings),
    indices.length > 0 && [
      indexPicker(indices, nameOf, index, choose),
      chart(points, parameters, drawn, nameOf(drawn) + unitSuffix(given.index(drawn))),
    ],
    table("Sweep", [...parameters.map(({ title }) => title), nameOf(index), "Error"], points, row),
  );
}
