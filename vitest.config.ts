import { fileURLToPath } from "node:url"
import { defineConfig } from "vitest/config"

const at = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

export default defineConfig({
  // The same mapping as `paths` in tsconfig.json: tests run on the source, with no build.
  resolve: {
    alias: [
      { find: /^effect-web3$/, replacement: at("src/index.ts") },
      { find: /^@?effect-web3\/([a-z]+)$/, replacement: at("packages/$1/src/index.ts") },
      { find: /^~test\/(.+)$/, replacement: at("test/support/$1.ts") }
    ]
  },
  test: {
    include: ["{packages,apps}/*/test/**/*.test.ts", "test/**/*.test.ts"],
    // The library logs each rebroadcast and retry, and the tests cause thousands.
    onConsoleLog: (line) => !line.startsWith("timestamp="),
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000
  }
})
