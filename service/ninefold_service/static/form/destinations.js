// Asks where a fitted law is to go.

import { byId, confirmed, fill, select } from "../dom.js";
import { kindName, label, placeName } from "../names.js";
import { Place } from "../place.js";
import { hasField } from "../spec.js";
import { allSheets } from "../state/sheets.js";

const MOST_OF_A_SHEET = 200;

/** The places of a request that hold a law, or could. */
function lawsIn(base) {
  const holders = [base, ...base.blocks.map((block) => (block.has("model") ? block.at("model") : block))];
  const fields = holders.flatMap((holder) =>
    Object.keys(holder.schema.properties ?? {}).map((name) => holder.at(name)),
  );
  return fields.filter(({ union }) => union?.tag === "family").slice(0, MOST_OF_A_SHEET);
}

/** Choices of `{sheet, base, path}`: the request that the sheet is to have, and the law's place in it. */
function destinationsIn(source, family) {
  const takes = (place) => place.union?.members.has(family);
  const fields = Object.keys(source.model.request.properties);
  const wider = allSheets().find(
    (sheet) => sheet !== source && fields.every((name) => hasField(sheet.model.request, name)),
  );
  return lawsIn(source.base).flatMap((place) => {
    const { base } = source.inputs;
    const choice = (sheet, note = "") => [
      [{ sheet, base, path: place.path }, placeName(place) + note, kindName(source.model.name)],
    ];
    if (takes(place)) return choice(source);
    const fitsWider = wider && takes(new Place(base, wider.model.request).find(place.path));
    return fitsWider ? choice(wider, `, in a copy that replaces “${kindName(wider.model.name)}”`) : [];
  });
}

/** Resolves to the choice, or to null. */
export async function askWhereLawGoes(law) {
  const choices = allSheets()
    .filter(({ inputs }) => !inputs.file)
    .flatMap((sheet) => destinationsIn(sheet, law.family));
  let [[chosen]] = choices;
  byId("law-title").textContent = `Use the ${label(law.family)} law`;
  fill(
    byId("law-places"),
    select(choices, chosen, (choice) => (chosen = choice), { id: "law-place" }),
  );
  return (await confirmed("law-dialog")) ? chosen : null;
}
