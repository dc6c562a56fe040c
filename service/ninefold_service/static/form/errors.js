// Puts each error beside its field.

import { el, prose } from "../dom.js";

const CONTROLS = "input, select, textarea, button";

export function placeAt(form, pointer) {
  for (let path = pointer; path; path = path.slice(0, path.lastIndexOf("/"))) {
    const place = form.querySelector(`[data-pointer="${CSS.escape(path)}"]`);
    if (place) return place;
  }
  return null;
}

export function focusOn(place) {
  for (let outer = place; outer; outer = outer.parentElement) if (outer.matches("details")) outer.open = true;
  place?.querySelector(CONTROLS)?.focus();
}

/** Fields whose text cannot be read, in the shape of the server's errors. */
export function typingErrors(form) {
  return [...form.querySelectorAll("input:invalid")].map((input) => ({
    pointer: input.closest("[data-pointer]").dataset.pointer,
    detail: input.validationMessage,
  }));
}

export function clearErrors(root) {
  for (const message of root.querySelectorAll(".error")) message.remove();
  for (const control of root.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.setAttribute("aria-describedby", `${control.id}-help`);
  }
}

/** Marks the fields and moves to the first. Gives each error its `place`, which may be null. */
export function showErrors(form, errors) {
  const placed = errors.map((error) => ({ ...error, place: placeAt(form, error.pointer) }));
  placed.forEach(({ place, detail }, at) => {
    if (!place) return;
    const message = el("p.error.wide", { id: `error-${at}` }, prose(detail));
    const control = place.querySelector(CONTROLS);
    if (place.matches("fieldset")) place.querySelector(".grid").prepend(message);
    else (control?.matches("button") ? place.lastChild : control).after(message);
    if (!place.matches("fieldset")) control.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-describedby", message.id);
  });
  for (const { place } of [...placed].reverse()) focusOn(place);
  return placed;
}

/** "Repair › CV": the names that lead to a field. */
export function trailTo(place) {
  const names = [];
  for (let outer = place; outer; outer = outer.parentElement.closest("[data-pointer]")) {
    names.unshift(outer.querySelector(":scope > legend, :scope > label, :scope > button, code")?.textContent);
  }
  return names.filter(Boolean).join(" › ");
}
