// A tab for each model: what the user has, with the route beside it.

import { button, byId, el, fill } from "../dom.js";
import { kindName } from "../names.js";
import { models } from "../spec.js";
import { sheetFor } from "../state/sheets.js";

function tabFor(model, actions) {
  const tab = button(null, () => actions.open(sheetFor(model)), {
    kind: "tab",
    value: model.name,
    title: model.summary,
  });
  return fill(tab, el("strong", {}, kindName(model.name)), " ", el("code", {}, model.path));
}

export function showTabs(sheet, actions) {
  const tabs = byId("models");
  if (!tabs.hasChildNodes())
    fill(
      tabs,
      models().map((model) => tabFor(model, actions)),
    );
  for (const tab of tabs.children) tab.setAttribute("aria-current", tab.value === sheet.model.name);
}
