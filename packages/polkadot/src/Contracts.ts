import { Hex, Quantity } from "@effect-web3/primitives"
import { type Option, Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import { at, loose, maybeHex, optional } from "./internal/wire.js"
import * as Ss58 from "./Ss58.js"

/** A call to try on a contract. */
export interface CallRequest {
  readonly origin: string
  readonly dest: string
  readonly value: bigint
  readonly gasLimit: bigint
  readonly storageDepositLimit?: bigint | undefined
  readonly inputData: Hex
}

const CallRequest = Schema.Struct({
  origin: Ss58.Schema,
  dest: Ss58.Schema,
  value: Quantity.Schema,
  gasLimit: Quantity.Schema,
  storageDepositLimit: Schema.optional(Quantity.Schema),
  inputData: Hex.Schema
})

/** Tries a call, on nodes from before 2023. On later ones, use `Polkadot.callApi("ContractsApi", "call", …)`. */
export const call: (request: CallRequest, at?: Hex) => Request<Readonly<Record<string, unknown>>> = remote(
  "contracts_call",
  { params: Schema.Tuple(CallRequest, at), result: loose }
)

/** A value in a contract's storage, on nodes from before 2023. */
export const getStorage: (address: string, key: Hex, at?: Hex) => Request<Option.Option<Hex>> = remote(
  "contracts_getStorage",
  { params: Schema.Tuple(Ss58.Schema, Hex.Schema, at), result: maybeHex }
)

/** The block in which a contract runs out of rent, on nodes from before 2022. */
export const rentProjection: (address: string, at?: Hex) => Request<Option.Option<number>> = remote(
  "contracts_rentProjection",
  { params: Schema.Tuple(Ss58.Schema, at), result: optional(Schema.NonNegativeInt) }
)
