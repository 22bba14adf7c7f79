// The tests of the main edition, on Effect 4.
import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"
import base from "../vitest.config.js"
import { redirect } from "./test/resolve.mjs"

export default defineConfig({
  ...base,
  root: fileURLToPath(new URL("..", import.meta.url)),
  plugins: [
    {
      name: "effect4",
      enforce: "pre",
      resolveId(specifier, importer) {
        const [target, from] = redirect(specifier, importer) ?? []
        return target === undefined ? undefined : this.resolve(target, from)
      }
    }
  ],
  test: {
    ...base.test,
    include: ["{packages/*,apps/cli}/test/**/*.{test,slow}.ts", "test/**/*.{test,effect4}.ts"],
    // These build and load the main edition.
    exclude: ["apps/cli/test/deploy.slow.ts", "test/loads.test.ts"],
    env: { NODE_OPTIONS: `--import ${new URL("test/register.mjs", import.meta.url)}` },
    onConsoleLog: (line) => !/^\[[\d:.]+\] /.test(line),
    testTimeout: 120_000
  }
})
