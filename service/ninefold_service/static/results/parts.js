// The pieces that every view of an answer is built from.

import { el, prose, select } from "../dom.js";
import { valueAt } from "../form/values.js";
import { figure, isRate, isTime, label } from "../format.js";
import { fieldOf, schemaAt } from "../spec.js";

const MOST_ROWS = 500;

export function card(title, note, ...content) {
  return el("section.card", {}, el("h2", {}, title), note && el("p.about", {}, prose(note)), content);
}

export function tile(name, value, unit, note) {
  return el(
    "div.tile",
    {},
    el("dt", {}, name),
    el("dd", {}, el("strong", {}, value), unit && [" ", unit]),
    el("dd.hint", {}, note),
  );
}

export const tiles = (...content) => el("dl.tiles", {}, content);

export function warnings(notices = []) {
  return notices.map(({ message }) => el("p.notice", {}, el("strong", {}, "Warning: "), prose(message)));
}

/** `row` turns an item into its cells, and is called only for the items that are shown. */
export function table(name, headings, items, row = (cells) => cells) {
  const cells = ([first, ...rest]) => [
    el("th", { scope: "row" }, first),
    rest.map((cell) => el("td", {}, cell)),
  ];
  const more = items.length - MOST_ROWS;
  return [
    el(
      "div.scrolls",
      { tabindex: 0, role: "region", "aria-label": name },
      el(
        "table",
        {},
        el(
          "thead",
          {},
          el(
            "tr",
            {},
            headings.map((heading) => el("th", { scope: "col" }, heading)),
          ),
        ),
        el(
          "tbody",
          {},
          items.slice(0, MOST_ROWS).map((item, at) => el("tr", {}, cells(row(item, at)))),
        ),
      ),
    ),
    more > 0 && el("p.hint", {}, `${more.toLocaleString("en-US")} more rows are in the download.`),
  ];
}

const isSingle = (value) => typeof value !== "object" || value === null;

/** A list of like objects, by default with a column for each single value in them. */
export function tableOf(name, items, schema, unit, keys = Object.keys(items[0])) {
  const columns = keys.filter(
    (key) => items.every((item) => isSingle(item[key])) && items.some((item) => item[key] != null),
  );
  const heading = (key) =>
    el("span", { title: fieldOf(schema, key).description?.replaceAll("`", "") }, label(key));
  const row = (item) => columns.map((key) => figure(item, key, fieldOf(schema, key), unit));
  return table(name, columns.map(heading), items, row);
}

/** What a plot shows, for those who cannot see it or want the digits. */
export const numbers = (content) => el("details", {}, el("summary", {}, "Show the numbers"), content);

/** Every single value of an answer, and of the objects in it, with its meaning. */
export function definitions(owner, schema, unit, prefix = "") {
  return Object.entries(owner).flatMap(([name, value]) => {
    const field = fieldOf(schema, name);
    if (value === null || Array.isArray(value) || field.const || name === "time_unit") return [];
    if (!isSingle(value))
      return name === "solution" ? [] : definitions(value, field, unit, `${prefix}${name}.`);
    // The figure is shown with its own unit.
    const meaning = field.description?.replace(/,\s+in\s+`time_unit`/, "").replaceAll("`time_unit`", unit);
    return el(
      "div",
      {},
      el("dt", {}, label(prefix + name)),
      el("dd.value", {}, figure(owner, name, field, unit)),
      el("dd.hint", {}, prose(meaning)),
    );
  });
}

/** The figure at a dotted path of a model's answer. */
export function figureAt(answer, index, schema) {
  const cut = index.lastIndexOf(".");
  const owner = cut < 0 ? answer : valueAt(answer, index.slice(0, cut));
  return owner ? figure(owner, index.slice(cut + 1), schemaAt(schema, index), answer.time_unit) : "—";
}

export function axisTitle(index, schema, unit) {
  const field = schemaAt(schema, index);
  return label(index) + (isTime(field) ? `, ${unit}s` : isRate(field) ? `, per ${unit}` : "");
}

/** Calls `draw` with the first choice now, and with each later one. */
export function indexPicker(indices, draw) {
  const first = indices.includes("downtime_minutes_per_year")
    ? "downtime_minutes_per_year"
    : (indices[0] ?? "nines");
  draw(first);
  const choices = indices.map((index) => [index, label(index)]);
  return el(
    "div.inline",
    {},
    el("label", { for: "shown-index" }, "Show"),
    select(choices, first, draw, { id: "shown-index" }),
  );
}
