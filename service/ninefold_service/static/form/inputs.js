// The controls for single values.
//
// A slot is one place in the request: `owner[key]`, with its JSON `pointer`, whether it is `required`, the
// time `unit` in force there, the `subject` whose parameter or index its values belong to, and its `form`.

import { el, fill, select } from "../dom.js";
import { givenPercent } from "../format.js";
import { isSame } from "../json.js";
import { label, lowered, prose } from "../names.js";
import { asUnit } from "../place.js";
import { asWord, isNumeric, resolve } from "../spec.js";
import { settleConditions } from "./choices.js";
import { isShare, readNumber } from "./values.js";

const SYMBOLS = { second: "s", minute: "min", hour: "h", day: "d", year: "yr" };

export const idOf = (pointer) => `field${pointer.replace(/[/\s]/g, "-")}`;

export function store({ owner, key }, value) {
  if (value !== undefined) owner[key] = value;
  else if (Array.isArray(owner)) owner[key] = "";
  else delete owner[key];
}

/** A control with its name and its help. `beside` stands at the control's end, and `size` is a class. */
export function labelled(control, name, help, { pointer, beside, size }) {
  if (help) control.setAttribute("aria-describedby", `${control.id}-help`);
  return el(
    size ? `div.field.${size}` : "div.field",
    { "data-pointer": pointer },
    el("label", { for: control.id }, name),
    el("div.control", {}, control, beside),
    help && el("p.hint.help", { id: `${control.id}-help` }, prose(help)),
  );
}

function choice(schema, slot) {
  const given = slot.owner[slot.key] ?? schema.default ?? undefined;
  const value = schema.enum?.includes(asWord(given)) ? asWord(given) : given;
  const choices = schema.enum?.map((each) => [each, label(String(each))]) ?? [
    [true, "Yes"],
    [false, "No"],
  ];
  if (schema.default == null && !slot.required) {
    const inherits = ["unit", "time_unit"].includes(slot.key) && slot.unit;
    choices.unshift([
      undefined,
      inherits ? `Default (${SYMBOLS[asUnit(slot.unit)] ?? slot.unit})` : "Default",
    ]);
  }
  // What came from a link or from JSON is shown as it is, never as something else.
  if (!choices.some(([each]) => each === value))
    choices.unshift([value, value == null ? "Choose…" : JSON.stringify(value)]);
  const choose = (chosen) => {
    store(slot, chosen);
    settleConditions(slot.ownerSchema, slot.owner);
    slot.form.commit();
  };
  return select(choices, value, choose, { id: idOf(slot.pointer) });
}

