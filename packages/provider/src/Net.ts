import { boolean, count } from "./internal/codec.js"
import { type Rpc, value } from "./internal/method.js"
import { label } from "./internal/results.js"

/** The network id, in decimal. It is usually the chain id. */
export const version: Rpc<string> = value("net_version", label)

/** Whether the node accepts peers. */
export const listening: Rpc<boolean> = value("net_listening", boolean)

/** How many peers the node has. */
export const peerCount: Rpc<number> = value("net_peerCount", count)
