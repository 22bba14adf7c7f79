import type { Effect } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs } from "./internal/client.js"
import { field, texts } from "./internal/shapes.js"

const Peers = field("Peers", texts)

/** The addresses that the node dials when it starts. */
export const list: Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> = call("bootstrap/list", { result: Peers })

/** Adds a multiaddress that ends in `/p2p/<peer>`, and gives what was added. */
export const add = (address: string): Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> =>
  call("bootstrap/add", { args: [address], result: Peers })

/** Removes an address, and gives what was removed. */
export const remove = (address: string): Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> =>
  call("bootstrap/rm", { args: [address], result: Peers })
