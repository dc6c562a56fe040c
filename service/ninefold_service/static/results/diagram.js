// A system as a reliability block diagram, coloured by each block's share of the down time.
// Series and parallel groups are nested flex boxes, whose wires diagram.css draws.

import { button, el } from "../dom.js";
import { count, counted, percent } from "../format.js";
import { stepsOf, valueAt } from "../json.js";
import { blockName, kindName } from "../names.js";
import { networkOf } from "./network.js";

const MOST_BOXES = 24;
const MOST_LEVELS = 4;
/** A diagram is shrunk to fit, but scrolls when its text would get smaller than this. */
const SMALLEST_SCALE = 0.78;
const MOST_MEMBERS = 60;
const MOST_LINKS = 40;

/** The groups to draw in full, nearest the top first. A group that is shared is drawn in full only once. */
function groupsThatFit(top, groups) {
  const opened = new Map([[top, null]]);
  const levelOf = (group) => (group ? 1 + levelOf(opened.get(group)) : 0);
  let boxes = top.members.length;
  for (const [group] of opened) {
    if (group.type === "network" || levelOf(group) === MOST_LEVELS) continue;
    for (const member of group.members.map((pointer) => groups.get(pointer))) {
      if (!member || opened.has(member) || boxes + member.members.length - 1 > MOST_BOXES) continue;
      opened.set(member, group);
      boxes += member.members.length - 1;
    }
  }
  return opened;
}

function shaded(box, leaves) {
  const share = leaves.reduce((most, leaf) => Math.max(most, leaf.share_of_downtime ?? 0), 0);
  box.style.setProperty("--share", Math.min(share, 1));
  box.dataset.holds = JSON.stringify(leaves.map(({ name }) => name));
  return box;
}

const shareText = (share) => (share > 0 && share < 1e-4 ? "<\u00a00.01%" : percent(share));

function fitted(whole) {
  const area = el(
    "div.diagram",
    { id: "diagram", tabindex: 0, role: "region", "aria-label": "Block diagram" },
    whole,
  );
  const fit = () => {
    whole.style.zoom = 1;
    whole.style.zoom = Math.max(SMALLEST_SCALE, Math.min(1, (area.clientWidth - 1) / whole.offsetWidth));
  };
  // In the next frame, since the zoom changes the height of what is observed.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(area);
  return area;
}

function ruleOf({ type, count: needed, members }) {
  if (type === "network") return "network";
  return type === "at_least"
    ? `${count(needed)} of ${count(members.length)}`
    : `${type} of ${count(members.length)}`;
}

export function diagram({ answer, request, shown, choose }, actions) {
  const byPointer = (items) => new Map(items.map((item) => [item.pointer, item]));
  const [groups, leaves] = [byPointer(answer.groups), byPointer(answer.blocks)];
  const inRequest = (pointer) => valueAt(request, stepsOf(pointer));
  const uses = new Map();
  for (const { members } of answer.groups)
    for (const pointer of members) uses.set(pointer, (uses.get(pointer) ?? 0) + 1);
  const causes = answer.blocks.filter(({ type }) => type === "common_cause");
  const trail = (shown.trail ?? []).filter((pointer) => groups.has(pointer));
  const top = groups.get(trail.at(-1)) ?? answer.groups[0];
  const opened = top && groupsThatFit(top, groups);
  const sharedMark = (pointer) => uses.get(pointer) > 1 && el("span.mark", {}, "shared");
  const goTo = (pointers) => {
    choose({ trail: pointers });
    document.getElementById("diagram")?.focus({ preventScroll: true });
  };

  function leafBox(leaf) {
    const { name, type, pointer, share_of_downtime: share } = leaf;
    const { crew, members } = inRequest(pointer) ?? {};
    const content = [
      el("strong", {}, blockName(name)),
      el("span", {}, share === null ? kindName(type) : shareText(share)),
      crew && el("span.note", {}, `crew: ${crew}`),
      members && el("span.note", {}, `fails ${members.join(", ")}`),
      sharedMark(pointer),
    ];
    const box = request
      ? button(content, () => actions.editBlock(pointer), {
          kind: "box",
          title: `${kindName(type)}. Choose it to edit it.`,
        })
      : el("div.box", {}, content);
    return shaded(box, [leaf]);
  }

  function closedBox(group) {
    const within = new Set([group.pointer]);
    for (const pointer of within) for (const member of groups.get(pointer)?.members ?? []) within.add(member);
    const held = [...within].flatMap((pointer) => leaves.get(pointer) ?? []);
    const content = [
      el("strong", {}, blockName(group.name)),
      el("span", {}, `${counted(held.length, "block")} ›`),
      sharedMark(group.pointer),
    ];
    return shaded(
      button(content, () => goTo([...trail, group.pointer]), {
        kind: "box.closed",
        title: "Open this group",
      }),
      held,
    );
  }

  function draw(pointer, parent) {
    const group = groups.get(pointer);
    if (!group) return leafBox(leaves.get(pointer));
    if (opened.get(group) !== parent) return closedBox(group);
    opened.delete(group);
    const members = group.members.slice(0, MOST_MEMBERS).map((member) => draw(member, group));
    const links = group.type === "network" && inRequest(pointer);
    if (group.members.length > MOST_MEMBERS)
      members.push(el("div.box.more", {}, `${count(group.members.length - MOST_MEMBERS)} more`));
    let body;
    if (links)
      body =
        links.links.length <= MOST_LINKS && group.members.length <= MOST_MEMBERS
          ? networkOf(links, members)
          : el("div.loose", {}, members);
    else if (group.type === "all" || members.length === 1) body = el("div.series", {}, members);
    else
      body = el(
        "div.parallel",
        {},
        members.map((member) => el("div.branch", {}, member)),
      );
    const isNamed = group.name !== pointer;
    const caption = [
      isNamed && group.name,
      (group.type === "at_least" || links) && ruleOf(group),
      uses.get(pointer) > 1 && "shared",
    ]
      .filter(Boolean)
      .join(" · ");
    return el(
      caption ? "div.group.framed" : "div.group",
      { role: "group", "aria-label": `${blockName(group.name)}, ${ruleOf(group)}` },
      caption && el("span.caption", { title: caption }, caption),
      body,
    );
  }

  const whole = top
    ? draw(top.pointer, null)
    : answer.blocks.filter((leaf) => !causes.includes(leaf)).map(leafBox);
  const crumb = (pointer, at) => [
    button(at ? blockName(groups.get(pointer).name) : "Whole system", () => goTo(trail.slice(0, at)), {
      kind: "link",
    }),
    " › ",
  ];
  return el(
    "div.stack",
    {},
    trail.length > 0 && el("p", {}, [null, ...trail.slice(0, -1)].map(crumb), blockName(top.name)),
    fitted(el("div.series.whole", {}, whole)),
    causes.length > 0 &&
      el(
        "div.loose",
        { role: "group", "aria-label": "Common causes" },
        el("span.hint", {}, "Common causes"),
        causes.slice(0, MOST_MEMBERS).map(leafBox),
      ),
    el("p.scale.hint", {}, "Share of the down time: 0", el("span"), "100%"),
  );
}
