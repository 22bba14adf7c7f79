import { Hex } from "@effect-web3/primitives"
import { type Option, Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import { maybeHex } from "./internal/wire.js"

/** Which of the offchain workers' stores. */
export type Kind = "PERSISTENT" | "LOCAL"

const Kind = Schema.Literal("PERSISTENT", "LOCAL")

/** A value of the offchain store. */
export const localStorageGet: (kind: Kind, key: Hex) => Request<Option.Option<Hex>> = remote(
  "offchain_localStorageGet",
  { params: Schema.Tuple(Kind, Hex.Schema), result: maybeHex }
)

/** Sets a value of the offchain store. */
export const localStorageSet: (kind: Kind, key: Hex, value: Hex) => Request<void> = remote("offchain_localStorageSet", {
  params: Schema.Tuple(Kind, Hex.Schema, Hex.Schema),
  result: Schema.Void
})
