import { defineConfig } from "vitest/config"

// scripts/check-install.sh runs these, on what it has packed and installed. They use the build, which loads sooner.
export default defineConfig({
  test: {
    include: ["test/install/*.install.ts"],
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 300_000
  }
})
