import { Hex } from "@effect-web3/primitives"
import { Either, Option } from "effect"
import { MetadataError, type ScaleError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import { decodeAs, encodeAs } from "./codec.js"
import type { Era } from "./era.js"
import { blake256 } from "./hashing.js"
import { unsupported } from "./model.js"
import { find } from "./names.js"
import type { Runtime } from "./runtime.js"
import { bytes } from "./scalars.js"

/** A call that fits the runtime. It can be an argument of another, as in `Utility.batch_all`. */
export interface Call {
  readonly pallet: string
  readonly name: string
  /** As the runtime reads them. */
  readonly args: unknown
  /** Its encoding when it was made. It is encoded anew when it is signed, in case the runtime has changed. */
  readonly data: Hex
}

/** The data of a signed extension. */
export interface Extension {
  /** What goes into the extrinsic. */
  readonly value?: unknown
  /** What is only signed. */
  readonly implicit?: unknown
}

/** All that an extrinsic says beside its call. */
export interface Terms {
  readonly nonce: number
  readonly era: Era
  readonly genesisHash: Hex
  readonly birthHash: Hex
  readonly tip?: bigint | undefined
  readonly assetId?: unknown
  readonly extensions?: Readonly<Record<string, Extension>> | undefined
}

type Encoding<A> = Either.Either<A, MetadataError | ScaleError>

export const makeCall = (runtime: Runtime, palletName: string, callName: string, args: unknown): Encoding<Call> =>
  Either.gen(function* () {
    const pallet = yield* runtime.pallet(palletName)
    const { fields, index, name } = yield* find(
      pallet.name,
      "call",
      runtime.types.variants(pallet.calls?.type),
      callName
    )
    const [path, codec] = [`${pallet.name}.${name}`, runtime.types.fields(fields)]
    const encoded = yield* encodeAs(path, codec, args)
    return {
      pallet: pallet.name,
      name,
      // A copy, so that what is signed later does not change with the caller's objects.
      args: yield* decodeAs(path, codec, encoded),
      data: Hex.concat(Hex.fromBytes(Uint8Array.of(pallet.index, index)), encoded)
    }
  })

const knownExtensions = ({ version }: Runtime, terms: Terms): Record<string, Extension> => {
  const mortality = { value: terms.era.value, implicit: terms.birthHash }
  return {
    CheckSpecVersion: { implicit: version.specVersion },
    CheckTxVersion: { implicit: version.transactionVersion },
    CheckGenesis: { implicit: terms.genesisHash },
    CheckMortality: mortality,
    CheckEra: mortality,
    CheckNonce: { value: terms.nonce },
    ChargeTransactionPayment: { value: terms.tip ?? 0 },
    ChargeAssetTxPayment: { value: { tip: terms.tip ?? 0, asset_id: terms.assetId } },
    CheckMetadataHash: { value: { mode: "Disabled" }, implicit: Option.none() }
  }
}

/** The runtime's extensions in its own order. One that carries no data needs no knowledge of ours. */
const encodeExtensions = (runtime: Runtime, terms: Terms): Encoding<Record<keyof Extension, Hex>> =>
  Either.gen(function* () {
    const listed = (runtime.raw.extrinsic.extensionsByVersion[0] ?? []).map((each) => ({
      ...each,
      name: each.identifier
    }))
    const given = knownExtensions(runtime, terms)
    // Left out without a word, the fee would be paid in the native token.
    if (terms.assetId !== undefined) yield* find("The runtime", "extension", listed, "ChargeAssetTxPayment")
    for (const [name, data] of Object.entries(terms.extensions ?? {})) {
      const extension = yield* find("The runtime", "extension", listed, name)
      given[extension.name] = { ...given[extension.name], ...data }
    }
    const part = (name: string, side: keyof Extension, type: number): Encoding<Hex> => {
      if (runtime.types.isEmpty(type)) return Either.right("0x")
      const value = given[name]?.[side]
      if (value !== undefined) return encodeAs(`${name}.${side}`, runtime.types.codec(type), value)
      const message = `The runtime's extension ${name} carries data. Supply it as { extensions: { ${name}: { ${side} } } }`
      return Either.left(new MetadataError({ reason: "UnknownExtension", message }))
    }
    return {
      value: Hex.concat(...(yield* Either.all(listed.map(({ name, type }) => part(name, "value", type))))),
      implicit: Hex.concat(
        ...(yield* Either.all(listed.map(({ additionalSigned, name }) => part(name, "implicit", additionalSigned))))
      )
    }
  })

/** Version 4, which every runtime takes, also where it offers 5. */
const envelope = (runtime: Runtime, isSigned: boolean, ...parts: ReadonlyArray<Hex>): Encoding<Hex> =>
  runtime.raw.extrinsic.version.includes(4)
    ? bytes.encode(Hex.concat(isSigned ? "0x84" : "0x04", ...parts))
    : Either.left(unsupported("The runtime does not take extrinsics of version 4"))

export const unsigned = (runtime: Runtime, { args, name, pallet }: Call): Encoding<Hex> =>
  Either.flatMap(makeCall(runtime, pallet, name, args), ({ data }) => envelope(runtime, false, data))

/** What to sign, and how to make the extrinsic from the signature. */
export const draft = (
  runtime: Runtime,
  signer: Pick<Signer, "address" | "type">,
  call: Call,
  terms: Terms
): Encoding<{ readonly payload: Uint8Array; readonly seal: (signature: Hex) => Encoding<Hex> }> =>
  Either.gen(function* () {
    const { parts, types } = runtime
    const signatureType = parts.signature
    if (parts.address === undefined || signatureType === undefined) {
      return yield* Either.left(unsupported("The metadata does not say how this runtime's extrinsics are signed"))
    }
    const { data } = yield* makeCall(runtime, call.pallet, call.name, call.args)
    const address = yield* encodeAs("signer", types.codec(parts.address), signer.address)
    const { implicit, value } = yield* encodeExtensions(runtime, terms)
    const payload = Hex.toBytes(Hex.concat(data, value, implicit))
    const isMulti = types.variants(signatureType).length > 0
    return {
      payload: payload.length > 256 ? blake256(payload) : payload,
      seal: (signature) =>
        Either.flatMap(
          encodeAs(
            "signature",
            types.codec(signatureType),
            isMulti ? { _tag: signer.type, value: signature } : signature
          ),
          (signature) => envelope(runtime, true, address, signature, value, data)
        )
    }
  })
