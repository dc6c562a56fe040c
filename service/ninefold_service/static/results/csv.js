// A sweep in hand as CSV, with the columns that the API gives for `Accept: text/csv`.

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
// What a spreadsheet might take for a formula, a number, a date or a truth value.
const NOT_PLAIN = /^\P{L}|^\p{L}{3,10}[\s.,/-]*\d[\d\s.,/:-]*$|^(true|false)\s*$/iu;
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

function rowOf(point, units) {
  const { parameters, result, problem } = point.value;
  const own = Object.entries(parameters).flatMap(([name, value]) => {
    const isOwnUnit = units[name] && units[name].replace("per ", "") !== result?.time_unit;
    return [[name, value], ...(isOwnUnit ? [[`${name}.unit`, units[name]]] : [])];
  });
  if (!result) return new Map([...own, ["problem", problem.detail]]);
  const notes = [
    ["warnings", result.warnings.map(({ code }) => code).join(" ")],
    ["unconverged", result.solution.unconverged.join(" ")],
  ];
  return new Map([...own, ...figuresIn(point.at("result")), ...own, ...notes]);
}

export function sweepAsCsv(root) {
  const rows = root.at("points").children.map((point) => rowOf(point, root.value.units));
  const names = new Set();
  for (const row of rows) for (const name of row.keys()) if (!NOTES.includes(name)) names.add(name);
  const columns = [...names, ...NOTES];
  const lines = [columns, ...rows.map((row) => columns.map((name) => row.get(name)))];
  return lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
}
