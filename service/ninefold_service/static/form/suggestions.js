// What a text field may hold: the paths of parameters and indices, and the names that the user has given.

import { indexName, placeName } from "../names.js";
import { fieldOf, isNumeric, resolve } from "../spec.js";

const MOST_OFFERED = 300;
const MOST_OF_A_LIST = 20;
const NOT_INDICES = ["relative_error", "absolute_error"];

/** The places of the numbers that describe a model. */
export function parametersOf(base) {
  const found = [];
  for (const place of base.walk(
    (each) => each.fact("setting") || each.key === "values" || each.key === "states",
  )) {
    if (typeof place.value === "number" && !place.fact("setting")) found.push(place);
    if (found.length === MOST_OFFERED) break;
  }
  return found;
}

/** The numbers that a request leaves at their defaults. */
const defaultsOf = (base) =>
  Object.keys(base.schema.properties)
    .map((name) => base.at(name))
    .filter(
      (place) => place.value == null && typeof place.schema.default === "number" && !place.fact("setting"),
    );

/** The path of a parameter, from the name of its block if none of the other `blocks` has that name. */
export function pathOf(place, blocks) {
  const block = place.outwards.find((each) => each.isBlock && each.name);
  const isAlone =
    block && blocks.filter(({ value }) => value?.name === block.name && value.type !== "ref").length === 1;
  if (!isAlone) return place.path;
  return [
    "blocks",
    block.name,
    ...place.steps.slice(block.steps.length).filter((step) => step !== "model"),
  ].join(".");
}

/** The dotted paths of the figures in the answer to the request at `base`. */
export function indicesOf(answer, base) {
  const places = (list) => list.children.map(({ key }) => key);
  const leaves = () =>
    base.blocks.filter((block) => block.name && !block.has("blocks") && !block.has("links"));
  const entries = {
    transient: () => places(base.at("times")),
    tiers: () => places(base.find("sla.tiers")),
    blocks: () => leaves().map(({ name }) => name),
  };
  const within = (schema, prefix) =>
    Object.keys(schema.properties ?? {}).flatMap((name) => {
      const field = fieldOf(schema, name);
      const isLeftOut = name === "solution" || (name === "sla" && !base.value.sla);
      if (isLeftOut || field["x-setting"] || NOT_INDICES.includes(field["x-kind"])) return [];
      if (isNumeric(field)) return prefix + name;
      if (field.type !== "array") return within(field, `${prefix}${name}.`);
      const keys = entries[name]?.().slice(0, MOST_OF_A_LIST) ?? [];
      return keys.flatMap((key) => within(resolve(field.items), `${prefix}${name}.${key}.`));
    });
  const isOfBlock = (path) => path.startsWith("blocks.");
  return [...new Set(within(answer, ""))].sort((a, b) => isOfBlock(a) - isOfBlock(b));
}

const namesOf = (places) => places.map(({ name }) => name);

function nodesOf(place) {
  const links = place.around("links")?.at("links").children ?? [];
  return links.flatMap((link) => link.at("ends").children.map(({ value }) => value));
}

/** `[value, meaning]` pairs for the field at `place`, which is null outside the model. */
export function suggest(kind, place, { model, base }) {
  if (kind === "index")
    return indicesOf(model.answer, base)
      .slice(0, MOST_OFFERED)
      .map((path) => [path, indexName(path, base)]);
  const { blocks } = base;
  if (kind === "parameter")
    return [...parametersOf(base), ...defaultsOf(base)].map((each) => [
      pathOf(each, blocks),
      placeName(each),
    ]);
  let names = [];
  if (kind === "block") names = namesOf(blocks);
  else if (kind === "state") names = namesOf(place.around("states")?.at("states").children ?? []);
  else if (place?.key === "crew") names = namesOf(base.at("crews").children);
  else if (place && (place.key !== "name" || !place.parent.isBlock)) names = nodesOf(place);
  return [...new Set(names.filter(Boolean))].slice(0, MOST_OFFERED).map((name) => [name]);
}
