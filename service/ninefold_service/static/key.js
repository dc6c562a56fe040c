// The API key: asked for in a dialog, and kept for as long as the tab is open.

import { byId, confirmed } from "./dom.js";
import { inTab } from "./state/storage.js";

const MOST_PINNED = 200;

let key = inTab.read("key") ?? "";
// Each key sees only its own jobs, so a run goes on with the key that it was started with.
let pinned = inTab.read("pinned-keys") ?? [];
let asking = null;

export const hasKey = () => key !== "";

export function pinKey(ticket) {
  if (!key) return;
  pinned = [...pinned.slice(-MOST_PINNED), { ticket, key }];
  inTab.write("pinned-keys", JSON.stringify(pinned));
}

export function authorization(ticket) {
  const own = pinned.findLast((each) => each.ticket === ticket)?.key ?? key;
  return own ? { Authorization: `Bearer ${own}` } : {};
}

async function ask(reason) {
  byId("key-reason").textContent = reason;
  byId("key").value = key;
  if (!(await confirmed("key-dialog"))) return false;
  key = byId("key").value.trim();
  inTab.write("key", JSON.stringify(key));
  return hasKey();
}

/** Resolves to whether a key was given. All who ask meanwhile share the one dialog. */
export const askForKey = (reason) => (asking ??= ask(reason).finally(() => (asking = null)));
