// Turns a schema into fields: objects, tagged unions such as laws, and lists. For slots, see inputs.js.

import { button, el, prose, select } from "../dom.js";
import { label } from "../format.js";
import { fieldOf, isGroup, membersOf, resolve, servedChoice } from "../spec.js";
import { idOf, inputFor, labelled, store } from "./inputs.js";
import { asMember, blank, isObject } from "./values.js";

const MOST_ITEMS_SHOWN = 200;

const hasOwnUnit = (form) => form.includes("fit") || form.includes("afr");

// A form whose fields are all still empty cannot be told from the request.
const chosenForms = new WeakMap();
const unfolded = new WeakMap();

function within(slot, owner, key, more) {
  const pointer = `${slot.pointer}/${String(key).replaceAll("~", "~0").replaceAll("/", "~1")}`;
  const unit =
    key === "unit" || key === "time_unit" ? slot.unit : (owner.unit ?? owner.time_unit ?? slot.unit);
  return { form: slot.form, terse: slot.terse, owner, key, pointer, unit: String(unit ?? ""), ...more };
}

function restructure(slot, value, focus = slot.pointer) {
  store(slot, value);
  slot.form.redraw(focus);
}

/** The fields `names` of an object. Single values come before groups, so that they can share rows. */
export function fieldsOf(schema, value, slot, names = Object.keys(schema.properties)) {
  const groupsLast = (name) => Number(isGroup(fieldOf(schema, name)));
  return [...names]
    .sort((a, b) => groupsLast(a) - groupsLast(b))
    .map((name) => {
      const required = schema.required?.includes(name) || Boolean(schema["x-forms"]?.flat().includes(name));
      return fieldFor(fieldOf(schema, name), within(slot, value, name, { required }));
    });
}

/** Fields under "More options", which starts open if any of them is in use. */
export function foldedFields(schema, value, slot, names) {
  if (!names.length) return null;
  const open = unfolded.get(value) ?? names.some((name) => value[name] != null);
  return el(
    "details.wide",
    { open, ontoggle: ({ target }) => unfolded.set(value, target.open) },
    el("summary", {}, "More options"),
    el("div.grid", {}, fieldsOf(schema, value, slot, names)),
  );
}

/** What a link or pasted JSON holds beyond the schema. It would be sent, so it is shown. */
export function strayFields(schema, value, slot) {
  return Object.keys(value)
    .filter((name) => !Object.hasOwn(schema.properties, name))
    .map((name) => {
      const stray = within(slot, value, name);
      const remove = button("Remove", () => restructure(stray, undefined, slot.pointer), { kind: "link" });
      const text = el("p.hint", {}, "Unknown field ", el("code", {}, name), " ", remove);
      return el("div.field.wide", { "data-pointer": stray.pointer }, text);
    });
}

function fieldFor(schema, slot) {
  if (!isGroup(schema)) return inputFor(schema, slot);
  const name = slot.name ?? label(slot.key);
  const help =
    schema.description &&
    !slot.terse &&
    slot.key !== "model" &&
    el("p.hint.wide", {}, prose(schema.description));
  const value = slot.owner[slot.key];
  if (!(schema.type === "array" ? Array.isArray(value) : isObject(value))) {
    const add = button(`Add ${name.toLowerCase()}`, () => restructure(slot, blank(schema)), { kind: "add" });
    return el("div.field.wide", { "data-pointer": slot.pointer }, add, help);
  }
  const onRemove = slot.onRemove ?? (!slot.required && (() => restructure(slot, undefined)));
  const remove = { kind: "link.remove", "aria-label": `Remove ${name.toLowerCase()}` };
  const isRow =
    slot.onRemove && !membersOf(schema) && !Object.values(schema.properties).map(resolve).some(isGroup);
  const isFrameless = schema.type === "array" || slot.key === "model";
  return el(
    `fieldset.wide${isRow ? ".row" : isFrameless ? ".list" : ""}`,
    { "data-pointer": slot.pointer },
    el("legend", { "data-note": fieldOf(schema, "family").const }, name),
    el("div.grid", {}, help, contentsOf(schema, value, slot)),
    onRemove && button(isRow ? "×" : "Remove", onRemove, remove),
  );
}

