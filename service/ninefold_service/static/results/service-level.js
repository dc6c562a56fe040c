// The chance of missing each tier of a service level, and of exceeding any down time.

import { bestUnit, chance, convert, duration, givenPercent, number } from "../format.js";
import { figure } from "./figures.js";
import { figureTile } from "./headline.js";
import { card, numbers, table, tableOf, tiles } from "./parts.js";
import { colour, keyToMarks, literal, logAxis, marksOf, plot } from "./plot.js";
import { read } from "./readings.js";

// The far tail falls without end, and would flatten the part that holds the tiers.
const TAIL_SHOWN = 1e-3;

function exceedance(sla) {
  const { unit } = sla;
  const tiers = sla
    .at("tiers")
    .children.map((tier) => ({ ...tier.value, reading: read(tier.at("miss_probability")) }));
  const marked = tiers.filter((tier) => tier.allowed_down_time > 0);
  const lowest = Math.min(
    TAIL_SHOWN * sla.value.outage_probability,
    ...marked.map(({ reading }) => reading.value || 1),
  );
  const points = sla.value.curve.filter(
    ({ down_time: time, probability }) => time > 0 && probability > TAIL_SHOWN * lowest,
  );
  if (points.length < 2) return null;
  const shownIn = bestUnit(points[points.length >> 1].down_time, unit);
  const along = (time) => convert(time, unit, shownIn);
  const line = {
    x: points.map((point) => along(point.down_time)),
    y: points.map((point) => point.probability),
    text: points.map((point) =>
      literal(`${chance(point.probability, 3)} of more than ${duration(point.down_time, unit, 3)}`),
    ),
    mode: "lines",
    line: { color: colour("series-1") },
  };
  const readings = marked.map(({ reading }) => reading);
  const { marker } = marksOf(readings, colour("down"));
  const marks = {
    x: marked.map((tier) => along(tier.allowed_down_time)),
    y: readings.map(({ value }) => value || null),
    text: marked.map((tier) =>
      literal(`Tier ${givenPercent(tier.availability)}: ${chance(tier.reading.value, 3)}`),
    ),
    mode: "markers",
    marker: { ...marker, size: 11 },
  };
  const rule = {
    type: "line",
    yref: "paper",
    y0: 0,
    y1: 1,
    line: { color: colour("down"), width: 1, dash: "dash" },
  };
  // On a logarithmic axis Plotly places a note, but not a line, by the logarithm.
  const note = (x, at) => ({
    x: Math.log10(x),
    y: 0,
    yref: "paper",
    text: literal(givenPercent(marked[at].availability)),
    textangle: -90,
    xanchor: "right",
    yanchor: "bottom",
    showarrow: false,
  });
  const traces = [line, marks].map((trace) => ({ ...trace, hovertemplate: "%{text}<extra></extra>" }));
  return [
    plot("The chance of exceeding each down time", traces, {
      x: { title: `Down time in the period, ${shownIn}s`, ...logAxis([...line.x, ...marks.x]) },
      y: { title: "Chance of more", ...logAxis([...line.y, ...marks.y]) },
      shapes: marks.x.map((x) => ({ ...rule, x0: x, x1: x })),
      annotations: marks.x.map(note),
      showlegend: false,
      height: 300,
    }),
    keyToMarks(readings),
  ];
}

export function serviceLevelCard(sla, { period, tiers = [] }) {
  const hasCredits = tiers.some(({ credit }) => credit != null);
  const row = (tier, at) => [
    ...["availability", "allowed_down_time", "miss_probability"].map((key) => figure(tier.at(key))),
    ...(hasCredits ? [tiers[at].credit == null ? "—" : number(tiers[at].credit, 9)] : []),
    figure(tier.at("error_estimate")),
  ];
  const headings = [
    "Tier",
    "Down time allowed",
    "Chance of a miss",
    ...(hasCredits ? ["Credit"] : []),
    "Error",
  ];
  const quantiles = sla.at("down_time_quantiles").children;
  const point = ({ down_time: time, probability }) => [duration(time, sla.unit), chance(probability)];
  return card(
    "Service level",
    `In a period of ${duration(period, sla.unit)}, taken at random from the long run.`,
    tiles(
      figureTile("Chance of any outage", sla.at("outage_probability"), "In one period"),
      hasCredits && figureTile("Expected credit", sla.at("expected_credit"), "For one period"),
      quantiles.length > 0 &&
        figureTile(
          "Down time of a bad period",
          quantiles.at(-1).at("down_time"),
          `${figure(quantiles.at(-1).at("probability"))} of periods keep to it`,
        ),
    ),
    tiers.length > 0 && table("Tiers", headings, sla.at("tiers").children, row),
    exceedance(sla),
    quantiles.length > 0 &&
      numbers([
        tableOf("Quantiles of the down time", quantiles, ["probability", "down_time"]),
        table("The curve", ["Down time", "Chance of more"], sla.value.curve, point),
      ]),
  );
}
