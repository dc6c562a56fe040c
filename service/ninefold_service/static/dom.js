// Builds elements. Text only ever becomes text nodes, so nothing a user wrote is read as markup.

const SVG = "http://www.w3.org/2000/svg";
const DRAWN = ["svg", "path"];
const drawnFrom = new WeakMap();

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `el("p.hint", {id: "a", onclick}, "text", child)`. Absent children and attributes are left out. */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = DRAWN.includes(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
  return element;
}

/** Fills an element afresh. The focus and the caret go to the control that has the same id. */
export function refill(element, ...children) {
  const { id, selectionStart, selectionEnd } = element.contains(document.activeElement)
    ? document.activeElement
    : {};
  fill(element, ...children);
  const control = id && byId(id);
  if (!control) return;
  control.focus({ preventScroll: true });
  if (selectionStart != null) control.setSelectionRange?.(selectionStart, selectionEnd);
}

/** Refills an element from `draw`, unless it was last drawn from the very same `sources`. */
export function derive(element, sources, draw) {
  const last = drawnFrom.get(element);
  if (last?.length === sources.length && last.every((each, at) => each === sources[at])) return;
  drawnFrom.set(element, sources);
  refill(element, draw());
}

export function button(text, onclick, { kind = "plain", ...attributes } = {}) {
  return el(`button.${kind}`, { type: "button", onclick, ...attributes }, text);
}

/** `choices` are `[value, text]`, with values of any type, or `[value, text, heading]`. */
export function select(choices, chosen, onchange, attributes = {}) {
  const changed = (event) => onchange(choices[event.target.selectedIndex][0]);
  const control = el("select", { ...attributes, onchange: changed });
  for (const [value, text, heading] of choices) {
    if (heading && control.lastChild?.label !== heading) control.append(el("optgroup", { label: heading }));
    (heading ? control.lastChild : control).append(el("option", { selected: value === chosen }, text));
  }
  return control;
}

/** Shows a dialog. Resolves to whether it was closed by a button that has a value. */
export function confirmed(id) {
  const dialog = byId(id);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((done) => (dialog.onclose = () => done(Boolean(dialog.returnValue))));
}

export function announce(text) {
  byId("announcer").textContent = text;
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
