// Uses the generated TypeScript client, and prints what it found. Its arguments are a URL and a key.

import assert from "node:assert";
import * as ninefold from "ninefold-client";
import type { ExponentialLaw, Law, SeriesRequest } from "ninefold-client";

const [baseUrl, key] = process.argv.slice(2);
const found: Record<string, unknown> = {};
const headers = { Prefer: "wait=60" };
const exponential = (mean: number): ExponentialLaw => ({ family: "exponential", mean });
const oneUnit: SeriesRequest = { units: 1, lifetime: exponential(999), repair: exponential(1) };

// @ts-expect-error: the types know that /series takes only exponential laws.
const notAllowed: SeriesRequest = { ...oneUnit, repair: { family: "weibull", shape: 2, scale: 1 } };

ninefold.client.setConfig({ baseUrl });
found.keyless = (await ninefold.series({ body: oneUnit })).error?.status;
ninefold.client.setConfig({ auth: key });

const either: Law = { family: "mixture", probabilities: [0.5, 0.5], parts: [exponential(1), exponential(3)] };
const nested: Law = {
  family: "sequence",
  steps: [{ family: "deterministic", value: 60, unit: "minute" }, either],
};
const inspected = {
  lifetime: exponential(20),
  inspection: exponential(0.5),
  type1_probability: 0.7,
  type1_repair: exponential(2),
  type2_repair: exponential(8),
  post_repair: exponential(1),
};
for (const { data } of [
  await ninefold.series({ body: oneUnit, headers }),
  await ninefold.hyperexp({ body: { units: 1, lifetime: exponential(97), repair: nested }, headers }),
  await ninefold.inspection({ body: inspected, headers }),
  await ninefold.interrupted({ body: { lifetime: exponential(9), repair: exponential(1) }, headers }),
]) {
  assert(data && "unavailability" in data);
  found[data.operation] = data.unavailability;
}

const { error } = await ninefold.series({ body: { ...oneUnit, repair: exponential(-1) } });
found.refused = [error?.status, error?.errors[0].pointer];

const accepted = await ninefold.seriesSweep({
  body: { base: oneUnit, vary: [{ parameter: "repair.mean", values: [1, 111] }] },
  headers: { Prefer: "respond-async" },
  throwOnError: true,
});
assert("id" in accepted.data);
let job = accepted.data;
const path = { id: job.id };
assert.equal(accepted.response.headers.get("Location"), `/jobs/${job.id}`);
while (job.status === "queued" || job.status === "running") {
  job = (await ninefold.getJob({ path, headers: { Prefer: "wait=10" }, throwOnError: true })).data;
}
const { data: result } = await ninefold.getJobResult({ path, throwOnError: true });
assert(result.operation === "series.sweep");
found.job = result.points.map((point) => point.result?.unavailability);

const { data: fitted } = await ninefold.fit({
  body: { failures: [100, 200, 600], family: "exponential" },
  headers,
});
assert(fitted && "fits" in fitted);
found.fit = fitted.fits[0].mean;

console.log(JSON.stringify(found));
