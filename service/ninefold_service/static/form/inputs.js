// The controls for single values.
//
// A slot is one place in the request: `owner[key]`, with its JSON `pointer`, whether it is `required`, the
// time `unit` in force there, whether it is `terse` (shown without help), and the `form` that it is in.

import { el, prose, select } from "../dom.js";
import { label } from "../format.js";
import { isNumeric, resolve } from "../spec.js";
import { readNumber } from "./values.js";

export const idOf = (pointer) => `field${pointer.replaceAll("/", "-")}`;

export function store({ owner, key, form }, value) {
  if (value === undefined) delete owner[key];
  else owner[key] = value;
  form.changed();
}

/** A control with its name and its help, which a wide screen shows under the form instead. */
export function labelled(control, name, help, { pointer, terse }, isLong = false) {
  if (help) control.setAttribute("aria-describedby", `${control.id}-help`);
  return el(
    isLong ? "div.field.long" : "div.field",
    { "data-pointer": pointer },
    el("label", { for: control.id }, name),
    control,
    help && el("p.hint", { id: `${control.id}-help`, hidden: terse }, prose(help)),
  );
}

function choice(schema, slot) {
  const value = slot.owner[slot.key] ?? schema.default ?? undefined;
  const choices = schema.enum?.map((each) => [each, label(String(each))]) ?? [
    [true, "Yes"],
    [false, "No"],
  ];
  if (schema.default == null && !slot.required) {
    const inherits = ["unit", "time_unit"].includes(slot.key) && slot.unit;
    choices.unshift([undefined, inherits ? `Default (${slot.unit})` : "Default"]);
  }
  // What came from a link or from JSON is shown as it is, never as something else.
  if (!choices.some(([each]) => each === value)) choices.unshift([value, String(value ?? "Choose…")]);
  const choose = (chosen) => {
    store(slot, chosen);
    slot.form.redraw();
  };
  return select(choices, value, choose, { id: idOf(slot.pointer) });
}

function show(value) {
  if (typeof value === "number" && value !== 0 && Math.abs(value) < 1e-4) return value.toExponential();
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

function textBox(schema, slot, read, complaint = () => "") {
  const value = slot.owner[slot.key] ?? "";
  const input = el("input", {
    id: idOf(slot.pointer),
    value: Array.isArray(value) ? value.map(show).join(", ") : show(value),
    placeholder: slot.required ? null : [schema.default ?? "Optional"].flat().join(", "),
    "aria-required": slot.required && "true",
    inputmode: schema.type === "integer" && "numeric",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
  const check = () => input.setCustomValidity(complaint(read(input.value)));
  input.addEventListener("input", () => {
    store(slot, read(input.value));
    check();
  });
  check();
  return input;
}

const numberComplaint = (value) =>
  typeof value === "string" ? `“${value}” is not a number. Write it as in 1200, 0.25 or 1e-4.` : "";

function readList(text) {
  // In 8,760 the comma could part thousands or numbers. It is pointed out, not guessed at.
  const parts = (word) => (/^\d{1,3}(,\d{3})+,?$/.test(word) ? [word] : word.split(","));
  const values = text
    .split(/[\s;]+/)
    .flatMap(parts)
    .filter(Boolean)
    .map(readNumber);
  return values.length ? values : undefined;
}

/** A list of single values, typed on one line. A sweep's may mix numbers, words, true and false. */
function valueList(schema, slot) {
  const item = resolve(schema.items);
  if (item.type === "string") return textBox(schema, slot, (typed) => typed.match(/[^\s,;]+/g) ?? undefined);
  const asFlag = (value) => (value === "true" || value === "false" ? value === "true" : value);
  const isMistyped = (value) => typeof value !== "number" && (isNumeric(item) || /^[\d.]/.test(value));
  const input = textBox(
    schema,
    slot,
    (typed) => readList(typed)?.map(asFlag),
    (values = []) => {
      const wrong = values.find(isMistyped);
      return wrong === undefined ? "" : `${numberComplaint(String(wrong))} Put a space between numbers.`;
    },
  );
  if (!schema.default) input.placeholder = `${slot.required ? "Such" : "Optional, such"} as 1, 10, 100`;
  return input;
}

function text(schema, slot) {
  const input = textBox(schema, slot, (typed) => typed || undefined);
  const list = el("datalist", { id: `${input.id}-suggestions` });
  input.setAttribute("list", list.id);
  input.addEventListener("focus", () => {
    list.replaceChildren(...slot.form.suggest(slot.key).map((value) => el("option", { value })));
    input.after(list);
  });
  return input;
}

export function inputFor(schema, slot) {
  const name = slot.name ?? (slot.key === "fit" ? "FIT" : label(slot.key));
  const wrap = (control, isLong) => labelled(control, name, schema.description, slot, isLong);
  if (schema.enum || schema.type === "boolean") return wrap(choice(schema, slot));
  if (isNumeric(schema)) return wrap(textBox(schema, slot, readNumber, numberComplaint));
  if (schema.type === "array") return wrap(valueList(schema, slot), true);
  return wrap(text(schema, slot), ["parameter", "index"].includes(slot.key));
}
