import { defineConfig } from "vitest/config"
import base from "./vitest.config.js"

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["{packages,apps}/*/test/**/*.slow.ts", "test/*.slow.ts"],
    maxWorkers: 2,
    testTimeout: 600_000
  }
})
