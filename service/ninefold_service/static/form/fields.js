// Turns a schema into fields: objects, tagged unions such as laws, and lists. For slots, see inputs.js.

import { button, el, select } from "../dom.js";
import { count } from "../format.js";
import { isObject, keysOf, pointerOf } from "../json.js";
import { blockNumber, itemName, kindName, label, lowered, prose } from "../names.js";
import { applies, asWord, fieldOf, hasField, isGroup, resolve, unionOf } from "../spec.js";
import { asMember, chooseForm, formOf, hasOwnUnit } from "./choices.js";
import { idOf, inputFor, labelled, store } from "./inputs.js";
import { blank } from "./values.js";

const MOST_ITEMS_SHOWN = 200;

function within(slot, owner, key, more) {
  const setsUnit = key === "unit" || key === "time_unit";
  const unit = String((!setsUnit && (owner.unit ?? owner.time_unit)) || slot.unit);
  const isSubject = ["parameter", "index"].some((name) => hasField(more.ownerSchema ?? {}, name));
  const subject = isSubject ? owner : slot.subject;
  return { form: slot.form, owner, key, pointer: slot.pointer + pointerOf([key]), unit, subject, ...more };
}

function restructure(slot, value, focus = slot.pointer) {
  store(slot, value);
  slot.form.commit(focus);
}

/** The fields `names` of an object. Single values come before groups, so that they can share rows. */
export function fieldsOf(schema, value, slot, names) {
  const rank = (name) => (isGroup(fieldOf(schema, name)) ? (value[name] == null ? 2 : 1) : 0);
  const fields = names
    .filter((name) => value[name] != null || applies(schema, name, value))
    .sort((a, b) => rank(a) - rank(b))
    .map((name) => {
      const required = schema.required?.includes(name) || Boolean(schema["x-forms"]?.flat().includes(name));
      return fieldFor(fieldOf(schema, name), within(slot, value, name, { required, ownerSchema: schema }));
    });
  const adders = fields.filter((field) => field.matches(".adder"));
  return [
    fields.filter((field) => !adders.includes(field)),
    adders.length > 0 && el("div.wide.adders", {}, adders),
  ];
}

/** A fold stays as the user left it when the form is drawn afresh. */
function fold({ form }, id, startsOpen, summary, content) {
  if (!form.unfolded.has(id)) form.unfolded.set(id, startsOpen);
  const ontoggle = ({ target }) => target.isConnected && form.unfolded.set(id, target.open);
  return el("details.wide", { open: form.unfolded.get(id), ontoggle }, el("summary", {}, summary), content);
}

export function foldedFields(schema, value, slot, names) {
  const grid = el("div.grid", {}, fieldsOf(schema, value, slot, names));
  return names.length > 0 && fold(slot, `${slot.pointer} more`, false, "More options", grid);
}

/** What a link or pasted JSON holds beyond the schema. It would be sent, so it is shown. */
export function strayFields(schema, value, slot) {
  return keysOf(value)
    .filter((name) => !hasField(schema, name))
    .map((name) => {
      const stray = within(slot, value, name, {});
      const remove = button("Remove", () => restructure(stray, undefined, slot.pointer), { kind: "link" });
      const text = el("p.hint", {}, "Unknown field ", el("code", {}, name), " ", remove);
      return el("div.field.wide", { "data-pointer": stray.pointer }, text);
    });
}

function adder(schema, slot, name) {
  const add = () => restructure(slot, blank(schema));
  const noun = schema.type === "array" && slot.key.endsWith("s") ? itemName(slot.key) : name;
  return el(
    "div.field.adder",
    { "data-pointer": slot.pointer, "data-name": name },
    el("div.control", {}, button(`Add ${lowered(noun)}`, add, { kind: "add", id: idOf(slot.pointer) })),
    schema.description && el("p.hint.help", {}, prose(schema.description)),
  );
}

function fieldFor(schema, slot) {
  if (schema.anyOf?.some((each) => each.additionalProperties)) return startField(schema, slot);
  if (!isGroup(schema)) return inputFor(schema, slot);
  const isBlock = unionOf(schema)?.tag === "type";
  const name = isBlock ? blockNumber(slot.pointer) : (slot.name ?? label(slot.key));
  const value = slot.owner[slot.key];
  if (!(schema.type === "array" ? Array.isArray(value) : isObject(value)))
    return adder(schema, slot, isBlock ? "Block" : name);
  const onRemove = slot.onRemove ?? (!slot.required && (() => restructure(slot, undefined)));
  const isRow =
    slot.onRemove && !unionOf(schema) && !Object.values(schema.properties).map(resolve).some(isGroup);
  const isFrameless = schema.type === "array" || slot.key === "model";
  const isExplained =
    schema.description && !slot.pointer.includes("/block") && !isBlock && slot.key !== "model";
  const grid = el(
    "div.grid",
    {},
    isExplained && el("p.hint.wide", {}, prose(schema.description)),
    contentsOf(schema, value, slot),
  );
  return el(
    `fieldset.wide${isRow ? ".row" : isFrameless ? ".list" : isBlock ? ".block" : ""}`,
    {
      "data-pointer": slot.pointer,
      "data-name": slot.key === "model" || slot.key === "blocks" ? null : name,
    },
    el("legend", { "data-note": fieldOf(schema, "family").const, hidden: slot.key === "model" }, name),
    isBlock ? blockFold(value, slot, name, grid) : grid,
    onRemove &&
      button(isRow ? "×" : "Remove", onRemove, {
        kind: "link.remove",
        "aria-label": `Remove ${lowered(name)}`,
      }),
  );
}

