// Runs one request at a time, and shows its progress and then its answer or its problem.

import { Problem, Run } from "./api.js";
import { announce, button, byId, download, el, fill, prose } from "./dom.js";
import { clearErrors, focusOn, showErrors, trailTo, typingErrors } from "./form/errors.js";
import { label } from "./format.js";
import { askForKey, hasKey } from "./key.js";
import { viewOf } from "./results/views.js";

let running = null;
let edits = 0;

function showStatus(...content) {
  fill(byId("status"), content);
  byId("outcome").setAttribute("aria-busy", String(running !== null));
}

function stop() {
  const run = running;
  running = null;
  return run?.cancel();
}

// No one is left to read the answer, so the server need not find it.
addEventListener("pagehide", () => stop()?.catch(() => {}));

export function clearAnswer(message = "Fill in the form, then choose Solve.") {
  stop()?.catch(() => {});
  byId("stale").hidden = true;
  fill(byId("answer"));
  showStatus(el("p.empty", {}, message));
}

export function markStale() {
  edits += 1;
  byId("stale").hidden = !byId("answer").hasChildNodes();
}

function showProgress() {
  const text = el("span", {}, "Solving…");
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const cancel = async () => {
    try {
      await stop();
      showStatus(el("p.notice", {}, "Cancelled."));
      announce("Cancelled.");
    } catch (problem) {
      showProblem(new Problem({ title: "The job could not be cancelled", detail: problem.message }));
    }
    byId("solve").focus({ preventScroll: true });
  };
  showStatus(el("div.card.progress", {}, text, bar, button("Cancel", cancel)));
  return (job) => {
    const share = job.progress;
    const doing = job.status === "queued" ? "Waiting for a worker" : label(job.message || "solving");
    text.textContent = share ? `${doing}: ${Math.floor(100 * share)}%` : `${doing}…`;
    if (share) bar.value = share;
  };
}

export function showProblem(problem, errors = problem.errors ?? []) {
  byId("stale").hidden = true;
  fill(byId("answer"));
  const placed = showErrors(byId("fields"), errors);
  const item = ({ place, detail }) =>
    el(
      "li",
      {},
      place && [button(trailTo(place), () => focusOn(place), { kind: "link" }), ": "],
      prose(detail),
    );
  showStatus(
    el(
      "div.card.problem",
      { role: "alert" },
      el("h2", {}, problem.title ?? "Something went wrong"),
      placed.length ? el("ul", {}, placed.map(item)) : el("p", {}, prose(problem.message)),
    ),
  );
}

/** Gives the reply's body, or null if there is none to show. */
async function send(sent, accept) {
  stop()?.catch(() => {});
  const run = (running = new Run());
  try {
    const response = await run.send(sent, showProgress(), accept);
    const body = await (accept ? response?.blob() : response?.json());
    if (run.cancelled) return null;
    running = null;
    showStatus();
    return body;
  } catch (problem) {
    if (run.cancelled) return null;
    running = null;
    const inForm = (pointer) => (sent.operation.analysis ? pointer : `/base${pointer}`);
    showProblem(
      problem,
      problem.errors?.map((each) => ({ ...each, pointer: inForm(each.pointer) })),
    );
    if (problem.status !== 401) return null;
    const reason = hasKey() ? "The server did not accept that key." : "This server needs an API key.";
    return (await askForKey(reason)) ? send(sent, accept) : null;
  }
}

function downloads(sent, answer) {
  const name = sent.operation.name.replace(".", "-");
  const asJson = () =>
    download(`${name}.json`, new Blob([JSON.stringify(answer, null, 2)], { type: "application/json" }));
  const asCsv = async () => {
    const file = await send(sent, "text/csv");
    if (file) download(`${name}.csv`, file);
  };
  return el(
    "div.buttons",
    {},
    sent.operation.writesCsv && button("Download CSV", asCsv),
    button("Download JSON", asJson),
  );
}

/** Resolves to whether an answer is now shown. `actions` are what its buttons may do to the form. */
export async function solve(sent, actions) {
  clearErrors(byId("fields"));
  const mistyped = typingErrors(byId("fields"));
  if (mistyped.length) {
    clearAnswer();
    showProblem({ title: "Some fields cannot be read" }, mistyped);
    return false;
  }
  const editsWhenSent = edits;
  const answer = await send(sent);
  if (!answer) return false;
  fill(byId("answer"), viewOf(answer, sent, actions), downloads(sent, answer));
  byId("stale").hidden = edits === editsWhenSent;
  announce(answer.warnings?.length ? "Solved, with warnings." : "Solved.");
  return true;
}
