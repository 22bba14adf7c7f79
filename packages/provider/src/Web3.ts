import type { Hex } from "@effect-web3/primitives"
import { hash, hex, text } from "./internal/codec.js"
import { method, type Rpc, value } from "./internal/method.js"

/** The node's name and version. */
export const clientVersion: Rpc<string> = value("web3_clientVersion", text)

/** Keccak-256, computed by the node. `Hex.keccak256` computes it here. */
export const sha3: (data: Hex) => Rpc<Hex> = method("web3_sha3", { data: hex }, hash)
