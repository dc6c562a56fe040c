// Sends a request, and follows the job if it becomes one.

import { authorization } from "./key.js";

const OUTAGE_SECONDS = 60;
const BUSY = [429, 502, 503, 504];

/** A reply that is not an answer. `errors` are `{pointer, detail}`. */
export class Problem extends Error {
  constructor({ status, title, detail, errors }) {
    super(detail ?? title);
    Object.assign(this, { status, title, errors: errors ?? [] });
  }
}

async function call(path, options = {}) {
  let response;
  try {
    // Relative, so that the page also works behind a proxy that adds a prefix.
    response = await fetch(`.${path}`, { ...options, headers: { ...authorization(), ...options.headers } });
  } catch {
    // A browser will not send a file that has changed since it was chosen, and does not say so.
    const orFile = options.body instanceof File ? " If the file has changed, choose it again." : "";
    throw new Problem({
      title: "The server cannot be reached",
      detail: `Check the connection and try again.${orFile}`,
    });
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem({ title: `The server answered ${response.status}`, ...problem, status: response.status });
}

/** Jobs outlive a restart of the server, so a short outage is waited out. */
async function callPatiently(path, headers) {
  for (let waited = 0; ; waited += 1) {
    try {
      return await call(path, { headers });
    } catch (problem) {
      if ((problem.status && !BUSY.includes(problem.status)) || waited >= OUTAGE_SECONDS) throw problem;
      await new Promise((done) => setTimeout(done, 1000));
    }
  }
}

export function pathOf({ operation, options }) {
  const query = new URLSearchParams(options).toString();
  return query ? `${operation.path}?${query}` : operation.path;
}

/** One request, up to its answer. `sent` is `{operation, request}` or `{operation, file, options}`. */
export class Run {
  #job = null;
  cancelled = false;

  /** Gives the response, or null once cancelled. `onJob` hears of each change of the job. */
  async send(sent, onJob, accept = "application/json") {
    let response = await call(pathOf(sent), {
      method: "POST",
      headers: { "Content-Type": sent.file ? "text/csv" : "application/json", Accept: accept },
      body: sent.file ?? JSON.stringify(sent.request),
    });
    if (response.status === 202) {
      this.#job = await response.json();
      const path = `/jobs/${this.#job.id}`;
      // Cancelled before the server had named the job.
      if (this.cancelled) await this.cancel();
      while (!this.cancelled && this.#unfinished) {
        onJob(this.#job);
        this.#job = await (await callPatiently(path, { Prefer: "wait=1" })).json();
      }
      if (!this.cancelled) response = await callPatiently(`${path}/result`, { Accept: accept });
    }
    return this.cancelled ? null : response;
  }

  get #unfinished() {
    return ["queued", "running"].includes(this.#job?.status);
  }

  async cancel() {
    this.cancelled = true;
    if (this.#unfinished) await call(`/jobs/${this.#job.id}/cancel`, { method: "POST", keepalive: true });
  }
}
