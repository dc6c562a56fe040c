// Puts each error beside its field, for as long as that field holds what was refused.
// Pointers here are the form's: the model's fields stand under /base, as they do in an analysis.

import { el } from "../dom.js";
import { isSame, pointerOf, stepsOf } from "../json.js";
import { prose } from "../names.js";
import { operations } from "../spec.js";

const CONTROLS = "input, select, textarea, button";
/** A longer message gets a row of its own. */
const LENGTHY = 70;

const isAnalysis = (sent) => Boolean(operations.get(sent.operation).analysis);
const asInForm = (sent) => (isAnalysis(sent) ? sent.request : { base: sent.request ?? sent.options });
const parentOf = (pointer) => pointer.slice(0, pointer.lastIndexOf("/"));

export function placeAt(form, pointer) {
  for (let path = pointer; path; path = parentOf(path)) {
    const place = form.querySelector(`[data-pointer="${CSS.escape(path)}"]`);
    if (place) return place;
  }
  return null;
}

export function unfoldTo(element) {
  for (let outer = element; outer; outer = outer.parentElement)
    if (outer.matches("details")) outer.open = true;
}

export function focusOn(place) {
  const control = place?.querySelector(CONTROLS);
  unfoldTo(control);
  control?.focus();
}

const errorAt = (input, detail) => ({ pointer: input.closest("[data-pointer]").dataset.pointer, detail });

/** Fields whose text cannot be read. */
export const typingErrors = (form) =>
  [...form.querySelectorAll("input:invalid")].map((input) => errorAt(input, input.validationMessage));

/** Required fields that are empty. The server could name only the group of some. */
export const blankErrors = (form) =>
  [...form.querySelectorAll("input[aria-required]")]
    .filter(({ value }) => !value.trim())
    .map((input) => errorAt(input, "Fill this in."));

/** Where the value at `steps` of `then` stands in `now`, or null if it has been changed or removed. */
function trace(steps, then, now) {
  if (!steps.length) return isSame(then, now) ? [] : null;
  if (then != null && now == null) return null;
  const [step, ...rest] = steps;
  let key = step;
  if (Array.isArray(then) && Array.isArray(now) && then.length > now.length) {
    // Items were removed, so this one may have moved up.
    key = now.findLastIndex(
      (item, at) => at <= step && at >= step - (then.length - now.length) && isSame(item, then[step]),
    );
    if (key < 0) return null;
  }
  const onward = trace(rest, then?.[step], now?.[key]);
  return onward && [key, ...onward];
}

/** The errors of a failed run that still hold when the inputs are `sent`. */
export function errorsOf(run, sent) {
  if (!run || run.sent.file?.id !== sent.file?.id) return [];
  const prefix = isAnalysis(run.sent) ? "" : "/base";
  const fromServer = (run.problem.errors ?? []).map(({ pointer, detail }) => ({
    pointer: prefix + pointer,
    detail,
  }));
  const own = fromServer.length || !run.problem.status ? (run.ownErrors ?? []) : [];
  const isCovered = ({ pointer }) =>
    own.some((each) => [each.pointer, parentOf(each.pointer)].includes(pointer));
  return [...own, ...fromServer.filter((error) => !isCovered(error))].flatMap(({ pointer, detail }) => {
    const steps = trace(stepsOf(pointer), asInForm(run.sent), asInForm(sent));
    return steps ? { pointer: pointerOf(steps), detail } : [];
  });
}

export const remedyAt = (place, detail) => prose(detail, Boolean(place?.matches(".field:has(.chooser)")));

/** Marks the fields of these errors, and no others. */
export function markErrors(form, errors) {
  for (const message of form.querySelectorAll(".error")) message.remove();
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.setAttribute("aria-describedby", `${control.id}-help`);
  }
  errors.forEach(({ pointer, detail }, at) => {
    const place = placeAt(form, pointer);
    if (!place) return;
    const message = el("p.error.wide", { id: `error-${at}` }, remedyAt(place, detail));
    message.classList.toggle("lengthy", message.textContent.length > LENGTHY);
    if (!place.matches(".field")) return (place.querySelector(".grid") ?? place).prepend(message);
    (place.querySelector(".control") ?? place.lastChild).after(message);
    place.querySelector(CONTROLS).setAttribute("aria-invalid", "true");
    place.querySelector(CONTROLS).setAttribute("aria-describedby", message.id);
  });
}

/** "Repair › CV": the names that lead to a field, from the nearest block. */
export function trailTo(place) {
  const names = [];
  for (let outer = place; outer; outer = outer.parentElement.closest("[data-pointer]")) {
    const own = outer.matches(".block") ? "summary strong" : ":scope > label, :scope > p > code";
    names.unshift(outer.querySelector(own)?.textContent ?? outer.dataset.name);
    if (outer.matches(".block")) break;
  }
  return names.filter(Boolean).join(" › ");
}
