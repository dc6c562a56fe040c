// Reliability and availability over time: at the request's own times, and as a curve over a span.
// The curve is a solve of its own, so that its many times never stay in the user's request.

import { el, select } from "../dom.js";
import { SECONDS, SMALL_ERROR, bestUnit, convert, duration, errorPercent, tidy } from "../format.js";
import { label, prose } from "../names.js";
import { Place, asUnit } from "../place.js";
import { hasField, operations } from "../spec.js";
import { figure, textOf } from "./figures.js";
import { card, numbers, table, tableOf, warnings } from "./parts.js";
import { axisFor, keyToMarks, literal, marksOf, plot, seriesColour } from "./plot.js";
import { read } from "./readings.js";

const POINTS = 20;
// Lines between fewer points would pass for the curve.
const FEWEST_DRAWN = 5;
// What a curve does not show is not asked for.
const SPARED = { include_mttf: false, cut_sets: 0 };
const EXTRAS = ["down_time", "expected_failures", "profit", "error_estimate"];
const CURVES = [
  { reliability: "Chance of no failure so far", unreliability: "Chance of a failure so far" },
  { availability: "Chance of being up", unavailability: "Chance of being down" },
];

export const curveView = (sent) => `${sent.operation} over time`;

export function curveRequest(sent, { amount, unit }) {
  const end = convert(amount, unit, asUnit((sent.request ?? sent.options).time_unit ?? "hour"));
  // Closer together at first, where availability changes fastest.
  const times = Array.from({ length: POINTS + 1 }, (_, at) => tidy(end * (at / POINTS) ** 2, 10));
  if (sent.file)
    return { ...sent, options: { ...sent.options, ...SPARED, mission_time: undefined, times: times.join() } };
  const { sla: _, ...request } = sent.request;
  const spared = Object.entries(SPARED).filter(([name]) =>
    hasField(operations.get(sent.operation).request, name),
  );
  return { ...sent, request: { ...request, ...Object.fromEntries(spared), times } };
}

/** Near 1 a curve would be flat, so what it lacks is drawn. */
function drawnKey(points, titles) {
  const [share, rest] = Object.keys(titles);
  return points.every(({ value }) => value[rest] < 0.01) ? rest : share;
}

function curve(points, titles, at) {
  const key = drawnKey(points, titles);
  const { unit } = points[0];
  const shownIn = bestUnit(points.at(-1).value.time, unit);
  const readings = points.map((point) => read(point.at(key)));
  const times = points.map(({ value }) => convert(value.time, unit, shownIn));
  const values = readings.map(({ value }) => value);
  const trace = {
    x: times,
    y: values,
    text: points.map((point, each) =>
      literal(`${textOf(readings[each], point.at(key))} at ${duration(point.value.time, unit)}`),
    ),
    hovertemplate: "%{text}<extra></extra>",
    line: { color: seriesColour(at) },
    ...marksOf(readings, seriesColour(at)),
  };
  const isGeometric = times[0] > 0 && times[Math.floor(times.length / 2)] < times.at(-1) / 8;
  const scale = axisFor(values, { isShare: true });
  const x = { title: `Time, ${shownIn}s`, ...(isGeometric && axisFor(times)) };
  const y = { title: label(key), ...(isGeometric || scale.type !== "log" ? scale : { rangemode: "tozero" }) };
  return el(
    "div",
    {},
    el("h3", {}, titles[key]),
    plot(`${label(key)} over time`, [trace], { x, y, height: 240 }),
  );
}

function curves(list) {
  const points = list.children.sort((a, b) => a.value.time - b.value.time);
  const keys = CURVES.map((titles) => drawnKey(points, titles));
  const readings = points.flatMap((point) => keys.map((key) => read(point.at(key))));
  const worst = Math.max(0, ...readings.filter((each) => !each.isDoubtful).map(({ error }) => error));
  return [
    el(
      "div.pair",
      {},
      CURVES.map((titles, at) => curve(points, titles, at)),
    ),
    keyToMarks(readings),
    worst > SMALL_ERROR && el("p.hint", {}, `Each round point is within ${errorPercent(worst)}.`),
    numbers(tableOf("Over time", points, ["time", ...keys, ...EXTRAS])),
  ];
}

/** A few times stand side by side, with a row for each figure. */
function missions(list) {
  const points = list.children;
  const keys = [...CURVES.flatMap(Object.keys), ...EXTRAS].filter((key) => points[0].has(key));
  const given = keys.filter((key) => key === "error_estimate" || points[0].value[key] !== null);
  const headings = ["Figure", ...points.map(({ value }) => `At ${duration(value.time, list.unit)}`)];
  return table("Mission times", headings, given, (key) => [
    label(key),
    ...points.map((point) => figure(point.at(key))),
  ]);
}

/** `drawn` is the last run of the curve that has an answer, and `last` the last of all. */
export function curveOf(drawn, last) {
  const problem = last?.problem;
  const root = drawn && new Place(drawn.answer, operations.get(drawn.sent.operation).answer);
  const isOwn = ({ code }) =>
    drawn.answer.solution.unconverged.length > 0 && !["infinite", "undefined"].includes(code);
  return [
    last?.status === "running" && el("p.hint", {}, "Plotting…"),
    problem &&
      el(
        "p.notice",
        { role: "alert" },
        "This span cannot be plotted. ",
        prose(problem.errors?.[0]?.detail ?? problem.detail),
      ),
    root && [curves(root.at("transient")), warnings(drawn.answer.warnings.filter(isOwn))],
  ];
}

function spanForm(actions) {
  const { amount, unit } = actions.span();
  const oninput = ({ target }) => target.validity.valid && actions.setSpan({ amount: target.valueAsNumber });
  const onsubmit = (event) => {
    event.preventDefault();
    actions.plot();
  };
  const units = Object.keys(SECONDS).map((name) => [name, `${name}s`]);
  return el(
    "form.inline",
    { onsubmit },
    el("label", { for: "span" }, "Over the first"),
    el("input", {
      id: "span",
      type: "number",
      min: 1e-9,
      step: "any",
      value: amount,
      required: true,
      oninput,
    }),
    select(units, unit, (chosen) => actions.setSpan({ unit: chosen }), {
      id: "span-unit",
      "aria-label": "Unit of the span",
    }),
    el("button", { id: "plot" }, "Plot"),
  );
}

/** The element #curve is filled apart, by `curveOf`. */
export function overTimeCard(list, actions) {
  const count = list.value?.length ?? 0;
  return card(
    "Over time",
    "Reliability and availability, counted from time 0.",
    count >= FEWEST_DRAWN ? curves(list) : count > 0 && missions(list),
    spanForm(actions),
    el("div.stack", { id: "curve" }),
  );
}
