// A value within a request or an answer, with its schema and what lies around it.

import { isObject, keysOf, pointerOf } from "./json.js";
import { asWord, fieldOf, hasField, resolve, unionOf } from "./spec.js";

/** A request may spell a unit in the plural. */
export const asUnit = (word) => String(word).toLowerCase().replace(/s$/, "");

export class Place {
  constructor(value, schema, parent = null, key = null) {
    Object.assign(this, { value, parent, key });
    this.union = unionOf(schema);
    this.schema = this.union?.members.get(asWord(value?.[this.union.tag])) ?? schema;
  }

  /** Where a model's answer to the request at `base` would have an index. It has a schema and a unit, but no value. */
  static inAnswer(model, base, path) {
    const byRank = path.replace(/^blocks\..*\./s, "blocks.0.");
    return new Place({ time_unit: base.unit }, model.answer).find(byRank);
  }

  at(key) {
    const { schema, value } = this;
    const item = schema.items ?? (isObject(schema.additionalProperties) && schema.additionalProperties);
    const inner = this.has(key) ? value[key] : undefined;
    return new Place(inner, item ? resolve(item) : fieldOf(schema, key), this, key);
  }

  has(key) {
    return typeof this.value === "object" && this.value !== null && Object.hasOwn(this.value, key);
  }

  get children() {
    const { value } = this;
    const keys = Array.isArray(value) ? [...value.keys()] : isObject(value) ? keysOf(value) : [];
    return keys.map((key) => this.at(key));
  }

  /** This place and all within it, but for the insides of those for which `skips` holds. */
  *walk(skips = () => false) {
    yield this;
    if (!skips(this)) for (const child of this.children) yield* child.walk(skips);
  }

  /** The place at a dotted path. As in the API, a block or an item of a list may go by its name. */
  find(path) {
    if (!path) return this;
    const [step] = path.split(".", 1);
    const rest = path.slice(step.length + 1);
    const named = (places, words) => {
      const found = places.findLast(({ name }) => name && `${words}.`.startsWith(`${name}.`));
      return found?.find(words.slice(found.name.length + 1)) ?? new Place(undefined, resolve());
    };
    if (step === "blocks" && hasField(this.schema, "root")) return named(this.blocks, rest);
    if (Array.isArray(this.value) && !/^\d+$/.test(step)) return named(this.children, path);
    if (hasField(this.schema, "model") && !hasField(this.schema, step)) return this.at("model").find(path);
    return this.at(step).find(rest);
  }

  get steps() {
    return this.parent ? [...this.parent.steps, this.key] : [];
  }

  get path() {
    return this.steps.join(".");
  }

  get pointer() {
    return pointerOf(this.steps);
  }

  /** This place, then each one around it. */
  get outwards() {
    return [this, ...(this.parent?.outwards ?? [])];
  }

  /** The nearest place around this one that has one of these fields. */
  around(...keys) {
    return this.parent?.outwards.find((place) => keys.some((key) => place.has(key)));
  }

  /** What the spec declares as `x-name`: of this field, or of the list or map that it is an item of. */
  fact(name) {
    const isItem = this.parent && !this.parent.schema.properties;
    return this.schema[`x-${name}`] ?? (isItem ? this.parent.fact(name) : undefined);
  }

  /** The unit of time that a time or a rate here is in. */
  get unit() {
    const given = this.outwards.map(({ value }) => value?.unit ?? value?.time_unit).find(Boolean);
    return this.fact("unit") ?? asUnit(given ?? "hour");
  }

  /** What the user has called this. A `ref` only repeats another's name. */
  get name() {
    const name = this.value?.name;
    return typeof name === "string" && !fieldOf(this.schema, "name")["x-kind"] ? name : undefined;
  }

  get isBlock() {
    return this.union?.tag === "type" || this.parent?.key === "common_causes";
  }

  /** The blocks and common causes of a system's request. */
  get blocks() {
    return [...this.walk(({ key }) => key === "model")].filter((place) => place.isBlock);
  }
}
