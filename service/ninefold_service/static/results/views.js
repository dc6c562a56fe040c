// Chooses how an answer is shown.

import { fitView } from "./fit.js";
import { allFigures, modelView } from "./model.js";
import { warnings } from "./parts.js";
import { sensitivityView } from "./sensitivity.js";
import { sizingView } from "./sizing.js";
import { sweepView } from "./sweep.js";
import { uncertaintyView } from "./uncertainty.js";

const VIEWS = {
  sweep: sweepView,
  sizing: sizingView,
  sensitivity: sensitivityView,
  uncertainty: uncertaintyView,
  fit: fitView,
};

/** An operation without a view of its own still shows its figures. */
const plainView = (answer, { operation }) => [
  warnings(answer.warnings),
  allFigures(answer, operation.answer),
];

export function viewOf(answer, sent, actions) {
  const { analysis, name } = sent.operation;
  const view = VIEWS[analysis ?? name] ?? (answer.solution ? modelView : plainView);
  return view(answer, sent, actions);
}
