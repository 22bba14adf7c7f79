import { keccak_256 } from "@noble/hashes/sha3.js"
import { Config, ConfigError, Either, type Schema as S } from "effect"
import * as Hex from "./Hex.js"
import type { InvalidValue } from "./InvalidValue.js"
import { invalid, prefixed, stringSchema } from "./internal/parsing.js"
import { lowerHex } from "./lowerHex.js"

/** Twenty bytes as `0x` and hex digits. */
export type Address = `0x${string}`

/** The address of no account. */
export const zero: Address = "0x0000000000000000000000000000000000000000"

const upperCase = /^0x[0-9A-F]{40}$/

const spelled = Buffer.from(zero)
const digits = new Uint8Array(40)

/** The EIP-55 mixed-case form, for display. */
export const checksum = (address: Address): Address => {
  const lower = address.toLowerCase()
  for (let index = 0; index < 40; index++) digits[index] = lower.charCodeAt(index + 2)
  const hash = keccak_256(digits)
  for (let index = 0; index < 40; index++) {
    // A letter has bit 6 set, and becomes upper-case where its nibble of the hash is 8 or more. Branches would be random.
    const isHigh = hash[index >> 1]! >> (index & 1 ? 3 : 7)
    spelled[index + 2] = digits[index]! ^ ((isHigh & (digits[index]! >> 6) & 1) << 5)
  }
  return spelled.toString("latin1") as Address
}

/** Accepts one letter case or a valid EIP-55 checksum, and gives the lower-case form. */
export const parse = (input: unknown): Either.Either<Address, InvalidValue> => {
  const address = lowerHex(input)
  if (address?.length !== 42) return invalid("an address (0x and 40 hex digits)", input)
  return address === input || upperCase.test(input as string) || checksum(address) === input
    ? Either.right(address)
    : invalid("an address with a valid EIP-55 checksum (look for a typing mistake)", input)
}

/** Whether `parse` accepts this. */
export const is = (input: unknown): input is Address => Either.isRight(parse(input))

/** An address, checked and made lower-case in both directions. */
export const Schema: S.Schema<Address, string> = stringSchema("Address", prefixed, parse, parse)

/** An address from configuration, such as the environment variable of this name. */
export const config = (name: string): Config.Config<Address> =>
  Config.mapOrFail(Config.string(name), (text) =>
    Either.mapLeft(parse(text.trim()), (error) => ConfigError.InvalidData([], error.message))
  )

const ofHash = (preimage: Hex.Hex | Uint8Array): Address => `0x${Hex.keccak256(preimage).slice(-40)}`

/** The address of an uncompressed secp256k1 public key, with or without its 0x04 prefix. */
export const fromPublicKey = (publicKey: Hex.Hex): Either.Either<Address, InvalidValue> =>
  /^0x(04)?[0-9a-fA-F]{128}$/.test(publicKey)
    ? Either.right(ofHash(`0x${publicKey.slice(-128)}`))
    : invalid("an uncompressed public key of 64 or 65 bytes", publicKey)

const rlpInteger = (value: number | bigint): Array<number> => {
  const bytes: Array<number> = []
  for (let rest = BigInt(value); rest > 0n; rest >>= 8n) bytes.unshift(Number(rest & 0xffn))
  return value > 0 && value < 0x80 ? bytes : [0x80 + bytes.length, ...bytes]
}

/** Where the contract lands that `from` creates with this nonce. */
export const fromCreate = (creation: { readonly from: Address; readonly nonce: number | bigint }): Address => {
  const list = [0x80 + 20, ...Hex.toBytes(creation.from), ...rlpInteger(creation.nonce)]
  return ofHash(Uint8Array.of(0xc0 + list.length, ...list))
}

/** Where the contract lands that `from` creates with CREATE2 (EIP-1014). The salt has 32 bytes. */
export const fromCreate2 = (creation: {
  readonly from: Address
  readonly salt: Hex.Hex
  readonly initCode: Hex.Hex
}): Address => ofHash(Hex.concat("0xff", creation.from, creation.salt, Hex.keccak256(creation.initCode)))
