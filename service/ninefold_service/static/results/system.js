// What a system's answer says of its blocks: the diagram, the cut sets, and what to fix first.

import { button, el } from "../dom.js";
import { count } from "../format.js";
import { blockName, label } from "../names.js";
import { diagram } from "./diagram.js";
import { figure } from "./figures.js";
import { bar, card, table } from "./parts.js";

const COLUMNS = ["availability", "downtime_minutes_per_year", "share_of_failures", "birnbaum_importance"];

function cutSets(root, drawing) {
  const { cut_sets: sets, cut_set_count: total } = root.value;
  const light = (names) => {
    for (const box of drawing.querySelectorAll("[data-holds]"))
      box.classList.toggle(
        "lit",
        JSON.parse(box.dataset.holds).some((name) => names.includes(name)),
      );
    drawing.classList.toggle("dimmed", names.length > 0);
  };
  const row = (set) => {
    const { blocks, probability, approximate } = set.value;
    const [on, off] = [() => light(blocks), () => light([])];
    const name = button(blocks.map(blockName).join(" + ") || "None: it is always down", on, {
      kind: "link",
      onfocus: on,
      onblur: off,
      onpointerenter: on,
      onmouseleave: off,
    });
    return [
      name,
      bar(probability / sets[0].probability || 0, [approximate && "about ", figure(set.at("probability"))]),
    ];
  };
  const scope =
    total === null
      ? "the likeliest"
      : total > sets.length
        ? `the likeliest ${count(sets.length)} of ${count(total)}`
        : `all ${count(total)}`;
  return [
    el("h3", {}, "Minimal cut sets"),
    el(
      "p.about",
      {},
      `Blocks that take the system down together: ${scope}. Point at one to see it in the diagram.`,
    ),
    table(
      "Minimal cut sets",
      ["Blocks", "Share of time that all are down"],
      root.at("cut_sets").children,
      row,
    ),
  ];
}

function blocksCard(blocks) {
  const columns = COLUMNS.filter((key) => blocks.some(({ value }) => value[key] !== null));
  const hasShares = blocks[0].value.share_of_downtime !== null;
  const row = (block) => [
    blockName(block.value.name),
    ...(hasShares ? [bar(block.value.share_of_downtime, figure(block.at("share_of_downtime")))] : []),
    ...columns.map((key) => figure(block.at(key))),
  ];
  return card(
    "What to fix first",
    "The share of the down time that would go if a block never failed. Redundant blocks share their outages.",
    table(
      "Blocks",
      ["Block", ...(hasShares ? ["share_of_downtime"] : []).map(label), ...columns.map(label)],
      blocks,
      row,
    ),
  );
}

export function systemCards(given, actions) {
  const { answer, root } = given;
  const drawing = diagram(given, actions);
  return [
    card(
      "Block diagram",
      "The system is up while a path of working blocks leads from left to right; a vote needs as many paths as it says.",
      drawing,
      answer.cut_sets?.length > 0 && cutSets(root, drawing),
    ),
    answer.blocks.length > 0 && blocksCard(root.at("blocks").children),
  ];
}
