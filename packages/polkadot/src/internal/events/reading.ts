import { Effect } from "effect"
import { BlockUnavailable } from "../../BlockUnavailable.js"
import type { PolkadotError } from "../../Errors.js"
import type { Polkadot } from "../client.js"
import { faultOf, persistently } from "../persistence.js"

/** How many blocks are read at once. */
export const concurrency = 8

/** Reads something of a finalized block. If the node keeps lacking it, the error names the block. */
export const ofBlock = <A>(
  blockNumber: number,
  read: Effect.Effect<A, PolkadotError, Polkadot>
): Effect.Effect<A, BlockUnavailable | PolkadotError, Polkadot> =>
  Effect.mapError(persistently(read), (error) => {
    const reason = faultOf(error)
    return reason === "Pruned" || reason === "Missing"
      ? new BlockUnavailable({ reason, blockNumber, detail: error.message })
      : error
  })
