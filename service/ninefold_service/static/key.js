// The API key: asked for in a dialog, and kept for as long as the tab is open.

import { byId } from "./dom.js";

const STORED_AS = "ninefold-api-key";

// A browser may forbid storage. The key then lasts until the page is loaded again.
function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

let key = stored((storage) => storage.getItem(STORED_AS)) ?? "";

export const hasKey = () => key !== "";

export const authorization = () => (key ? { Authorization: `Bearer ${key}` } : {});

/** Resolves to whether a key was given. */
export function askForKey(reason) {
  const dialog = byId("key-dialog");
  byId("key-reason").textContent = reason;
  byId("key").value = key;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((done) => {
    dialog.onclose = () => {
      if (dialog.returnValue !== "save") return done(false);
      key = byId("key").value.trim();
      stored((storage) => storage.setItem(STORED_AS, key));
      done(hasKey());
    };
  });
}
