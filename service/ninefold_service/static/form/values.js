// The request behind the form: new values for a schema, and what carries over when a choice changes.

import { fieldOf, isGroup, membersOf, resolve } from "../spec.js";

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** The least that a schema requires, with numbers and text left for the user. */
export function blank(schema) {
  const union = membersOf(schema);
  if (union) {
    // A member that holds others of its own union would never end.
    const names = [...union.members.keys()];
    const holdsOthers = (name) =>
      Object.values(union.members.get(name).properties).some((each) => each.items);
    return blankMember(union, names.find((name) => !holdsOthers(name)) ?? names[0]);
  }
  if (schema.type === "object") return blankObject(schema);
  if (schema.type === "array") {
    return isGroup(schema) ? [blank(resolve(schema.items))] : undefined;
  }
  return schema.type === "boolean" ? true : (schema.const ?? schema.enum?.[0]);
}

function blankObject(schema) {
  const entries = (schema.required ?? []).map((name) => [name, blank(fieldOf(schema, name))]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

const blankMember = ({ tag, members }, name) => ({ ...blankObject(members.get(name)), [tag]: name });

/** Another member of a union, keeping the fields that mean the same in both. */
export function asMember(union, name, old) {
  const [from, to] = [union.members.get(old[union.tag]), union.members.get(name)];
  const meansTheSame = (key) =>
    key === "mean" || JSON.stringify(from?.properties[key]) === JSON.stringify(to.properties[key]);
  const kept = Object.entries(old).filter(([key]) => Object.hasOwn(to.properties, key) && meansTheSame(key));
  return { ...blankMember(union, name), ...Object.fromEntries(kept), [union.tag]: name };
}

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** Text that is not a number is kept as it is, to be pointed out when the form is sent. */
export function readNumber(text) {
  const trimmed = text.trim();
  if (trimmed === "") return undefined;
  return NUMBER.test(trimmed) && Number.isFinite(Number(trimmed)) ? Number(trimmed) : trimmed;
}

/** Every number in a request or an answer, as `[dotted path, value]`. */
export function numbersIn(value, path = "") {
  if (typeof value === "number") return [[path, value]];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => numbersIn(inner, path ? `${path}.${key}` : key));
}

export const valueAt = (value, path) => path.split(".").reduce((outer, step) => outer?.[step], value);
