// When a state, a block or a crew is renamed, all that refers to it follows.

import { isObject, notesOn } from "../json.js";
import { Place } from "../place.js";
import { analysesOf } from "../spec.js";

/** For a thing with a name: the others among which that must be unique, and the places that may refer to it. */
function scopeOf(thing, base) {
  const within = (outer, refers) => [...outer.walk()].filter(refers);
  const ofKind = (kind) => (place) => place.fact("kind") === kind;
  const { key: list, children: peers, parent: holder } = thing.parent;
  if (thing.isBlock)
    return { peers: base.blocks, references: within(base, ofKind("block")), prefix: "blocks." };
  if (list === "crews")
    return { peers, references: within(base, ({ key }) => key === "crew"), prefix: "crews." };
  if (list === "states")
    return { peers, references: within(holder, ofKind("state")), map: holder.at("start") };
  return null;
}

function renameInPaths({ model, inputs }, from, to) {
  for (const { analysis, request } of analysesOf(model.name)) {
    for (const place of new Place(inputs.questions[analysis], request).walk()) {
      const isPath = ["parameter", "index"].includes(place.fact("kind")) && typeof place.value === "string";
      if (!isPath || !place.value.startsWith(from)) continue;
      const path = (place.parent.value[place.key] = to + place.value.slice(from.length));
      const filled = place.key === "parameter" && notesOn(place.parent.value).filled;
      if (filled?.parameter === place.value) filled.parameter = path;
    }
  }
}

/** `thing` is the place of what has just been renamed from `before`. */
export function followRename(sheet, thing, before) {
  const scope = thing.parent && !thing.at("name").fact("kind") && scopeOf(thing, sheet.base);
  if (!scope) return;
  const notes = notesOn(thing.value);
  const [from, to] = [notes.referredToAs ?? before, thing.name];
  const isTaken = (name) => scope.peers.some((peer) => peer.value !== thing.value && peer.name === name);
  // On the way to a new name, the field may be empty or hold another's. The references wait.
  notes.referredToAs = !to || isTaken(to) ? from : undefined;
  if (notes.referredToAs || !from || !to || isTaken(from)) return;
  for (const { value, parent, key } of scope.references) if (value === from) parent.value[key] = to;
  if (scope.prefix) renameInPaths(sheet, `${scope.prefix}${from}.`, `${scope.prefix}${to}.`);
  const { map } = scope;
  if (isObject(map?.value) && map.has(from) && from !== to) {
    map.value[to] = map.value[from];
    delete map.value[from];
  }
}
