// The node of a suite that runs on both anvil (`npm test`) and Hardhat (`npm run test:hardhat`).
import { Devnet, type DevnetError } from "@effect-web3/devnet"
import { Effect, type Scope } from "effect"
import { getCurrentTest } from "vitest/suite"
import { hardhat } from "./hardhat.js"

/** Which node this run is on. vitest.hardhat.config.ts sets it. */
export const nodeKind = (process.env.TEST_NODE ?? "anvil") as "anvil" | "hardhat-automine" | "hardhat-interval"

const blockTime = "100 millis"

/** Mines on a timer wherever the test asks for no more than that its transactions get mined. */
const onTimer = (options: Devnet.Options) =>
  Effect.map(
    hardhat(options.automine === undefined ? { blockTime, ...options } : options),
    (node): Devnet.Devnet => ({
      ...node,
      setAutomine: (enabled) => Effect.zipRight(node.setAutomine(false), node.setBlockTime(enabled ? blockTime : 0))
    })
  )

/**
 * In place of `Devnet.make`. A test that counts blocks says how they come: `automine: true` for one block for each
 * transaction, or `false` to mine them itself.
 */
export const testNode = (options: Devnet.Options = {}): Effect.Effect<Devnet.Devnet, DevnetError, Scope.Scope> =>
  ({ anvil: Devnet.make, "hardhat-automine": hardhat, "hardhat-interval": onTimer })[nodeKind](options)

const skipIf = (lacksIt: boolean, what: string) =>
  Effect.sync(() => {
    if (lacksIt) getCurrentTest()!.context.skip(`needs ${what}`)
  })

/** The first line of a test that needs a method, an option or a behaviour of anvil's. On Hardhat it skips the test. */
export const needsAnvil = (what: string): Effect.Effect<void> => skipIf(nodeKind !== "anvil", what)

/** The first line of a test that puts an early nonce in the pool. Hardhat keeps none there while it automines. */
export const needsQueue: Effect.Effect<void> = skipIf(nodeKind === "hardhat-automine", "a pool that queues")

/** The transactions in the node's pool, in wire form. */
export const poolOf = (node: Devnet.Devnet): Effect.Effect<Array<any>, DevnetError> =>
  nodeKind === "anvil"
    ? Effect.map(node.request<any>("txpool_content"), ({ pending, queued }) =>
        [pending, queued].flatMap((side) => Object.values<any>(side).flatMap((byNonce) => Object.values<any>(byNonce)))
      )
    : node.request("eth_pendingTransactions")
