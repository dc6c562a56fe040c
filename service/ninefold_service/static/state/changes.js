// How the state tells the views that it has changed.

const listeners = [];

export const onChange = (listener) => listeners.push(listener);

/**
 * `what` is "form" if the form must be drawn afresh, "typing" if it already shows the change, "runs" if a
 * solve has started or ended, "progress" if one has moved on, and "shown" for a choice within an answer.
 */
export function changed(what) {
  for (const listener of listeners) listener(what);
}
