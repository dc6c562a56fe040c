// Keeps the sheets and the runs through a reload. A new tab starts from what any tab saved last.

import { operations } from "../spec.js";
import { onChange } from "./changes.js";
import { isRunning, resume, runs } from "./runs.js";
import { allSheets, latest, open, sheetFor } from "./sheets.js";
import { inBrowser, inTab } from "./storage.js";

// A store holds about 5,000,000 characters. The inputs and the jobs come first, and these share the rest.
const ANSWER_CHARACTERS = 2_000_000;
const UNDO_CHARACTERS = 100_000;
const PAUSE_MILLISECONDS = 250;

let timer = null;
let onSaved;

function keptRuns(room) {
  const kept = [...runs].reverse().flatMap((run) => {
    if (isRunning(run)) return run;
    const size = (run.size ?? 0) + JSON.stringify([run.sent, run.of]).length;
    if (size <= room) {
      room -= size;
      return run;
    }
    // The server still has the answer of a job, so it is fetched again.
    const isLatest = run === runs.findLast(({ view, answer }) => answer && view === run.view);
    return room && isLatest && run.job ? { ...run, answer: undefined, status: "running" } : [];
  });
  return kept.reverse();
}

function work(isLean) {
  const steps = (some) => latest(some, isLean ? 0 : UNDO_CHARACTERS);
  const sheets = allSheets().map(({ step, past, future }) => ({
    step,
    past: steps(past),
    future: steps(future),
  }));
  return JSON.stringify({ sheets, runs: keptRuns(isLean ? 0 : ANSWER_CHARACTERS) });
}

function save() {
  if (timer === null) return;
  clearTimeout(timer);
  timer = null;
  const full = work(false);
  const [fits] = [inTab, inBrowser].map(
    (store) => store.write("work", full) || store.write("work", work(true)),
  );
  onSaved(fits);
}

/** Gives whether this tab had work of its own. `saved` hears after each save whether the inputs fitted. */
export function keepWork(saved) {
  const own = inTab.read("work");
  const { sheets = [], runs: started = [] } = own ?? inBrowser.read("work") ?? {};
  for (const { step, past, future } of sheets
    .reverse()
    .filter((each) => operations.has(each.step.operation))) {
    const sheet = Object.assign(sheetFor(operations.get(step.operation)), { past, future });
    sheet.load(step);
    open(sheet);
  }
  resume(started.filter(({ sent }) => operations.has(sent.operation)));
  onSaved = saved;
  onChange((what) => {
    if (what !== "progress") timer ??= setTimeout(save, PAUSE_MILLISECONDS);
  });
  addEventListener("pagehide", save);
  document.addEventListener("visibilitychange", save);
  return Boolean(own);
}

/** Empties both stores, and starts the page afresh. */
export function forgetWork() {
  for (const store of [inTab, inBrowser]) {
    store.remove("work");
    store.write = () => true;
  }
  location.replace(location.pathname);
}
