import type { JsonRpcError } from "@effect-web3/jsonrpc"
import type { Stream } from "effect"
import type { Head } from "./internal/blocks.js"
import type { Polkadot } from "./internal/client.js"
import { heads } from "./internal/follow.js"

export {
  getBlock,
  getBlockHash,
  getFinalizedHead,
  getHeader,
  type Head,
  type Header,
  type SignedBlock
} from "./internal/blocks.js"

/** The best block now, and each one after it, through outages. No height is skipped; after a reorg one may come again. */
export const newHeads: Stream.Stream<Head, JsonRpcError, Polkadot> = heads("best")

/** The last finalized block, and each one after it exactly once, through outages. */
export const finalizedHeads: Stream.Stream<Head, JsonRpcError, Polkadot> = heads("finalized")
