// Draws with Plotly, which is fetched from this server when the first plot is needed.

import { el } from "../dom.js";
import { number, scientific } from "../format.js";

const COLOURS = 6;
const MOST_TICKS = 7;
const MOST_MARKERS = 40;

const isNarrow = () => innerWidth < 600;

let library;

function plotly() {
  library ??= new Promise((loaded, failed) => {
    const onerror = () => {
      library = undefined;
      failed(new Error("The plotting library could not be loaded."));
    };
    document.head.append(
      el("script", { src: "static/plotly.min.js", onload: () => loaded(window.Plotly), onerror }),
    );
  });
  return library;
}

/** A colour of the page's theme, by the name of its CSS variable. */
export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export const seriesColour = (at) => colour(`series-${(at % COLOURS) + 1}`);

/** When the colours come round again, the line is dashed. */
export const seriesLine = (at) => ({ color: seriesColour(at), dash: at < COLOURS ? "solid" : "dash" });

/** Plotly reads a little HTML in every label, so users' text is escaped. */
export const literal = (text) =>
  String(text)
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll("%", "&#37;");

/** The lowest and the highest of some values. A spread into `Math.min` would overflow the stack. */
function ends(values) {
  const known = values.filter((value) => value != null);
  return [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0]));
}

function spansDecades(values) {
  const [low, high] = ends(values);
  return low > 0 && high / low >= 30;
}

/** Plotly's own ticks mix sizes and notations. Bars need `fromDecade`, or the lowest is a sliver. */
export function logAxis(values, { fromDecade = false, isBesideNames = false } = {}) {
  const [low, high] = ends(values.filter((value) => value > 0)).map(Math.log10);
  if (!(high - low >= 0.5) && !fromDecade) return { type: "log", nticks: 5 };
  const [first, last] = [Math.floor(low - 0.1), Math.ceil(high)];
  const step = Math.ceil((last - first) / (isBesideNames && isNarrow() ? 3 : MOST_TICKS));
  const decades = fromDecade ? last - first : high - low;
  const multiples = decades < 1.2 ? [1, 2, 3, 5, 7] : decades < 2.5 ? [1, 2, 5] : [1];
  const ticks = [];
  for (let exponent = last; exponent >= first; exponent -= step) {
    ticks.push(...multiples.map((multiple) => [multiple, exponent]));
  }
  const isPlain = low >= -3 && high <= 6;
  const text = ([multiple, exponent]) =>
    isPlain || exponent === 0
      ? number(multiple * 10 ** exponent)
      : scientific(multiple, exponent).replace(/^1\s×\s/, "");
  return {
    type: "log",
    tickvals: ticks.map(([multiple, exponent]) => multiple * 10 ** exponent),
    ticktext: ticks.map(text),
    ...(fromDecade && { range: [first, last + 0.02 * (last - first)] }),
  };
}

/** Left to itself, Plotly puts a line of equal values in the middle of an axis from 1 below to 1 above. */
export function axisFor(values, { isShare = false } = {}) {
  if (spansDecades(values)) return logAxis(values);
  const [low, high] = ends(values);
  if (low === high && low >= 0) return { range: [0, isShare && (!low || low > 0.5) ? 1.02 : 2 * low || 1] };
  return {
    ...(low >= 0 && { rangemode: "nonnegative" }),
    ...(high >= 1e3 && high < 1e9 && { exponentformat: "none", separatethousands: true }),
  };
}

/** For counts, given in rising order. */
export const wholeTicks = (counts) => ({
  tickformat: ",d",
  tickangle: 0,
  ...(counts.at(-1) - counts[0] <= (isNarrow() ? 10 : 25) && { dtick: 1 }),
});

/** A long name is broken into lines. One too long for three loses its middle. */
export function wrapped(name, width = isNarrow() ? 18 : 34) {
  const short = name.length > 3 * width ? `${name.slice(0, 2 * width - 1)}…${name.slice(-width)}` : name;
  return (
    short
      .match(new RegExp(`.{1,${width}}(?=\\s|$)|.{1,${width}}`, "gsu"))
      ?.map((line) => literal(line.trim()))
      .join("<br>") ?? ""
  );
}

/** Names down the side, the first on top. */
export function namesAxis(places, names) {
  return {
    tickvals: places,
    ticktext: names.map((name) => wrapped(name)),
    ticklabelstandoff: 8,
    autorange: "reversed",
    showgrid: false,
  };
}

const SYMBOLS = { upper: "triangle-down-open", lower: "triangle-up-open" };

/** The markers of a line through readings, which tell the doubtful ones and the bounds. */
export function marksOf(readings, color) {
  const symbol = readings.map(
    ({ bound, isDoubtful }) => SYMBOLS[bound] ?? (isDoubtful ? "x-thin-open" : "circle"),
  );
  const isSound = symbol.map((each) => each === "circle");
  return {
    mode: "lines+markers",
    cliponaxis: false,
    marker: {
      symbol,
      size: isSound.map((sound) => (!sound ? 11 : readings.length > MOST_MARKERS ? 0 : 5)),
      color: isSound.map((sound) => (sound ? color : colour("danger"))),
      line: { width: isSound.map((sound) => (sound ? 0 : 2)) },
      opacity: 1,
    },
  };
}

export function keyToMarks(readings) {
  const notes = [
    readings.some((each) => each.isDoubtful && !each.bound && !each.isUnknown) &&
      "A cross marks a point that did not converge.",
    readings.some((each) => each.bound) && "A triangle marks a bound, and points to where the truth lies.",
    readings.some((each) => each.isUnknown) && "Points that are not known are left out.",
  ].filter(Boolean);
  return notes.length > 0 && el("p.notice", {}, notes.join(" "));
}

function axis({ title, ...own } = {}) {
  return {
    title: { text: title && wrapped(title, isNarrow() ? 36 : 48), standoff: 10, font: { size: 12 } },
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    zeroline: false,
    ticklabelstandoff: 4,
    automargin: true,
    fixedrange: true,
    exponentformat: "power",
    hoverformat: ".5~g",
    ...own,
  };
}

/** `description` is what a screen reader says in the plot's place. */
export function plot(description, traces, { x, y, height = 280, legend, ...more }) {
  const area = el("div.plot", { role: "img", "aria-label": description });
  area.style.height = `${height}px`;
  const layout = {
    xaxis: axis({ showline: true, ...x }),
    yaxis: axis(y),
    margin: { l: 10, r: 14, t: 10, b: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", ...legend },
    hoverlabel: { bgcolor: colour("surface"), bordercolor: colour("line"), font: { color: colour("ink") } },
    ...more,
  };
  // Drawn once it has a width, and again whenever that changes.
  const observer = new ResizeObserver(async () => {
    try {
      const Plotly = await plotly();
      if (area.isConnected) {
        const size = { width: area.clientWidth, height };
        await Plotly.react(area, traces, { ...layout, ...size }, { displayModeBar: false });
      } else {
        observer.disconnect();
        Plotly.purge(area);
      }
    } catch (error) {
      area.textContent = error.message;
    }
  });
  observer.observe(area);
  return area;
}
