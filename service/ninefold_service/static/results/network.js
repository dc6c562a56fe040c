// Lays out a network in layers by distance from its source, with each link's block between its ends.
// Within a layer the order is by barycentre: Sugiyama, Tagawa and Toda, IEEE Trans. SMC 11 (1981), 109–125.

import { el } from "../dom.js";

// In pixels. diagram.css sizes a box to fit.
const [BOX_COLUMN, NODE_COLUMN, ROW] = [124, 76, 74];

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The column of each node. Odd columns are left for the links. */
function columnsOf({ source, target, links }) {
  const depths = new Map([[source, 0]]);
  for (const [node, depth] of depths) {
    const next = links.filter(({ ends }) => ends.includes(node)).flatMap(({ ends }) => ends);
    for (const other of next) if (!depths.has(other)) depths.set(other, depth + 1);
  }
  for (const node of links.flatMap(({ ends }) => ends)) if (!depths.has(node)) depths.set(node, 1);
  depths.delete(target);
  depths.set(target, Math.max(...depths.values()) + 1);
  return new Map([...depths].map(([node, depth]) => [node, 2 * depth]));
}

/** Gives each item, which has a `column` and a `rank`, its `x` and `y`. Gives the size of the whole. */
function spread(items) {
  const columns = Array.from({ length: Math.max(...items.map(({ column }) => column)) + 1 }, (_, at) =>
    items.filter(({ column }) => column === at).sort((a, b) => a.rank - b.rank),
  );
  const height = ROW * Math.max(...columns.map((column) => column.length));
  let width = 0;
  for (const column of columns) {
    const own = column.some(({ box }) => box) ? BOX_COLUMN : NODE_COLUMN;
    column.forEach((item, at) =>
      Object.assign(item, { x: width + own / 2, y: (height * (at + 0.5)) / column.length }),
    );
    width += own;
  }
  return { width, height };
}

function arrowhead(from, to) {
  const [x, y] = [mean([from.x, to.x, to.x]), mean([from.y, to.y, to.y])];
  const turn = (180 / Math.PI) * Math.atan2(to.y - from.y, to.x - from.x);
  return el("path.arrow", { d: "M-5-4 4 0-5 4z", transform: `translate(${x} ${y}) rotate(${turn})` });
}

/** `boxes` are those of the links that have a block, then of the nodes that have one. */
export function networkOf(network, boxes) {
  const waiting = [...boxes];
  const linkBoxes = network.links.map(({ block }) => block && waiting.shift());
  const nodeBoxes = new Map((network.nodes ?? []).map(({ name }) => [name, waiting.shift()]));
  const nodes = new Map(
    [...columnsOf(network)].map(([name, column]) => [name, { name, column, box: nodeBoxes.get(name) }]),
  );
  for (const node of nodes.values()) {
    const layer = [...nodes.values()].filter(({ column }) => column === node.column);
    node.rank = (layer.indexOf(node) + 0.5) / layer.length;
  }
  const links = network.links.map(({ ends, directed }, at) => {
    const [from, to] = ends.map((name) => nodes.get(name));
    return {
      from,
      to,
      directed,
      box: linkBoxes[at],
      column: mean([from.column, to.column]),
      rank: mean([from.rank, to.rank]),
    };
  });
  const { width, height } = spread([...nodes.values(), ...links]);
  const [source, target] = [network.source, network.target].map((name) => nodes.get(name));
  const wire = (...points) => el("path", { d: `M${points.map(({ x, y }) => `${x} ${y}`).join(" ")}` });
  const placed = ({ x, y, name, box }) => {
    const item = el("div.placed", {}, box, name !== undefined && el("span.node", { title: name }, name));
    Object.assign(item.style, { left: `${x}px`, top: `${y}px` });
    return item;
  };
  const wires = [
    wire({ x: 0, y: height / 2 }, source),
    wire(target, { x: width, y: height / 2 }),
    links.map((link) => [wire(link.from, link, link.to), link.directed && arrowhead(link, link.to)]),
  ];
  return el(
    "div.network",
    {},
    el("svg", { width, height, "aria-hidden": "true" }, wires),
    [...nodes.values(), ...links.filter(({ box }) => box)].map(placed),
  );
}