/** A named leaf starts folded, so that the form shows the structure of the system. */
function blockFold(block, slot, number, grid) {
  const title = el("strong");
  slot.form.watch(() => (title.textContent = block.name ?? number));
  const summary = [title, el("span.hint", {}, ` ${kindName(String(block.type))}`)];
  return fold(slot, slot.pointer, slot.key === "root" || !block.name || "blocks" in block, summary, grid);
}

function contentsOf(schema, value, slot) {
  if (schema.type === "array") return itemsOf(schema, value, slot);
  const union = unionOf(schema);
  if (!union && slot.key === "model") return modelFields(schema, value, slot);
  if (!union) return objectFields(schema, value, slot, Object.keys(schema.properties ?? {}));
  const name = asWord(value[union.tag]);
  const member = union.members.get(name);
  const choices = [...union.members.keys()].map((each) => [each, kindName(each)]);
  if (!member) choices.unshift([name, String(name ?? "Choose…")]);
  const tag = within(slot, value, union.tag, {});
  const choose = (chosen) => restructure(slot, asMember(union, chosen, value), tag.pointer);
  const control = select(choices, name, choose, { id: idOf(tag.pointer) });
  const names = Object.keys(member?.properties ?? {}).filter((each) => each !== union.tag);
  const size = (union.tag === "type" || name?.length > 11) && "long";
  return [
    (!member || union.members.size > 1) &&
      labelled(control, label(union.tag), member?.about, { ...tag, size }),
    member && objectFields(member, value, slot, names),
  ];
}

/** A whole model within a system: only what it uses is shown at once. */
function modelFields(schema, value, slot) {
  const names = Object.keys(schema.properties);
  const isShown = (name) =>
    schema.required?.includes(name) || ["spares", "repair"].includes(name) || value[name] != null;
  return [
    objectFields(schema, value, slot, names.filter(isShown)),
    foldedFields(
      schema,
      value,
      slot,
      names.filter((name) => !isShown(name)),
    ),
  ];
}

function objectFields(schema, value, slot, all) {
  const inForms = new Set(schema["x-forms"]?.flat());
  const form = formOf(schema, value);
  const given = all.filter((name) => inForms.has(name) && value[name] != null);
  // No unit is in force for the distribution of a parameter.
  const showsUnit = all.includes("unit") && (value.unit || (slot.unit && !hasOwnUnit(schema, form)));
  const others = all.filter((name) => !inForms.has(name) && name !== "unit");
  const fields = (names) => fieldsOf(schema, value, slot, names);
  const rest = [...new Set([...form, ...given]), ...(showsUnit ? ["unit"] : [])];
  return [
    form.length
      ? [fields(others), formPicker(schema, value, slot, form), fields(rest)]
      : fields([...others, ...rest]),
    strayFields(schema, value, slot),
  ];
}

function givenBy(slot, choices, chosen, choose, name = "Given by") {
  const control = select(choices, chosen, choose, { id: `${idOf(slot.pointer)}-form` });
  const size = choices.some(([, text]) => text.length > 12) && "long";
  return labelled(control, name, "The figures that you have. The fields beside it follow.", { size });
}

function formPicker(schema, value, slot, form) {
  const title = (names) => names.map((name, at) => (at ? lowered(label(name)) : label(name))).join(" and ");
  const choose = (chosen) => {
    chooseForm(schema, value, chosen);
    slot.form.commit();
  };
  return givenBy(
    slot,
    schema["x-forms"].map((names) => [names, title(names)]),
    form,
    choose,
  );
}

/** Where a chain starts: one state, or a probability for each. */
function startField({ anyOf: [one, map], description }, slot) {
  const value = slot.owner[slot.key];
  const states = Array.isArray(slot.owner.states) ? slot.owner.states.slice(0, MOST_ITEMS_SHOWN) : [];
  const names = isObject(value)
    ? new Set([...states.flatMap((state) => state?.name ?? []), ...keysOf(value)])
    : [];
  const choose = (isMap) => restructure(slot, isMap ? (value ? { [value]: 1 } : {}) : undefined, null);
  const share = (name) =>
    inputFor({ ...map.additionalProperties, default: 0 }, within(slot, value, name, { name: String(name) }));
  return el(
    "div.wide.grid",
    { "data-pointer": isObject(value) && slot.pointer, "data-name": "Start" },
    givenBy(
      slot,
      [
        [false, "One state"],
        [true, "Probabilities"],
      ],
      isObject(value),
      choose,
      "Start given by",
    ),
    isObject(value) ? [...names].map(share) : inputFor({ ...one, description }, slot),
  );
}

function itemsOf(schema, items, slot) {
  if (items.length > MOST_ITEMS_SHOWN)
    return el("p.wide", {}, `${count(items.length)} entries. Change them with “Edit as JSON”.`);
  const item = resolve(schema.items);
  const noun = itemName(slot.key);
  const isFixed = schema.minItems === items.length && schema.maxItems === items.length;
  const fields = items.map((_, at) => {
    const rest = items.filter((_, each) => each !== at);
    const onRemove = () => restructure(slot, rest.length || slot.required ? rest : undefined);
    const name = `${noun} ${at + 1}`;
    const field = fieldFor(
      isGroup(item) ? { ...item, description: null } : { ...item, description: schema.description },
      within(slot, items, at, { name, required: true, onRemove }),
    );
    const remove = { kind: "link", "aria-label": `Remove ${lowered(name)}` };
    if (!isGroup(item) && !isFixed) field.querySelector(".control").append(button("×", onRemove, remove));
    return field;
  });
  const add = () => restructure(slot, [...items, blank(item) ?? ""], `${slot.pointer}/${items.length}`);
  const hasRoom = items.length < (schema.maxItems ?? Infinity);
  return [fields, hasRoom && el("div.wide", {}, button(`Add ${lowered(noun)}`, add, { kind: "add" }))];
}
