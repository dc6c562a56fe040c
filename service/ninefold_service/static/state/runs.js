// What the user has started and solved. Nothing here depends on which view is open, and only Cancel stops a job.
//
// A run has a `ticket`, the `view` that it belongs to, what was `sent`, and a `status`: "running", "solved"
// with an `answer`, "failed" with a `problem`, or "cancelled". It has a `job` once the server has made one.
// `shown` holds the user's choices within the answer, `ownErrors` the faults that the form saw by itself, and
// `of`, for a curve, the inputs that it was plotted for.

import { Refusal, call, submit } from "../api.js";
import { canonical } from "../json.js";
import { askForKey, hasKey, pinKey } from "../key.js";
import { changed } from "./changes.js";
import { fileOf } from "./sheets.js";

/** For each view, so that an undo finds the answer that went with its inputs. */
const MOST_KEPT = 8;
const BUSY = [429, 502, 503, 504];
const RETRY_MILLISECONDS = 1000;
const NO_KEY = {
  status: 401,
  title: "This server needs an API key",
  detail: "Choose Solve to be asked for it.",
};
const NO_FILE = { title: "The file is needed again", detail: "A reload does not keep it. Choose it again." };

/** The oldest first. */
export let runs = [];
const texts = new WeakMap();
const solvedSinceLoad = new WeakSet();

function textOf(sent) {
  if (!texts.has(sent)) texts.set(sent, canonical(sent));
  return texts.get(sent);
}

export const isAlike = (a, b) => textOf(a) === textOf(b);
export const isRunning = (run) => run?.status === "running";
export const runsOf = (view) => runs.filter((run) => run.view === view);

/** What a view has to show while its inputs are `sent`. */
export function outcomeOf(view, sent) {
  // What became of another file says nothing of this one.
  const own = runsOf(view).filter((run) => run.sent.file?.name === sent.file?.name);
  const alike = own.filter((run) => isAlike(run.sent, sent));
  const current = alike.at(-1);
  const answered = alike.findLast((run) => run.answer) ?? own.findLast((run) => run.answer);
  const last = current ?? own.at(-1);
  return {
    current,
    answered,
    failed: last?.problem ? last : undefined,
    isStale: Boolean(answered) && !alike.includes(answered),
  };
}

function add(run) {
  const isSuperseded = (each) => !each.answer && !isRunning(each);
  const old = runsOf(run.view)
    .filter((each) => each.answer)
    .slice(0, -MOST_KEPT);
  runs = [
    ...runs.filter((each) => each.view !== run.view || !(isSuperseded(each) || old.includes(each))),
    run,
  ];
  changed("runs");
  return run;
}

const newTicket = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** Resolves to the run once it has ended, or at once if the same is running or in hand. */
export async function start(view, sent, notes = {}) {
  const { current } = outcomeOf(view, sent);
  if (isRunning(current) || solvedSinceLoad.has(current)) {
    // It is the latest again, should the inputs change.
    runs = [...runs.filter((run) => run !== current), current];
    changed("runs");
    return current;
  }
  // A request that got no reply may have made a job, which the same ticket finds.
  const wasCutOff = current?.problem && [undefined, 401].includes(current.problem.status);
  const ticket = wasCutOff ? current.ticket : newTicket();
  pinKey(ticket);
  const shown = runsOf(view).findLast((run) => run.answer)?.shown ?? {};
  return pursue(add({ ticket, view, sent, status: "running", shown, ...notes }));
}

/** Records a problem that the page found before sending. */
export const refuse = (view, sent, problem, ownErrors) =>
  add({ ticket: newTicket(), view, sent, status: "failed", problem, ownErrors });

/** The wish is kept until the server has heard it. */
export function cancel(run) {
  run.isCancelling = true;
  changed("runs");
}

export function resume(saved) {
  runs = saved;
  runs.filter(isRunning).forEach(pursue);
}

async function pursue(run) {
  try {
    const reply = await replyTo(run);
    Object.assign(
      run,
      reply ? { status: "solved", answer: reply.body, size: reply.size } : { status: "cancelled" },
    );
    if (reply) solvedSinceLoad.add(run);
  } catch (error) {
    const problem = error.problem ?? { title: "The answer cannot be read", detail: error.message };
    const reason = hasKey() ? "The server did not accept that key." : "This server needs an API key.";
    if (problem.status === 401 && (await askForKey(reason))) {
      pinKey(run.ticket);
      return pursue(run);
    }
    Object.assign(run, { status: "failed", problem: problem.status === 401 ? NO_KEY : problem });
  }
  changed("runs");
  return run;
}

/** Null if the job was cancelled. */
async function replyTo(run) {
  if (!run.job) {
    if (run.sent.file && !fileOf(run.sent)) throw new Refusal(NO_FILE);
    const reply = await submit(run.ticket, run.sent, fileOf(run.sent));
    if (reply.status !== 202) return reply;
    run.job = reply.body;
    changed("runs");
  }
  const path = `/jobs/${run.job.id}`;
  while (["queued", "running"].includes(run.job.status)) {
    const poll = () =>
      run.isCancelling
        ? call(run.ticket, `${path}/cancel`, { method: "POST" })
        : call(run.ticket, path, { headers: { Prefer: "wait=1" } });
    run.job = (await patiently(run, poll)).body;
    changed("progress");
  }
  if (run.job.status === "failed") throw new Refusal(run.job.error);
  return run.job.status === "cancelled" ? null : patiently(run, () => call(run.ticket, `${path}/result`));
}

/** A job outlives a lost connection and a restart of the server, so both are waited out. */
async function patiently(run, ask) {
  for (;;) {
    try {
      const reply = await ask();
      run.isOutOfTouch = false;
      return reply;
    } catch (error) {
      if (!error.problem || (error.problem.status && !BUSY.includes(error.problem.status))) throw error;
      run.isOutOfTouch = true;
      changed("progress");
      await new Promise((done) => setTimeout(done, RETRY_MILLISECONDS));
    }
  }
}
