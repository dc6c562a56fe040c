// The answer of a model.

import { el } from "../dom.js";
import { label } from "../names.js";
import { figure } from "./figures.js";
import { headline } from "./headline.js";
import { overTimeCard } from "./over-time.js";
import { bar, card, definitions, table } from "./parts.js";
import { serviceLevelCard } from "./service-level.js";
import { statesCard } from "./states.js";
import { systemCards } from "./system.js";

export const allFigures = (root) => card("All figures", null, el("dl.definitions", {}, definitions(root)));

function busyCard(busy) {
  const longest = Math.max(...Object.values(busy.value));
  const row = (share) => [label(share.key), bar(share.value / longest, figure(share))];
  return card(
    "The repairer's time",
    "The long-run share of time spent on each task.",
    table("Busy shares", ["Task", "Share of time"], busy.children, row),
  );
}

export function modelView(given, actions) {
  const { answer, root, request, base } = given;
  return [
    headline(root, base),
    answer.busy && busyCard(root.at("busy")),
    answer.sla && serviceLevelCard(root.at("sla"), request.sla),
    answer.blocks && systemCards(given, actions),
    "transient" in answer && overTimeCard(root.at("transient"), actions),
    statesCard(root, request),
    allFigures(root),
  ];
}
