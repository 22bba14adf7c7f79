import { InvalidResponse, NodeError, TransportError } from "@effect-web3/jsonrpc"
import type { Address } from "@effect-web3/primitives"
import { Effect, Redacted, Schema as S } from "effect"
import type { BurrowError } from "../../Errors.js"
import { fromPrivateKey } from "../../Keys.js"
import { bare, exposesSecret, notSent, prefixed, reveal, strikeKeys } from "../text.js"
import { Legacy } from "./client.js"
import { type Answer, declare, nullary } from "./declare.js"
import type * as Model from "./model.js"
import * as Wire from "./schemas.js"
import { addressOf } from "./signing.js"

const { Addr, AddrOrNone, Bytes, Int } = Wire

/** An ed25519 key in hex: its seed, or Burrow's 64 bytes. */
export type PrivateKey = string | Redacted.Redacted

const withoutKeys = (error: BurrowError): BurrowError =>
  error._tag === "NodeError"
    ? new NodeError({ ...error, message: strikeKeys(error.message), data: undefined })
    : error._tag === "TransportError"
      ? new TransportError({ ...error, detail: strikeKeys(error.detail) })
      : new InvalidResponse({ ...error, detail: strikeKeys(error.detail) })

const guarded = <A>(name: string, request: Answer<A>): Answer<A> =>
  Effect.flatMap(Legacy, ({ connection }) =>
    connection.maySendSecrets ? Effect.mapError(request, withoutKeys) : exposesSecret(`burrow.${name}`)
  )

const accountOf = (name: string, privateKey: PrivateKey): Effect.Effect<Model.PrivAccount, BurrowError> =>
  Effect.mapBoth(fromPrivateKey(privateKey), {
    onFailure: ({ message }) => notSent("InvalidRequest", `burrow.${name}`, message),
    onSuccess: (key) => {
      const seed = reveal(privateKey).trim().replace(/^0x/i, "").slice(0, 64)
      const priv_key = Redacted.make(prefixed(seed + key.publicKey.slice(2)))
      return { address: addressOf(key), pub_key: key.publicKey, priv_key }
    }
  })

/** A method that the node signs for, with the key that it is sent. */
const keyed =
  <Fields extends Record<string, S.Schema.AnyNoContext>, A, I>(name: string, fields: Fields, result: S.Schema<A, I>) =>
  (privateKey: PrivateKey, request: S.Struct.Type<Fields>): Answer<A> => {
    const params = S.Struct({ priv_key: S.String, ...fields }) as unknown as S.Schema<object, Record<string, unknown>>
    const send = ({ priv_key }: Model.PrivAccount) =>
      declare(name, params, result)({ ...(request as object), priv_key: bare(Redacted.value(priv_key)) })
    return guarded(name, Effect.flatMap(accountOf(name, privateKey), send))
  }

/** A call, or with the `address` `0x` a creation. The node also takes `fee` as the amount, so it is at least 1. */
export type Transact = Pick<Model.CallTx, "address" | "data" | "fee" | "gas_limit">

/** A payment. */
export interface Payment {
  readonly to_address: Address
  readonly amount: bigint
}

const call = { address: AddrOrNone, data: Bytes, fee: Int.pipe(S.greaterThanBigInt(0n)), gas_limit: Int }
const payment = { to_address: Addr, amount: Int }

/** Sends the key to the node, which signs and broadcasts a call. */
export const unsafeTransact: (privateKey: PrivateKey, request: Transact) => Answer<Model.Receipt> = keyed(
  "transact",
  call,
  Wire.Receipt
)

/** `unsafeTransact`, until the call is committed. */
export const unsafeTransactAndHold: (privateKey: PrivateKey, request: Transact) => Answer<Model.CallEvent> = keyed(
  "transactAndHold",
  call,
  Wire.CallEvent
)

/** Sends the key to the node, which signs and broadcasts a payment. */
export const unsafeSend: (privateKey: PrivateKey, request: Payment) => Answer<Model.Receipt> = keyed(
  "send",
  payment,
  Wire.Receipt
)

/** `unsafeSend`, until the payment is committed. */
export const unsafeSendAndHold: (privateKey: PrivateKey, request: Payment) => Answer<Model.Receipt> = keyed(
  "sendAndHold",
  payment,
  Wire.Receipt
)

/** Sends the key to the node, which signs and broadcasts a change of a name. `amount` is `Names.cost` plus `fee`. */
export const unsafeTransactNameReg: (
  privateKey: PrivateKey,
  request: { readonly name: string; readonly data: string; readonly amount: bigint; readonly fee: bigint }
) => Answer<Model.Receipt> = keyed(
  "transactNameReg",
  { name: S.String, data: S.String, amount: Int, fee: Int },
  Wire.Receipt
)

/** Sends the key to the node, which signs a call and gives it back. `Legacy.sign` does the same here. */
export const unsafeSignTx = (privateKey: PrivateKey, tx: Model.CallTx): Answer<Model.CallTx> => {
  const signTx = declare("signTx", S.Struct({ tx: Wire.CallTx, priv_accounts: S.Array(Wire.PrivAccount) }), Wire.CallTx)
  return guarded(
    "signTx",
    Effect.flatMap(accountOf("signTx", privateKey), (account) => signTx({ tx, priv_accounts: [account] }))
  )
}

/** Has the node make a key, and send it here. `Keys.generate` does the same here. */
export const unsafeGenPrivAccount: Answer<Model.PrivAccount> = guarded(
  "genPrivAccount",
  nullary("genPrivAccount", Wire.PrivAccount)
)

/** Sends the key to the node, which gives its address. `Legacy.addressOf` does the same here. */
export const unsafeGenPrivAccountFromKey = (privateKey: PrivateKey): Answer<Model.PrivAccount> =>
  keyed("genPrivAccountFromKey", {}, Wire.PrivAccount)(privateKey, {})
