// What a choice does to the fields that depend on it: shared ones carry over, and the rest wait in the notes.

import { NOTES, isObject, isSame, keysOf, notesOn } from "../json.js";
import { applies, asWord, fieldOf, hasField, isGroup, resolve, unionOf } from "../spec.js";
import { blank, blankMember } from "./values.js";

/** A form such as AFR has its own unit of time. */
export const hasOwnUnit = (schema, form) => form.some((name) => fieldOf(schema, name)["x-unit"]);

/** Puts a field aside, or brings back what was put aside. */
function shelve(value, name, isWanted) {
  const aside = (notesOn(value).aside ??= {});
  const [from, to] = isWanted ? [aside, value] : [value, aside];
  if (from[name] != null && !(isWanted && to[name] != null)) to[name] = from[name];
  delete from[name];
}

/** After a choice such as Warm to Cold. */
export function settleConditions(schema, value) {
  for (const name of Object.keys(schema.properties)) {
    if (fieldOf(schema, name)["x-when"]) shelve(value, name, applies(schema, name, value));
  }
}

/** Chooses among the sets of fields of which exactly one is given, such as "Mean and CV". */
export function chooseForm(schema, value, form) {
  for (const name of new Set(schema["x-forms"].flat())) shelve(value, name, form.includes(name));
  for (const name of form) if (isGroup(fieldOf(schema, name))) value[name] ??= blank(fieldOf(schema, name));
  shelve(value, "unit", !hasOwnUnit(schema, form));
  notesOn(value).form = form;
}

export function formOf(schema, value) {
  const forms = schema["x-forms"] ?? [];
  const given = forms.flat().filter((name) => value[name] != null);
  const possible = forms.filter((form) => given.every((name) => form.includes(name)));
  // A form whose fields are all still empty cannot be told from the request.
  return possible.find((form) => isSame(form, value[NOTES]?.form)) ?? possible[0] ?? forms[0] ?? [];
}

const shapeOf = (schema) =>
  schema.id ?? [schema.type, schema["x-kind"], schema.items && shapeOf(resolve(schema.items))].join();

/** Lays over `onto` each field of `value` that means the same there. `from` and `to` are their schemas. */
function carry(value, from, onto, to) {
  const forms = to["x-forms"] ?? [];
  const inForms = new Set(forms.flat());
  const staysOneForm = (key) => {
    const given = [key, ...keysOf(onto).filter((name) => inForms.has(name))];
    return !inForms.has(key) || forms.some((form) => given.every((name) => form.includes(name)));
  };
  // The mean is the one figure that says the same in every family.
  const keys = keysOf(value).sort((a, b) => (b === "mean") - (a === "mean"));
  for (const key of keys.filter((each) => hasField(to, each) && staysOneForm(each))) {
    const [a, b, inner] = [fieldOf(from, key), fieldOf(to, key), value[key]];
    if (isGroup(a) && isSame(inner, blank(a))) continue;
    const isLawOfBoth = (law) => [a, b].every((each) => unionOf(each)?.members.has(asWord(law?.family)));
    if (shapeOf(a) === shapeOf(b) || (isLawOfBoth(inner) && (!onto[key] || isLawOfBoth(onto[key])))) {
      onto[key] = structuredClone(inner);
    } else if (key === "model" && isObject(inner) && isObject(onto[key])) {
      carry(inner, a, onto[key], b);
    }
  }
  return onto;
}

/** Another member of a union, such as another family of law, from every one that the user has passed through. */
export function asMember(union, name, old) {
  const { tag, members } = union;
  const { earlier = [], ...notes } = old[NOTES] ?? {};
  const passed = [...earlier.filter((each) => each[tag] !== old[tag]), { ...old, [NOTES]: notes }];
  const to = members.get(name);
  let value = blankMember(union, name);
  for (const each of passed) {
    const from = members.get(asWord(each[tag])) ?? {};
    const { unit } = value;
    if (from === to) value = structuredClone(each);
    else carry(each, from, value, to);
    // A time that carries over means the same only in its own unit, and one that stays needs its own.
    if (from !== to && hasField(to, "unit")) {
      const times = keysOf(value).filter((key) => ["time", "rate"].includes(fieldOf(to, key)["x-kind"]));
      const kept = times.some((key) => value[key] !== each[key]) ? unit : each.unit;
      if (kept) value.unit = kept;
      else delete value.unit;
    }
  }
  value[tag] = name;
  settleConditions(to, value);
  notesOn(value).earlier = passed.filter((each) => members.get(asWord(each[tag])) !== to);
  return value;
}
