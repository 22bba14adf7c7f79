import { defineConfig } from "vitest/config"
import base from "./vitest.config.js"

// These need the bundler and the contracts of tools/wallets.
export default defineConfig({
  ...base,
  test: { ...base.test, include: ["test/wallets/*.slow.ts"], maxWorkers: 2, testTimeout: 180_000, hookTimeout: 180_000 }
})
