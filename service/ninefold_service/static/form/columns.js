// A table in which to say what each column of a file means.

import { button, el, select } from "../dom.js";
import { label, lowered } from "../names.js";
import { table } from "../results/parts.js";

const IGNORED = "ignore_columns";
const MEANINGS = {
  time_column: "an age or a duration",
  status_column: "failed or not",
  count_column: "how many units",
  survivor_column: "those not failed",
  start_column: "when the life began",
  end_column: "when it ended",
  lower_column: "last seen working",
  upper_column: "found failed",
  entry_column: "when watching began",
  inspected_column: "how many were inspected",
  id_column: "which unit",
  exposure_column: "total time at risk",
  unit_column: "the unit of time",
  group_column: "fit each apart",
};

export const isColumnOption = (name) => name.endsWith("_column") || name === IGNORED;

function roleName(option) {
  if (option === IGNORED) return "Ignore this column";
  return MEANINGS[option] ? `${label(option)}: ${MEANINGS[option]}` : label(option);
}

function rolePicker(column, sheet) {
  const { options } = sheet.inputs;
  // Headings may repeat, so a column goes by its number.
  const handle = String(column.number);
  const roles = Object.keys(sheet.model.fileOptions.properties).filter(isColumnOption);
  const holders = (role) => options[role]?.split(",").map((each) => each.trim()) ?? [];
  const given = roles.find((role) => holders(role).includes(handle));
  const choose = (chosen) => {
    if (given)
      options[given] = holders(given)
        .filter((each) => each !== handle)
        .join();
    if (given && !options[given]) delete options[given];
    if (chosen) options[chosen] = chosen === IGNORED ? [...holders(IGNORED), handle].join() : handle;
    sheet.commit();
  };
  const likely = column.could_be ?? [];
  const guess =
    !given && column.option && !options[column.option] ? `Read as ${lowered(roleName(column.option))}` : null;
  const choices = [
    [undefined, guess ?? (given ? "Leave it to the reader" : likely.length ? "Choose…" : "Not used")],
    ...likely.map((role) => [role, roleName(role), "Likely"]),
    ...roles
      .filter((role) => !likely.includes(role))
      .map((role) => [role, roleName(role), likely.length && "Other"]),
  ];
  const attributes = { id: `column-${column.number}`, "aria-label": `Meaning of ${titleOf(column)}` };
  return select(choices, given, choose, { ...attributes, class: likely.length > 0 && !given && "asked" });
}

const titleOf = ({ name, number }) => name || `Column ${number}`;

export function columnsTable(columns, sheet, actions) {
  const row = (column) => [titleOf(column), column.samples.join(" · "), rolePicker(column, sheet)];
  return el(
    "div.stack.columns",
    {},
    table("Columns of the file", ["Column", "First cells", "What it means"], columns, row),
    el(
      "div.buttons",
      {},
      button("Read the file again", actions.solve, { kind: "primary", id: "read-again" }),
    ),
  );
}
