import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { runChild } from "~test/child"

it.scopedLive("importing the Ethereum core loads no other client, no SQL and nothing slow", () =>
  Effect.gen(function* () {
    const { code, output } = yield* (yield* runChild(new URL("support/listLoads.ts", import.meta.url), {})).exit
    expect(code, output).toBe(0)
    const namesIn = (pattern: RegExp) => [...new Set(Array.from(output.matchAll(pattern), (match) => match[1]))].sort()
    expect(namesIn(/\/packages\/(\w+)\/src\//g)).toEqual([
      "abi",
      "account",
      "contract",
      "deploy",
      "ens",
      "journal",
      "jsonrpc",
      "primitives",
      "provider",
      "send",
      "source",
      "transaction",
      "wallet"
    ])
    expect(namesIn(/\/node_modules\/((?:@[\w-]+\/)?[\w-]+)\//g)).toEqual(["@noble/hashes"])
  })
)
