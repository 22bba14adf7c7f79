import { Hex, InvalidValue } from "@effect-web3/primitives"
import { base58 } from "@scure/base"
import { Either, Schema as S } from "effect"
import { anyPrefix, checksum, isPrefix, toSs58 } from "./internal/ss58.js"

/** What an address holds. */
export interface Decoded {
  /** The network: 0 is Polkadot, 2 Kusama, and 42 any Substrate chain. */
  readonly prefix: number
  /** An account's 32 bytes, or an ecdsa public key's 33. */
  readonly bytes: Hex
}

const invalid = (expected: string, received: string) => Either.left(new InvalidValue({ expected, received }))

/** In bytes, on chains with the accounts of Ethereum. */
const shortestAccount = 20

const isPayload = ({ length }: Uint8Array) => length === 32 || length === 33

/** The address of an account's bytes, with a prefix from 0 to 16,383 (default 42). */
export const encode = (account: Hex | Uint8Array, prefix = 42): Either.Either<string, InvalidValue> => {
  if (!isPrefix(prefix)) return invalid(anyPrefix, String(prefix))
  const bytes = account instanceof Uint8Array ? Either.right(account) : Either.map(Hex.parse(account), Hex.toBytes)
  return Either.flatMap(bytes, (bytes) =>
    isPayload(bytes) ? Either.right(toSs58(bytes, prefix)) : invalid("32 or 33 bytes", `${bytes.length}`)
  )
}

/** Checks an address, checksum included, and takes it apart. */
export const decode = (address: unknown): Either.Either<Decoded, InvalidValue> => {
  // Other text is not quoted: it may be a phrase in the wrong place.
  if (typeof address !== "string") return invalid("an SS58 address", `a value of type ${typeof address}`)
  if (!/^[1-9A-HJ-NP-Za-km-z]{35,51}$/.test(address)) {
    return invalid("an SS58 address (about 48 base58 characters)", `other text of ${address.length} characters`)
  }
  const data = base58.decode(address)
  const [first = 0, second = 0] = data
  const prefix = first < 64 ? first : ((first & 0x3f) << 2) | (second >> 6) | ((second & 0x3f) << 8)
  const bytes = data.subarray(prefix < 64 ? 1 : 2, -2)
  const isCanonical = first < 64 || (first < 128 && prefix >= 64)
  if (!isCanonical || !isPrefix(prefix) || !isPayload(bytes)) return invalid("an SS58 address", `"${address}"`)
  return Buffer.compare(checksum(data.subarray(0, -2)), data.subarray(-2)) === 0
    ? Either.right({ prefix, bytes: Hex.fromBytes(bytes) })
    : invalid("an SS58 address with a valid checksum (look for a typo)", `"${address}"`)
}

const accountOf = (address: string): Hex | undefined =>
  Either.getOrUndefined(Hex.is(address) ? Hex.parse(address) : Either.map(decode(address), ({ bytes }) => bytes))

/**
 * Whether two addresses are one account, whatever their prefixes; `===` does not tell. Either may be the account's
 * bytes in hex. What is not an address equals nothing.
 */
export const equals = (self: string, that: string): boolean => {
  const account = accountOf(self)
  return account !== undefined && Hex.size(account) >= shortestAccount && account === accountOf(that)
}

/** The same account's address on another network. */
export const withPrefix = (address: string, prefix: number): Either.Either<string, InvalidValue> =>
  Either.flatMap(decode(address), ({ bytes }) => encode(bytes, prefix))

/** A valid address of any network. */
export const Schema: S.Schema<string> = S.String.pipe(
  S.filter((address) => Either.match(decode(address), { onLeft: ({ message }) => message, onRight: () => true }), {
    identifier: "Ss58"
  })
)
