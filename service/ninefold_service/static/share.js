// The request as a link, as a curl command and as JSON to edit.

import { routeOf } from "./api.js";
import { announce, byId } from "./dom.js";
import { isObject } from "./json.js";
import { hasKey } from "./key.js";
import { operations } from "./spec.js";

// Chromium opens no address that is longer.
const LONGEST_LINK = 2_000_000;

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The inputs go after the #, which a browser never sends, so that no log holds them. */
function linkTo({ operation, request }) {
  const inputs = new URLSearchParams({ operation });
  if (request) inputs.set("request", JSON.stringify(request));
  const link = `${location.origin}${location.pathname}#${inputs}`;
  return link.length <= LONGEST_LINK ? link : null;
}

/** Keeps the address a link to the inputs. The mark outlasts a reload, and tells it from a link that was followed. */
export function showInAddress(sent) {
  history.replaceState({ isOwn: true }, "", linkTo(sent) ?? linkTo({ operation: sent.operation }));
}

export const isOwnAddress = () => Boolean(history.state?.isOwn);

/** What the address holds, or null. Throws if it was damaged on its way. */
export function readLink() {
  const inputs = new URLSearchParams(location.hash.slice(1));
  if (!inputs.has("operation")) return null;
  const operation = inputs.get("operation");
  if (!operations.has(operation)) throw new Error("This server has no such operation.");
  return { operation, request: inputs.has("request") ? parseRequest(inputs.get("request")) : null };
}

function parseRequest(text) {
  const request = JSON.parse(text);
  if (!isObject(request)) throw new Error("A request is a JSON object, in braces.");
  return request;
}

/** Indented, but with each list of numbers on one line. A string cannot hold a raw line break. */
const pretty = (request) =>
  JSON.stringify(request, null, 2).replace(/\[\n[-+\d.e,\s]+\]/g, (list) => JSON.stringify(JSON.parse(list)));

function curlFor(sent) {
  const body = sent.request ? pretty(sent.request) : `@./${sent.file.name}`;
  const { path, type } = routeOf(sent);
  return [
    `curl ${quoted(new URL(`.${path}`, location.href).href)}`,
    hasKey() && '-H "Authorization: Bearer $NINEFOLD_API_KEY"',
    `-H 'Content-Type: ${type}' -H 'Prefer: wait=60'`,
    `--data-binary ${quoted(body)}`,
  ]
    .filter(Boolean)
    .join(" \\\n  ");
}

async function copy({ target }) {
  const source = byId(target.dataset.copy);
  source.select();
  // The clipboard API exists only over HTTPS and on localhost.
  const copied = await navigator.clipboard?.writeText(source.value).then(
    () => true,
    () => false,
  );
  const said = copied || document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
  target.dataset.text ??= target.textContent;
  target.textContent = said;
  announce(said);
  setTimeout(() => (target.textContent = target.dataset.text), 1500);
}

export function showShare(sent) {
  const link = sent.request && linkTo(sent);
  byId("share-link").hidden = !link;
  byId("link").value = link ?? "";
  byId("curl").value = curlFor(sent);
  for (const each of document.querySelectorAll("[data-copy]")) each.onclick = copy;
  byId("share-dialog").showModal();
}

export function editAsJson(request, onApply) {
  const dialog = byId("json-dialog");
  byId("json").value = pretty(request);
  byId("json-error").textContent = "";
  dialog.querySelector("form").onsubmit = (event) => {
    if (event.submitter.value !== "apply") return;
    try {
      onApply(parseRequest(byId("json").value));
    } catch (error) {
      event.preventDefault();
      byId("json-error").textContent = error.message;
    }
  };
  dialog.showModal();
}
