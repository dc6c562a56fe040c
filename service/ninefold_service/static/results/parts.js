// The pieces that every view of an answer is built from.

import { el, select } from "../dom.js";
import { count } from "../format.js";
import { label, lowered, prose } from "../names.js";
import { figure } from "./figures.js";

const MOST_ROWS = 500;
const MOST_COLUMNS_ON_A_PHONE = 3;
// These only list figures that the page leaves out anyway.
const QUIET_WARNINGS = { infinite: "Infinite: ", undefined: "Without meaning for this system: " };

export function card(title, note, ...content) {
  return el("section.card", {}, el("h2", {}, title), note && el("p.about", {}, prose(note)), content);
}

export function tile(name, value, unit, note, isDoubtful = false) {
  return el(
    isDoubtful ? "div.tile.doubtful" : "div.tile",
    {},
    el("dt", {}, name),
    el("dd", {}, el("strong", {}, value), unit && [" ", unit]),
    el("dd.hint", {}, note),
  );
}

export const tiles = (...content) => el("dl.tiles", {}, content);

export function warnings(notices = []) {
  return notices.map(({ code, message }) => {
    if (!Object.hasOwn(QUIET_WARNINGS, code))
      return el(
        "p.notice",
        {},
        el("strong", {}, "Warning: "),
        prose(message.replaceAll(" null", " not given")),
      );
    const names = message.split("`").filter((_, at) => at % 2);
    return el(
      "p.hint",
      {},
      QUIET_WARNINGS[code],
      names.map((name) => lowered(label(name.replaceAll(".", "_")))).join(", "),
      ".",
    );
  });
}

/** `row` turns an item into its cells, and is called only for the items that are shown. */
export function table(name, headings, items, row = (cells) => cells) {
  // Where the columns do not fit, each row becomes a list, whose names come from `data-name`.
  const cell = (content, at) =>
    el(at ? "td" : "th", { scope: !at && "row", "data-name": headings[at] }, content);
  const head = el(
    "thead",
    {},
    el(
      "tr",
      {},
      headings.map((heading) => el("th", { scope: "col" }, heading)),
    ),
  );
  const body = el(
    "tbody",
    {},
    items.slice(0, MOST_ROWS).map((item, at) => el("tr", {}, row(item, at).map(cell))),
  );
  const more = items.length - MOST_ROWS;
  return [
    el(
      "div.scrolls",
      { tabindex: 0, role: "region", "aria-label": name },
      el(headings.length > MOST_COLUMNS_ON_A_PHONE ? "table.broad" : "table", {}, head, body),
    ),
    more > 0 && el("p.hint", {}, `${count(more)} more rows are in the download.`),
  ];
}

/** The places of like objects, with a column for each of the fields `keys` that any of them has. */
export function tableOf(name, places, keys, cell = figure) {
  const columns = keys.filter(
    (key) => key === "error_estimate" || places.some(({ value }) => value[key] != null),
  );
  const heading = (key) => (key === "error_estimate" ? "Error" : label(key));
  return table(name, columns.map(heading), places, (place) => columns.map((key) => cell(place.at(key))));
}

/** A table's cell with a bar. `share` is of the full length, and a negative one has the second colour. */
export function bar(share, text) {
  const filled = el(share < 0 ? "span.filled.negative" : "span.filled");
  filled.style.width = `${100 * Math.min(Math.abs(share), 1)}%`;
  return el("span.bar", {}, el("span.track", {}, filled), el("span", {}, text));
}

/** What a plot shows, for those who cannot see it or want the digits. */
export const numbers = (content) => el("details", {}, el("summary", {}, "Show the numbers"), content);

/** Every single value of an answer, and of the objects in it, with its meaning. */
export function definitions(owner, prefix = "") {
  return owner.children.flatMap((place) => {
    const { key, value, schema } = place;
    const isLeftOut =
      ["solution", "time_unit", "sla"].includes(key) || schema.const || place.fact("kind") === "log10";
    if (isLeftOut || Array.isArray(value) || (value === null && !place.fact("log"))) return [];
    if (typeof value === "object" && value) return definitions(place, `${prefix}${key}_`);
    // The figure is shown with its own unit.
    const meaning = schema.description?.replace(", in `time_unit`", "").replaceAll("`time_unit`", place.unit);
    const shown = figure(place);
    return shown === "—"
      ? []
      : el(
          "div",
          {},
          el("dt", {}, label(prefix + key)),
          el("dd.value", {}, shown),
          el("dd.hint", {}, prose(meaning)),
        );
  });
}

export function picker(id, name, choices, chosen, onchange) {
  return el("div.inline", {}, el("label", { for: id }, name), select(choices, chosen, onchange, { id }));
}

/** The index that the user chose to see, or else the first that `isTelling`, with the down time before all. */
export function shownIndex(indices, chosen, isTelling = () => true) {
  if (indices.includes(chosen)) return chosen;
  const ranked = [...indices.filter((index) => index === "downtime_minutes_per_year"), ...indices];
  return ranked.find(isTelling) ?? ranked[0] ?? "nines";
}

export function indexPicker(indices, nameOf, shown, choose) {
  const choices = indices.map((index) => [index, nameOf(index)]);
  return picker("shown-index", "Show", choices, shown, (index) => choose({ index }));
}
