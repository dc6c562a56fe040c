// The long-run probability of each state, on a logarithmic scale.

import { chance, count } from "../format.js";
import { figure } from "./figures.js";
import { card, numbers, table } from "./parts.js";
import { colour, literal, logAxis, namesAxis, plot, wholeTicks } from "./plot.js";

const MOST_BARS = 120;
const MOST_NAMED = 24;
const NEGLIGIBLE = 1e-9;

/** How a model's states are named, and which are up; `isUp` is absent where the page cannot know. */
function statesOf(request, schema) {
  if (request.states) {
    return { title: "State", name: (at) => request.states[at].name, isUp: (at) => request.states[at].up };
  }
  // During a switchover the system is down, however few units have failed.
  const upName = request.switchover_time ? "Up, but for switchovers" : undefined;
  if (request.units) return { title: "Failed units", isUp: (at) => at <= (request.spares ?? 0), upName };
  const listed = schema["x-states"];
  return listed
    ? { title: "State", name: (at) => listed[at].name, isUp: (at) => listed[at].up }
    : { title: "State" };
}

export function statesCard(root, request) {
  const answer = root.value;
  const list = root.at("state_probabilities");
  const { value: probabilities, schema: field } = list;
  if (!probabilities) return null;
  const { title, name, isUp, upName = "System up" } = statesOf(request, field);
  // A pool's tail can fall by hundreds of decades, which would flatten all that matters.
  const floor = name ? 0 : NEGLIGIBLE * Math.min(answer.availability, answer.unavailability);
  const possible = [...probabilities.keys()].filter((at) => probabilities[at] > floor);
  if (possible.length < 2 && !name) return null;
  const leftOut = possible.length < probabilities.length ? " States too rare to matter are not drawn." : "";
  const asBars = possible.length <= MOST_BARS;
  // Names read best beside horizontal bars.
  const sideways = Boolean(name) && possible.length <= MOST_NAMED;
  const [along, up] = sideways ? ["y", "x"] : ["x", "y"];
  const trace = (legend, states, color) => ({
    name: legend,
    [along]: states,
    [up]: states.map((at) => probabilities[at]),
    text: states.map(
      (at) => `${literal(name?.(at) ?? `${title}: ${at}`)}<br>${literal(chance(probabilities[at]))}`,
    ),
    hovertemplate: "%{text}<extra></extra>",
    ...(asBars
      ? { type: "bar", orientation: sideways ? "h" : "v", textposition: "none", marker: { color } }
      : { mode: "lines", line: { color } }),
  });
  const traces = isUp
    ? [
        trace(upName, possible.filter(isUp), colour("up")),
        trace(
          "System down",
          possible.filter((at) => !isUp(at)),
          colour("down"),
        ),
      ]
    : [trace("Probability", possible, colour("up"))];
  const layout = {
    [along]: sideways
      ? namesAxis(possible, possible.map(name))
      : { title, showgrid: false, ...wholeTicks(possible) },
    [up]: {
      title: "Share of time",
      tickangle: 0,
      ...logAxis(
        possible.map((at) => probabilities[at]),
        { fromDecade: true, isBesideNames: sideways },
      ),
    },
    ...(sideways && {
      height: 100 + (possible.some((at) => name(at).length > 18) ? 34 : 22) * possible.length,
    }),
    barmode: "overlay",
    bargap: 0.25,
    showlegend: Boolean(isUp),
  };
  const row = (_, at) => [
    name?.(at) ?? count(at),
    ...(isUp ? [isUp(at) ? "Up" : "Down"] : []),
    figure(list.at(at)),
  ];
  return card(
    "State probabilities",
    isUp ? `The long-run share of time in each state, on a logarithmic scale.${leftOut}` : field.description,
    plot("The probability of each state", traces, layout),
    numbers(
      table("State probabilities", [title, ...(isUp ? ["System"] : []), "Probability"], probabilities, row),
    ),
  );
}
