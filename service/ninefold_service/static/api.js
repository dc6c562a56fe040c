// Calls to the server. A `ticket` names one solve: it chooses the key, and makes a repeat harmless.

import { authorization } from "./key.js";
import { operations } from "./spec.js";

/** A reply that is not an answer, as the API's problem. Without a `status`, no reply came. */
export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

/** Gives `{status, body, size}`. */
export async function call(ticket, path, { headers, ...options } = {}) {
  let response, text;
  try {
    // Relative, so that the page also works behind a proxy that adds a prefix.
    response = await fetch(`.${path}`, { ...options, headers: { ...authorization(ticket), ...headers } });
    text = await response.text();
  } catch {
    // A browser will not send a file that has changed since it was chosen, and does not say so.
    const orFile = options.body instanceof File ? " If the file has changed, choose it again." : "";
    throw new Refusal({
      title: "The server cannot be reached",
      detail: `Check the connection and try again.${orFile}`,
    });
  }
  const { status } = response;
  const body = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : null;
  if (response.ok && body) return { status, body, size: text.length };
  throw new Refusal({
    title: `The server answered ${status}`,
    detail: "Try again in a moment.",
    ...body,
    status,
  });
}

/** `sent` is `{operation, request}` or `{operation, file, options}`. */
export function routeOf({ operation, request, file, options }) {
  const { path, fileTypes } = operations.get(operation);
  const query = new URLSearchParams(
    Object.entries(options ?? {}).filter(([, value]) => value !== undefined),
  ).toString();
  const fileType = /\.xlsx$/i.test(file?.name) ? fileTypes.at(-1) : fileTypes[0];
  return { path: query ? `${path}?${query}` : path, type: request ? "application/json" : fileType };
}

export function submit(ticket, sent, file) {
  const { path, type } = routeOf(sent);
  const headers = { "Content-Type": type, "Idempotency-Key": ticket };
  return call(ticket, path, { method: "POST", headers, body: file ?? JSON.stringify(sent.request) });
}
