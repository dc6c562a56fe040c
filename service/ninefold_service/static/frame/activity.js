// The progress of everything that is running, with its Cancel. It stays in sight in every view.

import { announce, button, byId, el } from "../dom.js";
import { capitalized, operationName } from "../names.js";
import { operations } from "../spec.js";
import { cancel, isAlike, isRunning, runs } from "../state/runs.js";
import { sheetFor } from "../state/sheets.js";

/** By run. They are changed in place, so that a click on Cancel never falls between two drawings. */
const rows = new Map();

function doing({ job, isCancelling, isOutOfTouch }) {
  if (isOutOfTouch)
    return `The server cannot be reached. ${isCancelling ? "The job will be cancelled when it can." : "Trying again…"}`;
  if (isCancelling) return "Cancelling…";
  const text = job?.status === "queued" ? "Waiting for a worker" : capitalized(job?.message || "solving");
  // Whole percents would stand still for minutes in a long job.
  return job?.progress ? `${text}: ${(Math.floor(1000 * job.progress) / 10).toFixed(1)}%` : `${text}…`;
}

function titleOf({ sent, of }) {
  const operation = operations.get(sent.operation);
  const sheet = sheetFor(operation);
  const isEarlier = sheet.operation === operation && !isAlike(of ?? sent, sheet.sent);
  return `${operationName(operation)}${of ? ": over time" : ""}${isEarlier ? " (earlier inputs)" : ""}`;
}

function rowFor(run, actions) {
  const title = button(null, () => actions.goBackTo(run), {
    kind: "link",
    title: "Open it, with its inputs",
  });
  const text = el("span.hint");
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const stop = () => {
    cancel(run);
    announce("Cancelling.");
    byId("solve").focus({ preventScroll: true });
  };
  const element = el("div.progress", {}, el("p", {}, title, " ", text), bar, button("Cancel", stop));
  byId("activity").append(element);
  const update = () => {
    title.textContent = titleOf(run);
    text.textContent = doing(run);
    if (run.job?.progress) bar.value = run.job.progress;
  };
  return { element, update };
}

export function showActivity(actions) {
  for (const run of runs) if (isRunning(run) && !rows.has(run)) rows.set(run, rowFor(run, actions));
  for (const [run, { element, update }] of rows) {
    update();
    if (isRunning(run)) continue;
    element.remove();
    rows.delete(run);
  }
}
