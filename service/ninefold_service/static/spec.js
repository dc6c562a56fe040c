// The operations and their schemas, from the server's own OpenAPI document.

let schemas = {};
const NOTHING = Object.freeze({});

/** By name, in the catalog's order. */
export const operations = new Map();
/** The name of every field and option, and every word that one of them may hold. */
export const vocabulary = new Set();

export async function loadSpec() {
  const response = await fetch("openapi.json");
  if (!response.ok) throw new Error(`The server answered ${response.status} for openapi.json.`);
  const spec = await response.json();
  schemas = spec.components.schemas;
  for (const [path, { post }] of Object.entries(spec.paths)) {
    if (post?.["x-operation"]) operations.set(post["x-operation"], operationAt(path, post));
  }
  const options = [...operations.values()].flatMap((each) => each.fileOptions ?? []);
  for (const schema of [...Object.values(schemas), ...options]) {
    for (const [name, field] of Object.entries(schema.properties ?? {})) {
      for (const word of [name, ...(resolve(field).enum ?? [])]) vocabulary.add(word);
    }
  }
}

function operationAt(path, post) {
  const name = post["x-operation"];
  const [model, analysis] = name.split(".");
  const { "application/json": json, ...files } = post.requestBody.content;
  const gives = post.responses["200"].content;
  const inQuery = (post.parameters ?? []).filter((each) => each.in === "query");
  const options = inQuery.map((each) => [each.name, { ...each.schema, description: each.description }]);
  const fileTypes = Object.keys(files);
  return {
    name,
    model,
    analysis,
    path,
    summary: post.summary,
    description: post.description,
    request: resolve(json.schema),
    answer: resolve(gives["application/json"].schema),
    examples: Object.entries(json.examples).map(([key, { summary, value }]) => ({
      title: summary ?? key,
      value,
    })),
    fileTypes,
    fileOptions: fileTypes.length ? { type: "object", properties: Object.fromEntries(options) } : undefined,
  };
}

/** The operations that have a tab: the models, and the fit. */
export const models = () => [...operations.values()].filter((each) => !each.analysis);

export const analysesOf = (model) =>
  [...operations.values()].filter((each) => each.analysis && each.model === model);

/** A large answer asks about the same few schemas a million times. */
function remembered(find) {
  const found = new WeakMap();
  return (schema = NOTHING) => {
    if (!found.has(schema)) found.set(schema, find(schema));
    return found.get(schema);
  };
}

/** Follows a reference and drops the choice of null. What is said at the place of use comes first. */
export const resolve = remembered((schema) => {
  const { $ref, anyOf, ...own } = schema;
  if ($ref) {
    const id = $ref.split("/").pop();
    const target = resolve(schemas[id]);
    return { ...target, id, about: target.description, ...own };
  }
  const choices = anyOf?.filter((each) => each.type !== "null");
  return choices?.length === 1 ? { ...resolve(choices[0]), ...own } : schema;
});

export const hasField = (schema, name) => Object.hasOwn(schema.properties ?? NOTHING, name);

export const fieldOf = (schema, name) =>
  hasField(schema, name) ? resolve(schema.properties[name]) : NOTHING;

/** The members of a tagged union, by tag. A plain object with a constant `family` is its only member. */
export const unionOf = remembered((schema) => {
  if (schema.discriminator) {
    const { propertyName, mapping } = schema.discriminator;
    const order = schema.oneOf.map((each) => each.$ref);
    const sorted = Object.entries(mapping).sort(([, a], [, b]) => order.indexOf(a) - order.indexOf(b));
    return { tag: propertyName, members: new Map(sorted.map(([name, $ref]) => [name, resolve({ $ref })])) };
  }
  const family = fieldOf(schema, "family").const;
  return family ? { tag: "family", members: new Map([[family, schema]]) } : null;
});

/** The API takes its own words in any letter case. */
export const asWord = (value) => (typeof value === "string" ? value.toLowerCase() : value);

/** Whether a field applies, given the other fields of its object. */
export function applies(schema, name, owner) {
  const [other, ...values] = fieldOf(schema, name)["x-when"] ?? [];
  return !other || values.includes(asWord(owner[other] ?? fieldOf(schema, other).default));
}

/** Whether a value takes more than one control: an object, or a list of objects or of names. */
export function isGroup(schema) {
  if (schema.type !== "array") return schema.type === "object" || Boolean(schema.discriminator);
  const item = resolve(schema.items);
  return item.type === "string" || isGroup(item);
}

export const isNumeric = (schema) => schema.type === "number" || schema.type === "integer";
