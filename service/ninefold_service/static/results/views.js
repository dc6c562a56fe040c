// Chooses how an answer is shown.

import { button, download, el } from "../dom.js";
import { Place } from "../place.js";
import { operations } from "../spec.js";
import { sweepAsCsv } from "./csv.js";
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
const plainView = ({ answer, root }) => [warnings(answer.warnings), allFigures(root)];

/** They save the answer in hand, and ask nothing of the server. */
function downloads({ operation, root, answer }) {
  const save = (extension, type, text) =>
    download(`${operation.name.replace(".", "-")}.${extension}`, new Blob([text], { type }));
  return el(
    "div.buttons",
    {},
    operation.analysis === "sweep" && button("Download CSV", () => save("csv", "text/csv", sweepAsCsv(root))),
    button("Download JSON", () => save("json", "application/json", JSON.stringify(answer, null, 2))),
  );
}

/**
 * A view is given the `answer` and its place `root`, the `request` and the place `base` of the model's part of
 * it, `index` for the place of a figure that the model would give, and the choices `shown`, which `choose` sets.
 */
export function viewOf(run, actions) {
  const { answer, sent, shown } = run;
  const operation = operations.get(sent.operation);
  const model = operations.get(operation.model);
  const base = new Place((operation.analysis ? sent.request.base : sent.request) ?? {}, model.request);
  const given = {
    operation,
    answer,
    root: new Place(answer, operation.answer),
    request: sent.request,
    base,
    index: (path) => Place.inAnswer(model, base, path),
    shown,
    choose: (choices) => actions.choose(run, choices),
  };
  const view = VIEWS[operation.analysis ?? operation.name] ?? (answer.solution ? modelView : plainView);
  try {
    return [view(given, actions), downloads(given)];
  } catch (error) {
    // An answer that was kept from another release may have another shape. It must not block the page.
    reportError(error);
    return [el("p.notice", {}, "This answer cannot be drawn. The download has all of it."), downloads(given)];
  }
}
