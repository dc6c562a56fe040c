// Draws with Plotly, which is fetched from this server when the first plot is needed.

import { el } from "../dom.js";
import { number, scientific } from "../format.js";

const MOST_BARS = 20;
const MOST_TICKS = 7;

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

export const seriesColour = (at) => colour(`series-${(at % 6) + 1}`);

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
export function logAxis(values, { fromDecade = false } = {}) {
  const [low, high] = ends(values.filter((value) => value > 0)).map(Math.log10);
  if (!(high - low >= 0.5) && !fromDecade) return { type: "log", nticks: 5 };
  const [first, last] = [Math.floor(low - 0.1), Math.ceil(high)];
  const step = Math.ceil((last - first) / MOST_TICKS);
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

export const axisFor = (values) => (spansDecades(values) ? logAxis(values) : {});

const isNarrow = () => innerWidth < 600;

/** For counts, given in rising order. */
export const wholeTicks = (counts) => ({
  tickformat: ",d",
  tickangle: 0,
  ...(counts.at(-1) - counts[0] <= (isNarrow() ? 10 : 25) && { dtick: 1 }),
});

/** Names down the side, the first on top. */
export function namesAxis(places, names) {
  const longest = isNarrow() ? 18 : 36;
  const short = (name) => (name.length > longest ? `…${name.slice(1 - longest)}` : name);
  const ticktext = names.map((name) => literal(short(name)));
  return { tickvals: places, ticktext, ticklabelstandoff: 8, autorange: "reversed", showgrid: false };
}

function axis({ title, ...own } = {}) {
  return {
    title: { text: title, standoff: 10, font: { size: 12 } },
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
export function plot(description, traces, { x, y, height = 280, ...more }) {
  const area = el("div.plot", { role: "img", "aria-label": description });
  area.style.height = `${height}px`;
  const layout = {
    xaxis: axis({ showline: true, ...x }),
    yaxis: axis(y),
    margin: { l: 10, r: 14, t: 10, b: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    colorway: [0, 1, 2, 3, 4, 5].map(seriesColour),
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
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

/** Horizontal bars, the largest on top. Each of `bars` is `{name, value}` and may have an `error`. */
export function rankedBars(title, bars, asText, x = {}) {
  const shown = [...bars].sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, MOST_BARS);
  const hasErrors = shown.some(({ error, value }) => error > 0.005 * Math.abs(value));
  const trace = {
    type: "bar",
    orientation: "h",
    x: shown.map(({ value }) => value),
    y: [...shown.keys()],
    text: shown.map(({ value }) => literal(asText(value))),
    textposition: hasErrors ? "none" : "auto",
    textangle: 0,
    insidetextfont: { color: colour("surface") },
    hovertemplate: "%{text}<extra></extra>",
    marker: { color: shown.map(({ value }) => colour(value < 0 ? "series-2" : "series-1")) },
    error_x: {
      visible: hasErrors,
      array: shown.map(({ error }) => error),
      color: colour("ink"),
      thickness: 1,
    },
  };
  return plot(title, [trace], {
    x: { title, zeroline: true, zerolinecolor: colour("edge"), ...x },
    y: namesAxis(
      trace.y,
      shown.map(({ name }) => name),
    ),
    height: 70 + 30 * shown.length,
    bargap: 0.3,
  });
}
