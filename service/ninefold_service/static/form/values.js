// New values for a schema, and numbers as they are typed.

import { fieldOf, isGroup, isNumeric, resolve, unionOf } from "../spec.js";

// Each is the plainest of its union. A member that holds others of its own union would never end.
const FIRST_CHOICES = ["component"];

/** The least that a schema requires, with numbers and text left for the user. */
export function blank(schema) {
  const union = unionOf(schema);
  if (union) {
    const names = [...union.members.keys()];
    return blankMember(union, names.find((name) => FIRST_CHOICES.includes(name)) ?? names[0]);
  }
  if (schema.type === "object") return blankObject(schema);
  if (schema.type === "array") {
    const item = () => blank(resolve(schema.items)) ?? "";
    return isGroup(schema) ? Array.from({ length: schema.minItems || 1 }, item) : undefined;
  }
  return schema.type === "boolean" ? true : (schema.const ?? schema.enum?.[0]);
}

function blankObject(schema) {
  // A unit without a repair, or a service level without tiers, is allowed but seldom meant.
  const usual = ["repair", "tiers", "block"].filter((name) => isGroup(fieldOf(schema, name)));
  const entries = [...(schema.required ?? []), ...usual].map((name) => [name, blank(fieldOf(schema, name))]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export const blankMember = ({ tag, members }, name) => ({ ...blankObject(members.get(name)), [tag]: name });

/** Whether a field holds a share: a probability, a relative error, or failures a unit-year. */
export const isShare = (schema) =>
  ["probability", "relative_error"].includes(schema["x-kind"]) ||
  (schema["x-kind"] === "rate" && schema["x-unit"] === "year");

const takesPercent = (schema) => isShare(schema) || !["time", "rate", "count"].includes(schema["x-kind"]);

const NUMBER = /^([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d+))?\s*(%?)$/i;

/** Text that is not a number is kept as it is, to be pointed out. */
export function readNumber(text, schema) {
  const trimmed = text.trim();
  const [, digits, exponent = 0, sign] = NUMBER.exec(trimmed) ?? [];
  // The exponent is moved, since dividing by 100 would leave noise in the last digit.
  const value = Number(`${digits}e${exponent - (sign ? 2 : 0)}`);
  return Number.isFinite(value) && (!sign || takesPercent(schema)) ? value : trimmed || undefined;
}

/** In a field, "5" from a link looks just like 5, so it is made the same. */
export function readQuotedNumbers(request) {
  for (const { value, schema, parent, key } of request.walk()) {
    if (typeof value === "string" && isNumeric(schema))
      parent.value[key] = readNumber(value, schema) ?? value;
  }
}
