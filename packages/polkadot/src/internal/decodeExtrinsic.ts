import { Hex } from "@effect-web3/primitives"
import { Effect, Predicate } from "effect"
import type { PolkadotError } from "../Errors.js"
import type { Polkadot } from "./client.js"
import { decodeAs, Mismatch, type Reader, within } from "./codec.js"
import type { Variant } from "./dispatchError.js"
import type { Call } from "./extrinsic.js"
import { blake256 } from "./hashing.js"
import type { Model } from "./model.js"
import { authorOf, pin, runtimeAt } from "./runtime.js"
import { compact32 } from "./scalars.js"

/** What an extrinsic says. */
export interface DecodedExtrinsic {
  readonly hash: Hex
  /** Its sender's address, with the chain's prefix, or null if it has none. The signature is not checked. */
  readonly signer: string | null
  readonly call: Call
}

/** The first byte has the version in its low six bits, and the kind in the rest. */
const formats = { bare4: 0x04, signed4: 0x84, bare5: 0x05, general5: 0x45 }

const readPart = ({ types }: Model, reader: Reader, name: string, type: number | undefined): unknown => {
  try {
    if (type === undefined) throw new Mismatch("the metadata does not give its type")
    return types.codec(type).read(reader)
  } catch (error) {
    throw within(error, name)
  }
}

const readExtensions = (model: Model, reader: Reader, version: number): Record<string, unknown> => {
  const listed = model.raw.extrinsic.extensionsByVersion[version]
  if (listed === undefined) throw new Mismatch(`the runtime has no extensions of version ${version}`)
  return Object.fromEntries(
    listed.map(({ identifier, type }) => [identifier, readPart(model, reader, identifier, type)])
  )
}

/** A `MultiAddress` is what it holds: nearly always an account, else bytes or an account's index. */
const addressIn = (address: unknown): string =>
  String(Predicate.hasProperty(address, "value") ? address.value : address)

/** Reads all that comes before the call. */
const readSigner = (model: Model, reader: Reader): string | null => {
  const format = reader.byte()
  switch (format) {
    case formats.bare4:
    case formats.bare5:
      return null
    case formats.signed4: {
      const address = readPart(model, reader, "signer", model.parts.address)
      readPart(model, reader, "signature", model.parts.signature)
      readExtensions(model, reader, 0)
      return addressIn(address)
    }
    case formats.general5: {
      const { VerifyMultiSignature } = readExtensions(model, reader, reader.byte())
      return (VerifyMultiSignature as Variant<{ readonly account: string }> | undefined)?.value?.account ?? null
    }
    default:
      throw new Mismatch(`expected version 4 or 5, got the format 0x${format.toString(16)}`)
  }
}

const readExtrinsic = (model: Model, reader: Reader): DecodedExtrinsic => {
  const { bytes } = reader
  const length = compact32.read(reader)
  if (length !== bytes.length - reader.at) {
    throw new Mismatch(`its prefix says that ${length} bytes follow, and ${bytes.length - reader.at} do`)
  }
  const signer = readSigner(model, reader)
  const data = Hex.fromBytes(bytes.subarray(reader.at))
  const { _tag: pallet, value } = readPart(model, reader, "call", model.parts.call) as Required<Variant<Variant>>
  const call = { pallet, name: value._tag, args: value.value ?? null, data }
  return { hash: Hex.fromBytes(blake256(bytes)), signer, call }
}

/**
 * The hash, signer and call of an extrinsic. For one from a block, give that block's hash as `at`, so that it is read
 * with the runtime that executed it. Default: the runtime of now.
 */
export const decodeExtrinsic = (
  data: Hex | Uint8Array,
  options: { readonly at?: Hex | undefined } = {}
): Effect.Effect<DecodedExtrinsic, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const runtime = yield* options.at === undefined ? Effect.flatMap(pin(undefined), runtimeAt) : authorOf(options.at)
    return yield* decodeAs("extrinsic", { read: (reader) => readExtrinsic(runtime, reader) }, data)
  })
