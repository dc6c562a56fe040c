// Reliability and availability over time.

import { byId, el, select } from "../dom.js";
import { SECONDS, bestUnit, convert, label, percent, unitOf } from "../format.js";
import { fieldOf, resolve } from "../spec.js";
import { card, numbers, tableOf } from "./parts.js";
import { axisFor, plot, seriesColour } from "./plot.js";

const POINTS = 20;
// Lines between fewer points would pass for the curve.
const FEWEST_DRAWN = 5;

function curve(points, unit, shownIn, [name, rest], title, at) {
  // Near 1 a curve would be flat, so what it lacks is drawn.
  const index = points.every((point) => point[rest] < 0.01) ? rest : name;
  const [times, values] = [
    points.map(({ time }) => convert(time, unit, shownIn)),
    points.map((point) => point[index]),
  ];
  const trace = {
    x: times,
    y: values,
    mode: points.length > 40 ? "lines" : "lines+markers",
    line: { color: seriesColour(at) },
    marker: { size: 5 },
    hovertemplate: `%{x} ${shownIn}s<br>%{y}<extra></extra>`,
  };
  const isGeometric = times.length > 2 && times[Math.floor(times.length / 2)] < times.at(-1) / 8;
  const x = { title: `Time, ${shownIn}s`, ...(isGeometric && axisFor(times)) };
  const y = {
    title: label(index),
    ...(index === rest && { rangemode: "tozero", ...(isGeometric && axisFor(values)) }),
  };
  return el(
    "div",
    {},
    el("h3", {}, title[Number(index === rest)]),
    plot(`${label(index)} over time`, [trace], { x, y, height: 240 }),
  );
}

/** Fills in `times`, so that no one has to type twenty numbers to see a curve. */
function horizonForm(actions, span = 5, shownIn = "year") {
  const amount = el("input", {
    id: "horizon",
    type: "number",
    min: 1e-9,
    step: "any",
    value: span,
    required: true,
  });
  const units = Object.keys(SECONDS).map((name) => [name, `${name}s`]);
  const onsubmit = async (event) => {
    event.preventDefault();
    const end = convert(amount.valueAsNumber, shownIn, unitOf(actions.request()));
    // Closer together at first, where availability changes fastest.
    const time = (_, at) => Number((end * (at / POINTS) ** 2).toPrecision(10));
    await actions.amend({ times: Array.from({ length: POINTS + 1 }, time) });
    byId("horizon")?.focus();
  };
  return el(
    "form.inline",
    { onsubmit },
    el("label", { for: "horizon" }, "Over the first"),
    amount,
    select(units, shownIn, (chosen) => (shownIn = chosen), { "aria-label": "Unit of the span" }),
    el("button", {}, "Plot"),
  );
}

export function overTimeCard({ transient, time_unit: unit }, schema, actions) {
  const [title, note] = ["Over time", "Reliability and availability, from a start with all units new."];
  if (!transient?.length) return card(title, note, horizonForm(actions));
  const points = [...transient].sort((a, b) => a.time - b.time);
  const shownIn = bestUnit(points.at(-1).time, unit);
  const span = Number(convert(points.at(-1).time, unit, shownIn).toPrecision(6));
  const errors = points.map((point) => point.error_estimate);
  const worst = Math.max(...errors);
  const doubt = errors.includes(null)
    ? " The error of some points is not known."
    : worst > 1e-6
      ? ` Each point is within ${percent(worst, 2)}.`
      : "";
  const figures = tableOf(title, points, resolve(fieldOf(schema, "transient").items), unit);
  const curves = () =>
    el(
      "div.pair",
      {},
      curve(
        points,
        unit,
        shownIn,
        ["reliability", "unreliability"],
        ["Chance of no failure so far", "Chance of a failure so far"],
        0,
      ),
      curve(
        points,
        unit,
        shownIn,
        ["availability", "unavailability"],
        ["Chance of being up", "Chance of being down"],
        1,
      ),
    );
  return card(
    title,
    note + doubt,
    points.length < FEWEST_DRAWN ? figures : [curves(), numbers(figures)],
    horizonForm(actions, span, shownIn),
  );
}
