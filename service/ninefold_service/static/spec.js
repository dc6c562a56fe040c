// The operations and their schemas, from the server's own OpenAPI document.

let schemas = {};

/** By name, in the catalog's order. */
export const operations = new Map();

export async function loadSpec() {
  const response = await fetch("openapi.json");
  if (!response.ok) throw new Error(`The server answered ${response.status} for openapi.json.`);
  const spec = await response.json();
  schemas = spec.components.schemas;
  for (const [path, { post }] of Object.entries(spec.paths)) {
    if (post?.["x-operation"]) operations.set(post["x-operation"], operationAt(path, post));
  }
}

function operationAt(path, post) {
  const name = post["x-operation"];
  const [model, analysis] = name.split(".");
  const takes = post.requestBody.content;
  const gives = post.responses["200"].content;
  const examples = Object.entries(takes["application/json"].examples);
  const inQuery = (post.parameters ?? []).filter((each) => each.in === "query");
  const options = inQuery.map((each) => [each.name, { ...each.schema, description: each.description }]);
  return {
    name,
    model,
    analysis,
    path,
    summary: post.summary,
    description: post.description,
    request: resolve(takes["application/json"].schema),
    answer: resolve(gives["application/json"].schema),
    examples: examples.map(([key, { summary, value }]) => ({ title: summary ?? key, value })),
    csvOptions: takes["text/csv"] && { type: "object", properties: Object.fromEntries(options) },
    writesCsv: Boolean(gives["text/csv"]),
  };
}

export const models = () => [...operations.values()].filter((each) => !each.analysis && !each.csvOptions);

export const analysesOf = (model) =>
  [...operations.values()].filter((each) => each.analysis && each.model === model);

/** Follows a reference and drops the choice of null. What is said at the place of use comes first. */
export function resolve(schema = {}) {
  const { $ref, anyOf, ...own } = schema;
  if ($ref) {
    const target = resolve(schemas[$ref.split("/").pop()]);
    return { ...target, about: target.description, ...own };
  }
  const choices = anyOf?.filter((each) => each.type !== "null");
  return choices?.length === 1 ? { ...resolve(choices[0]), ...own } : schema;
}

export function fieldOf(schema, name) {
  return Object.hasOwn(schema.properties ?? {}, name) ? resolve(schema.properties[name]) : {};
}

/** The members of a tagged union, by tag. A plain object with a constant `family` is its only member. */
export function membersOf(schema) {
  if (schema.discriminator) {
    const { propertyName, mapping } = schema.discriminator;
    const order = schema.oneOf.map((each) => each.$ref);
    const sorted = Object.entries(mapping).sort(([, a], [, b]) => order.indexOf(a) - order.indexOf(b));
    return { tag: propertyName, members: new Map(sorted.map(([name, $ref]) => [name, resolve({ $ref })])) };
  }
  const family = fieldOf(schema, "family").const;
  return family ? { tag: "family", members: new Map([[family, schema]]) } : null;
}

/** The families that each of a model's laws may have, by the law's name. */
export function lawsOf({ request }) {
  const unions = Object.keys(request.properties).map((name) => [name, membersOf(fieldOf(request, name))]);
  return new Map(
    unions.filter(([, union]) => union?.tag === "family").map(([name, { members }]) => [name, members]),
  );
}

/** The schema at a dotted path, such as `transient.0.reliability`. */
export function schemaAt(schema, path) {
  const step = (outer, name) => (outer.type === "array" ? resolve(outer.items) : fieldOf(outer, name));
  return path.split(".").reduce(step, schema);
}

/** Whether a value has fields of its own, or is a list of such values. */
export function isGroup(schema) {
  return schema.type === "array"
    ? isGroup(resolve(schema.items))
    : schema.type === "object" || Boolean(schema.discriminator);
}

/** The choice that a field serves, if its description begins as in "For `warm` spares". */
export const servedChoice = ({ description = "" }) => /^(?:\S+, f|F)or `(\w+)`/.exec(description)?.[1];

export const isNumeric = (schema) => schema.type === "number" || schema.type === "integer";
