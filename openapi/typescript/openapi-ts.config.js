// Settings for @hey-api/openapi-ts; see scripts/sdk.
export default {
  input: "./openapi.json",
  output: { path: "src", module: { extension: ".js" } },
  logs: { file: false, level: "warn" },
  plugins: ["@hey-api/typescript", "@hey-api/sdk", { name: "@hey-api/client-fetch", includeInEntry: true }],
};
