// The browser's two stores. Either may be full or forbidden, and the page still works.

// Raise the number when what is stored changes its shape.
const PREFIX = `ninefold 1 ${location.pathname} `;

function attempt(use, otherwise) {
  try {
    return use();
  } catch {
    return otherwise;
  }
}

const storeOf = (name) => ({
  read: (key) => attempt(() => JSON.parse(window[name].getItem(PREFIX + key)), null),
  remove: (key) => attempt(() => window[name].removeItem(PREFIX + key)),
  /** Gives whether it fitted. If not, nothing older is left to pass for it. */
  write(key, json) {
    this.remove(key);
    return attempt(() => window[name].setItem(PREFIX + key, json) ?? true, false);
  },
});

/** Lasts through reloads, and belongs to one tab. */
export const inTab = storeOf("sessionStorage");
/** Lasts when the tab is closed, and is shared by all tabs. */
export const inBrowser = storeOf("localStorage");
