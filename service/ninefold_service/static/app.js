// Starts the page. Controls change the state through `actions`, and every view is derived from the state.

import { actions } from "./actions.js";
import { byId, confirmed, el, fill } from "./dom.js";
import { drawPanel, refreshPanel, showHelp } from "./form/panel.js";
import { showActivity } from "./frame/activity.js";
import { readerOf, showOutcome } from "./frame/outcome.js";
import { showTabs } from "./frame/tabs.js";
import { askForKey } from "./key.js";
import { editAsJson, isOwnAddress, showInAddress, showShare } from "./share.js";
import { loadSpec } from "./spec.js";
import { changed, onChange } from "./state/changes.js";
import { isRunning, runs } from "./state/runs.js";
import { forgetWork, keepWork } from "./state/saving.js";
import { openSheet } from "./state/sheets.js";

let drawnSheet;

function show(what) {
  showActivity(actions);
  if (what === "progress") return;
  const sheet = openSheet();
  if (sheet !== drawnSheet) {
    for (const id of ["fields", "outcome"]) byId(id).scrollTop = 0;
    fill(byId("help"));
    drawnSheet = sheet;
  }
  // What the reader of a file asks for decides which of its options are shown.
  if (what === "form" || (what === "runs" && sheet.inputs.file)) drawPanel(sheet, actions, readerOf(sheet));
  else refreshPanel();
  if (what === "form") showInAddress(sheet.sent);
  showTabs(sheet, actions);
  showOutcome(sheet, actions);
  byId("open-json").hidden = Boolean(sheet.inputs.file);
  // Not `disabled`, which would drop the focus after the last step.
  byId("undo").setAttribute("aria-disabled", !sheet.past.length);
  byId("redo").setAttribute("aria-disabled", !sheet.future.length);
}

function undoByKeys(event) {
  const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
  if (!["z", "y"].includes(key) || event.target.closest("dialog")) return;
  event.preventDefault();
  openSheet()[key === "y" || event.shiftKey ? "redo" : "undo"]();
}

async function offerToForget() {
  byId("forget").disabled = runs.some(isRunning);
  byId("forget-busy").hidden = !runs.some(isRunning);
  if (await confirmed("forget-dialog")) forgetWork();
}

function listen() {
  byId("inputs").onsubmit = (event) => {
    event.preventDefault();
    actions.solve();
  };
  // Not at each key, which would fill the browser's history.
  byId("fields").addEventListener("change", () => showInAddress(openSheet().sent));
  for (const event of ["focusin", "pointermove"]) byId("fields").addEventListener(event, showHelp);
  byId("undo").onclick = () => openSheet().undo();
  byId("redo").onclick = () => openSheet().redo();
  byId("open-key").onclick = () => askForKey("Needed only if this server has keys switched on.");
  byId("open-forget").onclick = offerToForget;
  byId("open-share").onclick = () => showShare(openSheet().sent);
  byId("open-json").onclick = () => {
    const { sent } = openSheet();
    editAsJson(sent.request, (request) => openSheet().adopt({ ...sent, request }));
  };
  addEventListener("keydown", undoByKeys);
  addEventListener("hashchange", actions.followLink);
  addEventListener(
    "dragover",
    (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
  );
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    actions.useFile(event.dataTransfer.files[0]);
  });
  matchMedia("(prefers-color-scheme: dark)").onchange = () => changed("shown");
}

function warnUnlessSaved(isSaved) {
  const isAtRisk = !isSaved && (openSheet().past.length > 0 || runs.some(isRunning));
  byId("unsaved").hidden = !isAtRisk;
  onbeforeunload = isAtRisk ? (event) => event.preventDefault() : null;
}

try {
  await loadSpec();
  const isReload = keepWork(warnUnlessSaved) && isOwnAddress();
  listen();
  // The link is read first, since showing a sheet rewrites the address.
  const isLinked = !isReload && actions.followLink();
  onChange(show);
  if (isLinked) changed("form");
  else actions.open(openSheet());
} catch (error) {
  const title = el("h2", {}, "The page could not start");
  fill(byId("status"), el("div.card.problem", { role: "alert" }, title, el("p", {}, error.message)));
}
