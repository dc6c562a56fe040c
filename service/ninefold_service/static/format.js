// Names and figures as people say them.

export const SECONDS = { second: 1, minute: 60, hour: 3600, day: 86_400, year: 31_536_000 };

// The number of each unit from which it reads better than the next smaller one.
const READS_WELL_FROM = { year: 1, day: 3, hour: 2, minute: 2 };
const MOST_NINES_SPELLED = 9;
const SPELLINGS = new Map(
  Object.entries({
    mttf: "MTTF",
    afr: "AFR",
    cv: "CV",
    aicc: "AICc",
    log10: "log₁₀",
    type1: "type 1",
    type2: "type 2",
  }),
);

/** `mean_up_time` becomes "Mean up time", and `repair.mean` becomes "Repair mean". */
export function label(name) {
  const words = name.split(/[_.]/).map((word) => SPELLINGS.get(word) ?? word);
  const text = words.join(" ");
  return text.startsWith("log₁₀") ? text : text.charAt(0).toUpperCase() + text.slice(1);
}

const raised = (exponent) => [...String(exponent)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");

export const scientific = (mantissa, exponent) => `${mantissa}\u202f×\u202f10${raised(exponent)}`;

export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (value !== 0 && (size < 1e-3 || size >= 1e9)) {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    return scientific(Number(mantissa), Number(exponent));
  }
  const rounding = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", rounding);
}

/** A request may spell its unit in any letter case, and in the plural. */
export const unitOf = (request) =>
  String(request.time_unit ?? "hour")
    .toLowerCase()
    .replace(/s$/, "");

export function bestUnit(value, unit) {
  const seconds = value * SECONDS[unit];
  const fits = Object.keys(READS_WELL_FROM).find((name) => seconds >= READS_WELL_FROM[name] * SECONDS[name]);
  return fits ?? (value ? "second" : unit);
}

export const convert = (value, from, to) => value * (SECONDS[from] / SECONDS[to]);

/** `[amount, unit]`, in the unit that reads best. */
export function durationParts(value, unit, digits = 4) {
  const seconds = convert(value, unit, "second");
  if (seconds >= 1e-6 && seconds < 0.1) {
    return seconds < 1e-3 ? [number(1e6 * seconds, digits), "µs"] : [number(1e3 * seconds, digits), "ms"];
  }
  const best = bestUnit(value, unit);
  const amount = number(convert(value, unit, best), digits);
  return [amount, amount === "1" ? best : `${best}s`];
}

export const duration = (value, unit, digits) => durationParts(value, unit, digits).join(" ");

export const percent = (share, digits = 3) => `${number(100 * share, digits)}%`;

/** A share near 1, from the `rest` that it lacks. Cut, never rounded up to a nine that it has not. */
export function highPercent(share, rest) {
  if (share <= 0.5) return percent(share, 4);
  if (rest === 0) return "100%";
  const nines = Math.floor(-Math.log10(rest));
  if (nines > MOST_NINES_SPELLED) return `1 − ${number(rest, 2)}`;
  const decimals = Math.max(nines + 1, 2);
  const whole = 10 ** (decimals + 2);
  const lacking = Math.ceil(Number((rest * whole).toPrecision(14)));
  return `${((whole - lacking) / 10 ** decimals).toFixed(decimals)}%`;
}

/** Nines are cut too: 4.999 is not five nines. */
export const ninesText = (nines) => (Math.floor(Number((nines * 100).toPrecision(14))) / 100).toFixed(2);

/** Whether the spec describes a field as a time or as a rate. */
export const isTime = ({ description = "" }) =>
  /\bin\s+(the\s+system's\s+)?`time_unit`/.test(description) && !/^log/.test(description);
export const isRate = ({ description = "" }) => /\bper\s+`time_unit`/.test(description);

export function quantity(value, schema, unit) {
  if (unit && isTime(schema)) return duration(value, unit);
  if (unit && isRate(schema)) return `${number(value)} per ${unit}`;
  // Only what is exactly 1 is shown as 1.
  return value > 0.9999 && value < 1 ? `1 − ${number(1 - value, 2)}` : number(value);
}

const COMPLEMENTS = new Map([
  ["availability", "unavailability"],
  ["reliability", "unreliability"],
]);

/** The field `name` of `owner`, with its unit. */
export function figure(owner, name, schema, unit) {
  const value = owner[name];
  if (value == null) return "—";
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (typeof value !== "number") return String(value);
  const rest = owner[COMPLEMENTS.get(name)];
  if (typeof rest === "number") return highPercent(value, rest);
  if (name === "error_estimate") return number(value, 2);
  if (name === "nines") return ninesText(value);
  return quantity(value, schema, unit);
}
