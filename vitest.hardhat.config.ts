import { defineConfig } from "vitest/config"
import base from "./vitest.config.js"

// These suites take their node from `testNode` of test/support/node.ts.
const suites = [
  "packages/send/test/!(transition).test.ts",
  "packages/send/test/{faults,once}.slow.ts",
  "packages/contract/test/{bindings,contract,events,multicall}.test.ts"
]

// These mine their own blocks, so one project is enough.
const streams = "packages/provider/test/{events,realNodes}.test.ts"

const project = (name: string, include: Array<string>) => ({
  ...base,
  test: { ...base.test, name, include, env: { TEST_NODE: name } }
})

export default defineConfig({
  test: {
    ...base.test,
    projects: [
      project("hardhat-automine", [...suites, streams, "{packages,apps}/*/test/**/*.hardhat.ts"]),
      project("hardhat-interval", suites)
    ]
  }
})
