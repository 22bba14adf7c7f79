import { type BlockHeader, Eth, InvalidResponse } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import type { Rpc } from "./runtime.js"

export const latestBlock: Rpc<BlockHeader> = Effect.flatMap(
  Eth.getBlockByNumber("latest"),
  Option.match({
    onNone: () =>
      Effect.fail(new InvalidResponse({ method: "eth_getBlockByNumber", detail: "there is no latest block" })),
    onSome: Effect.succeed
  })
)

/** The height of the safe or the final block, on a chain that has them. */
export const heightOf = (tag: "safe" | "finalized"): Rpc<bigint | undefined> =>
  Eth.getBlockByNumber(tag).pipe(
    Effect.map((block) => Option.getOrUndefined(block)?.number),
    Effect.catchIf(
      (error) => error._tag === "NodeError" && !error.isTransient && /Unknown|NotFound/.test(error.kind),
      () => Effect.succeed(undefined)
    )
  )

/** What stands for final on a chain that does not say. */
const finalDepth = 128n

export const finalHeight: Rpc<bigint> = Effect.flatMap(heightOf("finalized"), (height) =>
  height === undefined ? Effect.map(latestBlock, ({ number }) => number - finalDepth) : Effect.succeed(height)
)
