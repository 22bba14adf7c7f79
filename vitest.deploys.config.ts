import { defineConfig } from "vitest/config"
import base from "./vitest.config.js"

// These need the tools and contracts of tools/deploys.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/deploys/*.slow.ts"],
    onConsoleLog: (line) => !/^timestamp=|Reinitializers are not included/.test(line),
    maxWorkers: 2,
    testTimeout: 600_000
  }
})
