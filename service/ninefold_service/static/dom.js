// Builds elements. Text only ever becomes text nodes, so nothing a user wrote is read as markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `el("p.hint", {id: "a", onclick}, "text", child)`. Absent children and attributes are left out. */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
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

export function button(text, onclick, { kind = "plain", ...attributes } = {}) {
  return el(`button.${kind}`, { type: "button", onclick, ...attributes }, text);
}

/** `choices` are `[value, text]` pairs, with values of any type. */
export function select(choices, chosen, onchange, attributes = {}) {
  const options = choices.map(([value, text]) => el("option", { selected: value === chosen }, text));
  const changed = (event) => onchange(choices[event.target.selectedIndex][0]);
  return el("select", { ...attributes, onchange: changed }, options);
}

/** The API's prose, in which backticks mark names. */
export function prose(text = "") {
  return text.split("`").map((part, at) => (at % 2 ? el("code", {}, part) : part));
}

export function announce(text) {
  byId("announcer").textContent = text;
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
