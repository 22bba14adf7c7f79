import { type Effect, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs } from "./internal/client.js"
import { count, field, link, list, object, texts } from "./internal/shapes.js"

/** What the node has exchanged. */
export interface Stat {
  readonly wantlist: ReadonlyArray<string>
  readonly peers: ReadonlyArray<string>
  readonly blocksReceived: number
  readonly dataReceived: number
  readonly blocksSent: number
  readonly dataSent: number
  readonly duplicateBlocks: number
  readonly duplicateData: number
  readonly messagesReceived: number
}

/** The totals of all exchanges. */
export const stat: Effect.Effect<Stat, IpfsError, Ipfs> = call("bitswap/stat", {
  result: object(
    {
      wantlist: list(link),
      peers: texts,
      blocksReceived: Schema.Number,
      dataReceived: count,
      blocksSent: count,
      dataSent: count,
      duplicateBlocks: count,
      duplicateData: count,
      messagesReceived: count
    },
    { duplicateBlocks: "DupBlksReceived", duplicateData: "DupDataReceived" }
  )
})

/** The CIDs that the node, or a peer, is waiting for. */
export const wantlist = (peer?: string): Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> =>
  call("bitswap/wantlist", { options: { peer }, result: field("Keys", list(link)) })

/** What was exchanged with one peer. */
export interface Ledger {
  readonly peer: string
  /** The debt ratio. */
  readonly value: number
  readonly sent: number
  readonly received: number
  readonly exchanged: number
}

/** The ledger for a peer. */
export const ledger = (peer: string): Effect.Effect<Ledger, IpfsError, Ipfs> =>
  call("bitswap/ledger", {
    args: [peer],
    result: object(
      { peer: Schema.String, value: count, sent: count, received: count, exchanged: count },
      { received: "Recv" }
    )
  })
