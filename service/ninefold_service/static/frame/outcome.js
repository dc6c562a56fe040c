// The right half of the page: what has become of the open view's inputs.

import { button, byId, derive, el } from "../dom.js";
import { columnsTable, isColumnOption } from "../form/columns.js";
import { errorsOf, focusOn, markErrors, placeAt, remedyAt, trailTo } from "../form/errors.js";
import { prose } from "../names.js";
import { curveOf, curveView } from "../results/over-time.js";
import { viewOf } from "../results/views.js";
import { isAlike, isRunning, outcomeOf, runsOf } from "../state/runs.js";

const MOST_ERRORS_LISTED = 12;

/** What the reader has told of the sheet's file: its columns, and the options that it has asked for. */
export function readerOf({ model, inputs }) {
  const reads = runsOf(model.name).filter(({ sent }) => inputs.file && sent.file?.id === inputs.file.id);
  const columnsOf = (run) => run?.problem?.columns ?? run?.answer?.source?.columns;
  const columns = columnsOf(reads.findLast(columnsOf));
  const asked = (reads.at(-1)?.problem?.errors ?? []).map(({ pointer }) => pointer.slice(1));
  return { columns, hasColumns: Boolean(columns), asked };
}

function problemCard({ title, detail }, errors) {
  const item = ({ pointer, detail: remedy }) => {
    const place = placeAt(byId("fields"), pointer);
    const goThere = () => focusOn(placeAt(byId("fields"), pointer));
    return el(
      "li",
      {},
      place && [button(trailTo(place), goThere, { kind: "link" }), ": "],
      remedyAt(place, remedy),
    );
  };
  const more = errors.length - MOST_ERRORS_LISTED;
  return el(
    "div.card.problem",
    { role: "alert" },
    el("h2", {}, title ?? "Something went wrong"),
    errors.length ? el("ul", {}, errors.slice(0, MOST_ERRORS_LISTED).map(item)) : el("p", {}, prose(detail)),
    more > 0 && el("p.hint", {}, `And ${more} more.`),
  );
}

function status({ current, answered, failed }, errors, isAsked) {
  const title = isAsked
    ? "The file needs a word from you"
    : failed?.problem.status === 422
      ? "Some inputs need a change"
      : failed?.problem.title;
  if (failed && (errors.length || failed === current))
    return problemCard({ ...failed.problem, title }, errors);
  if (current?.status === "cancelled") return el("p.notice", {}, "Cancelled.");
  return !answered && el("p.empty", {}, isRunning(current) ? "Solving…" : "Choose Solve to see the answer.");
}

function columnsCard(columns, isAsked, sheet, actions) {
  const ontoggle = ({ target }) => target.isConnected && sheet.unfolded.set("columns", target.open);
  const summary = el("summary", {}, "What each column means");
  return el(
    "details.card",
    { open: isAsked || sheet.unfolded.get("columns"), ontoggle },
    summary,
    columnsTable(columns, sheet, actions),
  );
}

function staleNote(answered, isBusy, actions) {
  if (isBusy) return "Solving. This is still the answer to earlier inputs.";
  const back = button("Go back to its inputs", () => actions.goBackTo(answered), { kind: "link" });
  return ["The inputs have changed since this answer. Solve again, or: ", back];
}

function showAnswer(answered, actions) {
  // A plot takes its colours when it is drawn.
  const isDark = matchMedia("(prefers-color-scheme: dark)").matches;
  derive(byId("answer"), [answered, answered?.shown, isDark], () => answered && viewOf(answered, actions));
  if (!byId("curve")) return;
  const own = runsOf(curveView(answered.sent)).filter((run) => isAlike(run.of, answered.sent));
  const [last, drawn] = [own.at(-1), own.findLast((run) => run.answer)];
  derive(byId("curve"), [last, last?.status, drawn], () => curveOf(drawn, last));
}

export function showOutcome(sheet, actions) {
  const { sent } = sheet;
  const outcome = outcomeOf(sent.operation, sent);
  const { current, answered, failed, isStale } = outcome;
  const isBusy = isRunning(current);
  const errors = errorsOf(failed, sent);
  const { columns, asked } = readerOf(sheet);
  const isAsked = Boolean(columns) && asked.some(isColumnOption);
  markErrors(byId("fields"), errors);
  byId("outcome").setAttribute("aria-busy", isBusy);
  byId("outcome").classList.toggle("stale", isStale);
  byId("solve").textContent = isBusy ? "Solving…" : "Solve";
  byId("stale").hidden = !isStale;
  derive(byId("stale"), [answered, isBusy], () => staleNote(answered, isBusy, actions));
  const sources = [current, current?.status, !answered, failed, JSON.stringify(errors)];
  derive(byId("status"), sources, () =>
    status(outcome, errors, Boolean(columns && failed?.problem.status === 422)),
  );
  derive(
    byId("columns"),
    [columns, columns && sheet.inputs.options, columns && sent],
    () => columns && columnsCard(columns, isAsked, sheet, actions),
  );
  showAnswer(answered, actions);
}
