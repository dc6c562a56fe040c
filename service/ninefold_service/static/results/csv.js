// A sweep in hand as CSV. The server keeps no quick answer, so it could give one only by solving again.
// This is the table of `analyses/sweep/table.py`, and tests/web/test_twins.py holds the two together.

import { isObject } from "../json.js";
import { read } from "./readings.js";

const LEFT_OUT = [
  "operation",
  "warnings",
  "seconds",
  "version",
  "fits",
  "unconverged",
  "curve",
  "cut_sets",
  "groups",
];
const NOTES = ["warnings", "problem", "unconverged"];
// In English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTH =
  "jan|ene|gen|f[eé][bv]|m[aä]r|mrz|mrt|maa|a[pbv]r|ma[yig]|mei|ju[nli]|giu|lug|aug|ago|aoû|se[pt]|o[cku]t|" +
  "ott|nov|d[eéi][cz]";
const TRUTH = "true|false|wahr|falsch|vrai|faux|verdadei?ro|falso|vero|waar|onwaar";
// What a spreadsheet might take for a formula, a number, a date or a truth value.
const NOT_PLAIN = new RegExp(
  String.raw`^\P{L}|^((${MONTH})[\p{L}_]{0,7}[\s.,/-]*\d[\d\s.,/:-]*|${TRUTH})\s*$`,
  "iu",
);
// Some spreadsheets split at a semicolon, a tab or a line end whatever the quotes say.
const INNER_FORMULA = /([;\t\r\n])(?=[\s"]*[=+\-@])/g;

function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const text = (NOT_PLAIN.test(value) ? "'" : "") + value.replace(INNER_FORMULA, "$1'");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function figuresIn(place, prefix = "") {
  return place.children.flatMap((child) => {
    const { key, value } = child;
    if (value === null || LEFT_OUT.includes(key) || (Array.isArray(value) && !isObject(value[0]))) return [];
    if (typeof value === "object") return figuresIn(child, `${prefix}${key}.`);
    // A 0 or a 1 may only stand for "unknown".
    return [[prefix + key, value === 0 || value === 1 ? read(child).value : value]];
  });
}

/** `units` are those that the column `time_unit` does not give. */
function rowOf(point, units) {
  const { parameters, result, problem } = point.value;
  const own = Object.entries(parameters).flatMap(([name, value]) => [
    [name, value],
    ...(units.has(name) ? [[`${name}.unit`, units.get(name)]] : []),
  ]);
  if (!result) return new Map([...own, ["problem", problem.detail]]);
  const notes = [
    ["warnings", result.warnings.map(({ code }) => code).join(" ")],
    ["unconverged", result.solution.unconverged.join(" ")],
  ];
  return new Map([...own, ...figuresIn(point.at("result")), ...own, ...notes]);
}

export function sweepAsCsv(root) {
  const common = [...new Set(root.value.points.flatMap(({ result }) => result?.time_unit ?? []))].join();
  const isOwn = ([, unit]) => unit && unit.replace("per ", "") !== common;
  const units = new Map(Object.entries(root.value.units).filter(isOwn));
  const rows = root.at("points").children.map((point) => rowOf(point, units));
  const names = new Set();
  for (const row of rows) for (const name of row.keys()) if (!NOTES.includes(name)) names.add(name);
  const columns = [...names, ...NOTES];
  const lines = [columns, ...rows.map((row) => columns.map((name) => row.get(name)))];
  return lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
}
