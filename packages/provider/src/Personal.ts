import type { Address, Hex } from "@effect-web3/primitives"
import type { Redacted } from "effect"
import { address, array, boolean, count, hash, hex, toAddress } from "./internal/codec.js"
import { method, type Rpc, value } from "./internal/method.js"
import { call, secret, trailing } from "./internal/requests.js"
import { signedTransaction } from "./internal/results.js"
import type { CallRequest } from "./Requests.js"

type Secret = string | Redacted.Redacted<string>

/** The accounts whose keys the node holds. */
export const listAccounts: Rpc<ReadonlyArray<Address>> = value("personal_listAccounts", array(address))

/** Has the node make a key, and keep it under this password. */
export const newAccount: (password: Secret) => Rpc<Address> = method(
  "personal_newAccount",
  { password: secret },
  address
)

/** Gives the node a private key, as it is written: geth wants it without `0x`, and ganache with. */
export const importRawKey: (key: Secret, password: Secret) => Rpc<Address> = method(
  "personal_importRawKey",
  { key: secret, password: secret },
  address
)

/** Lets anyone who reaches the node sign with this account, for `seconds` or the node's default time. */
export const unlockAccount: (address: Address, password: Secret, seconds?: number) => Rpc<boolean> = method(
  "personal_unlockAccount",
  { address: toAddress, password: secret, seconds: trailing(count) },
  boolean
)

/** Ends an `unlockAccount`. */
export const lockAccount: (address: Address) => Rpc<boolean> = method(
  "personal_lockAccount",
  { address: toAddress },
  boolean
)

/** Has the node sign and broadcast. It is never repeated after an attempt that may have arrived. */
export const sendTransaction: (request: CallRequest, password: Secret) => Rpc<Hex> = method(
  "personal_sendTransaction",
  { request: call, password: secret },
  hash
)

/** The signed bytes of a transaction, not broadcast. */
export const signTransaction: (request: CallRequest, password: Secret) => Rpc<Hex> = method(
  "personal_signTransaction",
  { request: call, password: secret },
  signedTransaction
)

/** An EIP-191 signature of these bytes. */
export const sign: (data: Hex, address: Address, password?: Secret) => Rpc<Hex> = method(
  "personal_sign",
  { data: hex, address: toAddress, password: trailing(secret) },
  hex
)

/** Who made this signature with `sign`. */
export const ecRecover: (data: Hex, signature: Hex) => Rpc<Address> = method(
  "personal_ecRecover",
  { data: hex, signature: hex },
  address
)
