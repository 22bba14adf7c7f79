import { defineConfig } from "vitest/config"
import base from "./vitest.config.js"

// scripts/check-install.sh runs these, on what it has packed and installed.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/install/*.install.ts"],
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 300_000
  }
})
