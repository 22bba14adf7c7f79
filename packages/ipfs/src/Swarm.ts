import { Effect, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, failOn, type Ipfs } from "./internal/client.js"
import { enumeration, field, list, object, orElse, strings, text } from "./internal/shapes.js"

/** An open connection. */
export interface Connection {
  readonly peer: string
  readonly address: string
  readonly direction: "inbound" | "outbound" | "unknown"
  /** As Kubo writes it, such as `"1.5ms"`. */
  readonly latency: string
}

const direction = orElse(enumeration({ 1: "inbound", 2: "outbound" }), "unknown")
const Connection = object(
  { peer: Schema.String, address: Schema.String, direction, latency: text },
  { address: "Addr" }
)

const change = (command: string) => (address: string) =>
  Effect.asVoid(call(command, { args: [address], result: strings }))

/** The node's connections. */
export const peers: Effect.Effect<ReadonlyArray<Connection>, IpfsError, Ipfs> = call("swarm/peers", {
  options: { direction: true, latency: true },
  result: field("Peers", list(Connection))
})

/** Connects to a multiaddress that ends in `/p2p/<peer>`. */
export const connect: (address: string) => Effect.Effect<void, IpfsError, Ipfs> = change("swarm/connect")

/** Closes the connection to a multiaddress. The node may dial it again. */
export const disconnect = (address: string): Effect.Effect<void, IpfsError, Ipfs> =>
  Effect.flatMap(
    call("swarm/disconnect", { args: [address], result: strings }),
    failOn("swarm/disconnect", (lines) => lines.find((line) => !line.endsWith(" success")))
  )

/** The address ranges that the node does not talk to. */
export const filters: Effect.Effect<ReadonlyArray<string>, IpfsError, Ipfs> = call("swarm/filters", { result: strings })

/** Blocks a range such as `/ip4/10.0.0.0/ipcidr/8`. */
export const addFilter: (range: string) => Effect.Effect<void, IpfsError, Ipfs> = change("swarm/filters/add")

/** Unblocks a range. */
export const removeFilter: (range: string) => Effect.Effect<void, IpfsError, Ipfs> = change("swarm/filters/rm")