function show(value) {
  if (Array.isArray(value)) return value.map(show).join(", ");
  if (typeof value === "number" && value !== 0 && Math.abs(value) < 1e-4) return value.toExponential();
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

function textBox(schema, slot, read, complaint = () => "") {
  const input = el("input", {
    id: idOf(slot.pointer),
    value: show(slot.owner[slot.key] ?? ""),
    placeholder: slot.required ? null : [schema.default ?? "Optional"].flat().join(", "),
    "aria-required": slot.required && "true",
    inputmode: schema.type === "integer" && "numeric",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
  input.addEventListener("input", () => {
    const before = slot.owner[slot.key];
    store(slot, read(input.value));
    slot.form.typed(slot, before);
  });
  // A value may follow another field's, as a transition follows its state's name.
  slot.form.watch(() => {
    const value = slot.owner[slot.key] ?? undefined;
    if (!isSame(read(input.value), value)) input.value = show(value ?? "");
    input.setCustomValidity(complaint(read(input.value)));
  });
  return input;
}

function numberComplaint(value, schema) {
  const examples = isShare(schema) ? "0.02, 2% or 1e-4" : "1200, 0.25 or 1e-4";
  return typeof value === "string" ? `“${value}” is not a number. Write it as in ${examples}.` : "";
}

function readList(text, item) {
  // In 8,760 the comma could part thousands or numbers. It is pointed out, not guessed at.
  const parts = (word) => (/^\d{1,3}(,\d{3})+,?$/.test(word) ? [word] : word.split(","));
  const words = text
    .split(/[\s;]+/)
    .flatMap(parts)
    .filter(Boolean);
  const read = (word) => (word === "true" || word === "false" ? word === "true" : readNumber(word, item));
  return words.length ? words.map(read) : undefined;
}

/** A list of single values, typed on one line. A sweep's may mix numbers, words, true and false. */
function valueList(schema, slot) {
  const item = resolve(schema.items);
  const wantsNumbers = () => isNumeric(item) || isNumeric(slot.form.subjectOf(slot)?.schema ?? {});
  const complaint = (values = []) => {
    const wrong = values.find(
      (value) => typeof value !== "number" && (/^[\d.]/.test(value) || wantsNumbers()),
    );
    return wrong === undefined ? "" : `${numberComplaint(String(wrong), item)} Put a space between numbers.`;
  };
  const input = textBox(schema, slot, (typed) => readList(typed, item), complaint);
  if (!schema.default?.length)
    input.placeholder = `${slot.required ? "Such" : "Optional, such"} as 1, 10, 100`;
  return input;
}

function text(schema, slot) {
  const input = textBox(schema, slot, (typed) => typed || undefined);
  const list = el("datalist", { id: `${input.id}-suggestions` });
  input.addEventListener("focus", () => {
    const offered = slot.form.suggest(schema["x-kind"], slot);
    input.after(
      fill(
        list,
        offered.map(([value]) => el("option", { value })),
      ),
    );
    if (offered.length) input.setAttribute("list", list.id);
  });
  return input;
}

/** A parameter or an index: typed as the API's dotted path, or chosen by name from a list. */
function pathField(schema, slot, name) {
  const kind = schema["x-kind"];
  const input = textBox(schema, slot, (typed) => typed || undefined);
  const list = el("select.chooser", {
    id: `${input.id}-list`,
    "aria-label": `List of choices for ${lowered(name)}`,
  });
  const meaning = el("p.hint");
  const offer = () => {
    const offered = slot.form.suggest(kind, slot);
    fill(
      list,
      offered.map(([value, text]) => el("option", { value }, text)),
    );
    list.value = slot.owner[slot.key] ?? schema.default;
  };
  list.onfocus = list.onpointerdown = offer;
  list.onchange = () => {
    store(slot, list.value);
    slot.form.commit();
  };
  slot.form.watch(() => (meaning.textContent = slot.form.explain(kind, slot.owner[slot.key])));
  const field = labelled(input, name, schema.description, { ...slot, size: "wide", beside: list });
  field.append(meaning);
  return field;
}

/** The unit of a number, or a share as a percentage: an AFR of 0.405 is seen to be 40.5%. */
function unitBeside(schema, slot, input) {
  const beside = el("span.unit", { "aria-hidden": "true" });
  const own = schema.items ? resolve(schema.items) : schema;
  slot.form.watch(() => {
    const value = slot.owner[slot.key];
    const isOfSubject = slot.subject && (own["x-kind"] === "time" || own["x-kind"] === "value" || own.anyOf);
    const subject = isOfSubject ? slot.form.subjectOf(slot) : null;
    const field = subject?.schema ?? own;
    const symbol = SYMBOLS[field["x-unit"] ?? asUnit(subject?.unit ?? slot.unit)];
    const units = symbol && { time: symbol, rate: `/${symbol}`, money_rate: `/${symbol}` };
    const isShown = isShare(field) && value >= 1e-6 && value <= 100 && String(value).length <= 8;
    beside.textContent =
      isShown && input && !input.value.includes("%") ? givenPercent(value) : (units?.[field["x-kind"]] ?? "");
  });
  return beside;
}

export function inputFor(schema, slot) {
  const name = slot.name ?? label(slot.key);
  const wrap = (control, size, beside) =>
    labelled(control, name, schema.description, { ...slot, size, beside });
  if (schema.enum || schema.type === "boolean") return wrap(choice(schema, slot), name.length > 17 && "long");
  if (schema.type === "array") return wrap(valueList(schema, slot), "long", unitBeside(schema, slot));
  if (["parameter", "index"].includes(schema["x-kind"])) return pathField(schema, slot, name);
  if (!isNumeric(schema)) return wrap(text(schema, slot), "words");
  const input = textBox(
    schema,
    slot,
    (typed) => readNumber(typed, schema),
    (value) => numberComplaint(value, schema),
  );
  // A fitted number has many digits, and a narrow box would hide its exponent.
  const isLong = name.length > 17 || input.value.length > 9 || isShare(schema) || slot.key.startsWith("at_");
  return wrap(input, isLong && "long", unitBeside(schema, slot, input));
}
