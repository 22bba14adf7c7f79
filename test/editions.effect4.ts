import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Eth, Provider } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { runChild } from "~test/child"
import { tempDirectory } from "~test/databases"

const to = "0x00000000000000000000000000000000000a11ce"

// Each run repeats the payments of those before it, and adds one of each kind: 1, 10, 100 and 1000 wei, in four blocks.
it.scopedLive.each([3, 4])("the editions take turns on the same files, from Effect %i on", (first) =>
  Effect.gen(function* () {
    const [{ accounts, url }, folder] = [yield* Devnet.make(), yield* tempDirectory]
    for (const [round, edition] of [first, 7 - first, first].entries()) {
      const child = yield* runChild(new URL("support/editionJob.ts", import.meta.url), {
        ...(edition === 3 && { NODE_OPTIONS: "" }),
        FOLDER: folder,
        KEY: accounts[0].privateKey,
        ROUNDS: String(round + 1),
        RPC_URL: url,
        TO: to
      })
      const { code, output } = yield* child.exit
      expect(code, output).toBe(0)
      expect(JSON.parse(output.trim().split("\n").at(-1)!)).toEqual({
        blocks: [1, 2, 3, 4].map((block) => 4 * round + block),
        isEffect4: edition === 4
      })
      expect(yield* Effect.provide(Eth.getBalance(to), Provider.layer(url))).toBe(1111n * BigInt(round + 1))
    }
  })
)