function contentsOf(schema, value, slot) {
  if (schema.type === "array") return itemsOf(schema, value, slot);
  const union = membersOf(schema);
  if (!union && slot.key === "model") return modelFields(schema, value, slot);
  if (!union) return objectFields(schema, value, slot, Object.keys(schema.properties ?? {}));
  const given = value[union.tag];
  const name = typeof given === "string" ? given.toLowerCase() : given;
  const member = union.members.get(name);
  const choices = [...union.members.keys()].map((each) => [each, label(each)]);
  if (!member) choices.unshift([name, String(name ?? "Choose…")]);
  const tag = within(slot, value, union.tag);
  const choose = (chosen) => restructure(slot, asMember(union, chosen, value), tag.pointer);
  const control = select(choices, name, choose, { id: idOf(tag.pointer) });
  // A field such as `count`, "for `at_least`", is offered only to the kind that it serves.
  const applies = (each) =>
    value[each] != null || [name, undefined].includes(servedChoice(fieldOf(member, each)));
  const names = Object.keys(member?.properties ?? {}).filter((each) => each !== union.tag && applies(each));
  return [
    (!member || union.members.size > 1) && labelled(control, label(union.tag), member?.about, tag),
    member && objectFields(member, value, slot, names),
  ];
}

/** A whole model within a system: only what it uses is shown at once. */
function modelFields(schema, value, slot) {
  const names = Object.keys(schema.properties);
  const shown = names.filter((name) => schema.required?.includes(name) || value[name] != null);
  const folded = names.filter((name) => !shown.includes(name));
  return [objectFields(schema, value, slot, shown), foldedFields(schema, value, slot, folded)];
}

function objectFields(schema, value, slot, all) {
  const forms = schema["x-forms"] ?? [];
  const inForms = new Set(forms.flat());
  const given = all.filter((name) => inForms.has(name) && value[name] != null);
  const holdsAll = (form) => given.every((name) => form.includes(name));
  const form = chosenForms.get(value) ?? forms.find(holdsAll) ?? forms[0] ?? [];
  // No unit is in force for the distribution of a parameter.
  const showsUnit = all.includes("unit") && (value.unit || (slot.unit && !hasOwnUnit(form)));
  const others = all.filter((name) => !inForms.has(name) && name !== "unit");
  const fields = (names) => fieldsOf(schema, value, slot, names);
  const rest = [...new Set([...form, ...given]), ...(showsUnit ? ["unit"] : [])];
  return [
    forms.length
      ? [fields(others), formPicker(schema, value, slot, form), fields(rest)]
      : fields([...others, ...rest]),
    strayFields(schema, value, slot),
  ];
}

/** Chooses among the sets of fields of which exactly one is given, such as "Mean and CV". */
function formPicker(schema, value, slot, form) {
  const forms = schema["x-forms"];
  const choose = (chosen) => {
    for (const name of forms.flat()) if (!chosen.includes(name)) delete value[name];
    for (const name of chosen)
      if (isGroup(fieldOf(schema, name))) value[name] ??= blank(fieldOf(schema, name));
    if (hasOwnUnit(chosen)) delete value.unit;
    chosenForms.set(value, chosen);
    slot.form.changed();
    slot.form.redraw();
  };
  const title = (names) => label(names.map((name) => (name === "fit" ? "FIT" : name)).join("_and_"));
  const isLong = forms.some((names) => names.length > 1);
  const choices = forms.map((names) => [names, title(names)]);
  return labelled(
    select(choices, form, choose, { id: `${idOf(slot.pointer)}-form` }),
    "Given by",
    "The figures that you have. The fields beside it follow.",
    { terse: true },
    isLong,
  );
}

function itemsOf(schema, items, slot) {
  if (items.length > MOST_ITEMS_SHOWN) {
    return el(
      "p.wide",
      {},
      `${items.length.toLocaleString("en-US")} entries. Change them with “Edit as JSON”.`,
    );
  }
  const item = resolve(schema.items);
  const noun = slot.key.endsWith("s") ? label(slot.key.slice(0, -1)) : "Parameter";
  const fields = items.map((_, at) => {
    const onRemove = () =>
      restructure(
        slot,
        items.filter((_, each) => each !== at),
      );
    const more = {
      name: `${noun} ${at + 1}`,
      required: true,
      terse: slot.terse || at > 0 || slot.key === "blocks",
      onRemove,
    };
    return fieldFor({ ...item, description: null }, within(slot, items, at, more));
  });
  const add = () => restructure(slot, [...items, blank(item)], `${slot.pointer}/${items.length}`);
  const hasRoom = items.length < (schema.maxItems ?? Infinity);
  return [fields, hasRoom && el("div.wide", {}, button(`Add ${noun.toLowerCase()}`, add, { kind: "add" }))];
}
