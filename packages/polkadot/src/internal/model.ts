import { Hex } from "@effect-web3/primitives"
import type * as Bindings from "@polkadot-api/substrate-bindings"
import { Effect, type Either } from "effect"
import { MetadataError } from "../Errors.js"
import { find } from "./names.js"
import { makeRegistry, type Registry } from "./registry.js"

export type Pallet = Bindings.UnifiedMetadata["pallets"][number]

/** A runtime's metadata, ready for use. */
export interface Model {
  readonly raw: Bindings.UnifiedMetadata
  readonly types: Registry
  readonly ss58Prefix: number
  /** The types of an extrinsic's parts. */
  readonly parts: Readonly<Record<"address" | "call" | "signature", number | undefined>>
  readonly hashers: Pick<typeof Bindings, "Blake2128" | "Blake2256" | "Twox128" | "Twox256" | "Twox64Concat">
  readonly pallet: (name: string) => Either.Either<Pallet, MetadataError>
}

export const unsupported = (message: string): MetadataError => new MetadataError({ reason: "Unsupported", message })

/** Version 14 names them only as parameters of the extrinsic's own type. */
const partsOf = ({ extrinsic, lookup }: Bindings.UnifiedMetadata): Model["parts"] => {
  if (!("type" in extrinsic)) return extrinsic
  const parameter = (wanted: string) => lookup[extrinsic.type]?.params.find(({ name }) => name === wanted)?.type
  return { address: parameter("Address"), call: parameter("Call"), signature: parameter("Signature") }
}

/** A whole number among System's constants. */
export const systemConstant = (raw: Bindings.UnifiedMetadata, wanted: string): number | undefined => {
  const constant = raw.pallets.find(({ name }) => name === "System")?.constants.find(({ name }) => name === wanted)
  return constant && Hex.toBytes(constant.value as Hex).reduceRight((value, byte) => value * 256 + byte, 0)
}

export const readModel = (data: Hex | Uint8Array): Effect.Effect<Model, MetadataError> =>
  Effect.gen(function* () {
    const bindings = yield* Effect.promise(() => import("@polkadot-api/substrate-bindings"))
    // A copy, since the decoder reads from the start of the underlying buffer.
    const bytes = typeof data === "string" ? Hex.toBytes(data) : new Uint8Array(data)
    if (Buffer.from(bytes.subarray(0, 4)).toString() !== "meta")
      return yield* unsupported("This is not runtime metadata")
    const version = bytes[4] ?? 0
    if (version < 14 || version > 16)
      return yield* unsupported(`Metadata v${version} cannot be read: only v14 to v16 can`)
    const raw = yield* Effect.try({
      try: () => bindings.unifyMetadata(bindings.metadata.dec(bytes)),
      catch: () => unsupported(`The metadata (v${version}) is cut short or damaged`)
    })
    const parts = partsOf(raw)
    const ss58Prefix = systemConstant(raw, "SS58Prefix") ?? 42
    return {
      raw,
      parts,
      ss58Prefix,
      types: makeRegistry(raw.lookup, parts.call, ss58Prefix),
      hashers: bindings,
      pallet: (name) => find("The runtime", "pallet", raw.pallets, name)
    }
  })
