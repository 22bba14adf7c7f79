import { Hex } from "@effect-web3/primitives"
import { Effect, Redacted } from "effect"
import { AccountError } from "../AccountError.js"
import { curve } from "./lazy.js"

export type Secret = string | Redacted.Redacted<string>

export const reveal = (secret: Secret): string => (Redacted.isRedacted(secret) ? Redacted.value(secret) : secret)

export const parseKey = (key: Secret): Effect.Effect<Uint8Array, AccountError> =>
  Effect.flatMap(curve, (secp256k1) => {
    const invalid = (problem: string) =>
      Effect.fail(new AccountError({ reason: "InvalidKey", message: `Invalid private key: ${problem}` }))
    const digits = String(reveal(key) ?? "")
      .trim()
      .replace(/^0x/i, "")
    if (digits === "") return invalid("it is missing or empty")
    if (!/^[0-9a-f]*$/i.test(digits)) return invalid("it has characters that are not hex digits")
    if (digits.length !== 64) return invalid(`expected 64 hex digits, got ${digits.length}`)
    const bytes = Hex.toBytes(`0x${digits}`)
    return secp256k1.utils.isValidSecretKey(bytes) ? Effect.succeed(bytes) : invalid("it is outside secp256k1's range")
  })
