// Plain JSON values, and the notes that the form keeps inside them.

/** The key under which an object holds what the form remembers of it. No request carries it. */
export const NOTES = "\0notes";

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export const notesOn = (object) => (object[NOTES] ??= {});

export const keysOf = (object) => Object.keys(object).filter((key) => key !== NOTES);

export const withoutNotes = (value) =>
  JSON.parse(JSON.stringify(value, (key, inner) => (key === NOTES ? undefined : inner)));

/** The same text for the same content, whatever the order of the fields. */
export function canonical(value) {
  const sorted = (object) =>
    Object.fromEntries(
      keysOf(object)
        .sort()
        .map((key) => [key, object[key]]),
    );
  return JSON.stringify(value, (_, inner) => (isObject(inner) ? sorted(inner) : inner));
}

export const isSame = (a, b) => canonical(a) === canonical(b);

export const pointerOf = (steps) =>
  steps.map((step) => `/${String(step).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");

export const stepsOf = (pointer) =>
  pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));

export const valueAt = (value, steps) => steps.reduce((outer, step) => outer?.[step], value);
