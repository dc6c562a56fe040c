// Numbers as people say them. Nothing here rounds up to a nine that a figure has not.

export const SECONDS = { second: 1, minute: 60, hour: 3600, day: 86_400, year: 31_536_000 };

// The number of each unit from which it reads better than the next smaller one.
const READS_WELL_FROM = { year: 1, day: 3, hour: 2, minute: 2 };
const MOST_NINES_SPELLED = 9;
/** Below this a relative error shows in no digit on the page. */
export const NEGLIGIBLE = 1e-9;

const raised = (exponent) => [...String(exponent)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");

export const scientific = (mantissa, exponent) => `${mantissa}\u202f×\u202f10${raised(exponent)}`;

/** Without the rounding noise in a double's last digits. */
export const tidy = (value, digits = 14) => Number(value.toPrecision(digits));

export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (value !== 0 && (size < 1e-3 || size >= 10 ** (digits + 3))) {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    return scientific(Number(mantissa), Number(exponent));
  }
  const rounding = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", rounding);
}

export const count = (value) => value.toLocaleString("en-US");

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function roundedUp(value, digits) {
  const [mantissa, exponent] = value.toExponential(11).split("e");
  return Number(`${Math.ceil(tidy(mantissa * 10 ** (digits - 1)))}e${exponent - digits + 1}`);
}

/** A number that a double cannot hold, from its logarithm. */
export function fromLog(log10) {
  const exponent = Math.floor(log10);
  return scientific(tidy(10 ** (log10 - exponent), 3), exponent);
}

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

/** A share that the user gave, with all its digits. */
export const givenPercent = (share) => `${tidy(100 * share, 15)}%`;

/** 1 less a share, as far as a double near 1 can tell. */
export const restOf = (share) => (share > 0.5 ? Number((1 - share).toFixed(15)) : 1 - share);

/** A share near 1, from the `rest` that it lacks. */
export function highPercent(share, rest) {
  if (share <= 0.5) return `${number(100 * share)}%`;
  if (rest === 0) return "100%";
  const nines = Math.floor(-Math.log10(tidy(rest)));
  if (nines > MOST_NINES_SPELLED) return `1\u00a0−\u00a0${number(roundedUp(rest, 3), 3)}`;
  const decimals = Math.max(nines + 1, 2);
  const whole = 10 ** (decimals + 2);
  return `${((whole - Math.ceil(tidy(rest * whole))) / 10 ** decimals).toFixed(decimals)}%`;
}

export function percent(share, digits = 3) {
  if (share <= 0.98 || restOf(share) <= 0) return `${number(100 * share, digits)}%`;
  return highPercent(share, restOf(share)).replace(/\.?0+%$/, "%");
}

/** A small probability reads best as a plain number, and any other as a percentage. */
export const chance = (share, digits = 4) =>
  share > 0 && share < 1e-3 ? number(share, digits) : percent(share, digits);

export const ninesText = (nines) => (Math.floor(tidy(nines * 100)) / 100).toFixed(2);

/** A smaller relative error is given as this one, which is easier to read and still true. */
export const SMALL_ERROR = 1e-5;

export const errorPercent = (error) => percent(Math.max(error, SMALL_ERROR), 2);

export const errorText = (error) =>
  error == null ? "Unknown" : error < NEGLIGIBLE ? "Negligible" : errorPercent(error);
