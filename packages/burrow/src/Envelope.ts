import { type Address, Hex } from "@effect-web3/primitives"
import { Effect, Either } from "effect"
import { InvalidTransaction } from "./Errors.js"
import { addressOf, curveOf, curveTypes, firstTwenty, sha256 } from "./internal/curves.js"
import { complete } from "./internal/grpc/convert.js"
import * as Payload from "./internal/payload.js"
import * as Keys from "./Keys.js"
import type * as M from "./Messages.js"

export type { Transaction } from "./internal/payload.js"

/** A transaction for one chain, whose id is `Query.status`'s `ChainID`. */
export type Unsigned = Payload.Transaction & { readonly chainId: string }

/** A transaction in the form that is signed, with its signatures so far. */
export type Envelope = Payload.Checked & {
  readonly chainId: string
  /** The canonical JSON, whose UTF-8 is signed. */
  readonly signBytes: string
  readonly hash: Hex
  /** Where the contract lands, if this creates one. */
  readonly contractAddress?: Address | undefined
  /** One for each input, in their order. */
  readonly signatories: ReadonlyArray<M.Signatory>
}

/** Checks a transaction, and gives its sign-bytes and hash. */
export const make = (unsigned: Unsigned): Either.Either<Envelope, InvalidTransaction> =>
  Either.flatMap(Payload.check(unsigned), (tx) => {
    const { chainId } = unsigned
    if (typeof chainId !== "string" || chainId === "") return Either.left(Payload.malformed("chainId is missing"))
    const signBytes = Payload.writeSignBytes(chainId, tx)
    const hash = sha256(Buffer.from(signBytes))
    const creator = tx.type === "CallTx" && tx.payload.Address === "0x" ? tx.payload.Input : undefined
    const contractAddress = creator && firstTwenty(sha256(Hex.toBytes(Hex.concat(creator.Address, hash))))
    return Either.right({ ...tx, chainId, signBytes, hash, contractAddress, signatories: [] })
  })

/** Signs with the key of each input. The keys may come in any order. */
export const sign = <E = never>(
  unsigned: Unsigned,
  keys: ReadonlyArray<Keys.Key<E>>
): Effect.Effect<Envelope, InvalidTransaction | E> =>
  Effect.gen(function* () {
    const envelope = yield* make(unsigned)
    const signatories: Array<M.Signatory> = []
    for (const { Address } of Payload.inputsOf(envelope)) {
      const key = keys.find(({ address }) => address.toLowerCase() === Address)
      if (!key) return yield* new InvalidTransaction({ reason: "Signer", message: `No key was given for ${Address}` })
      const CurveType = curveTypes[key.curve]
      const Signature = { CurveType, Signature: yield* key.sign(Buffer.from(envelope.signBytes)) }
      signatories.push({ Address, PublicKey: { CurveType, PublicKey: key.publicKey }, Signature })
    }
    return { ...envelope, signatories }
  })

const wrong = (message: string) => new InvalidTransaction({ reason: "Signature", message })

/** Succeeds if each input's own key signed this payload, and for this chain if one is given. */
export const verify = (
  envelope: Envelope,
  options: { readonly chainId?: string | undefined } = {}
): Effect.Effect<void, InvalidTransaction> =>
  Effect.gen(function* () {
    const { chainId = envelope.chainId } = options
    if (chainId !== envelope.chainId) return yield* wrong(`It is for the chain ${envelope.chainId}, not ${chainId}`)
    const canonical = yield* make(envelope)
    if (canonical.signBytes !== envelope.signBytes || canonical.hash !== envelope.hash) {
      return yield* wrong("Its signBytes and hash are not those of its payload")
    }
    const inputs = Payload.inputsOf(canonical)
    if (envelope.signatories.length !== inputs.length) {
      return yield* wrong(`It has ${inputs.length} inputs and ${envelope.signatories.length} signatories`)
    }
    for (const [index, { Address, PublicKey, Signature }] of envelope.signatories.entries()) {
      const expected = inputs[index]!.Address
      if (Address !== expected) return yield* wrong(`Signatory ${index} is not ${expected}, the address of its input`)
      const curve = curveOf(PublicKey?.CurveType)
      if (!curve || !PublicKey || (yield* addressOf(curve, PublicKey.PublicKey)) !== expected) {
        return yield* wrong(`Signatory ${index} lacks the public key of ${expected}`)
      }
      const key = { curve, publicKey: PublicKey.PublicKey }
      const isSigned =
        Signature?.CurveType === PublicKey.CurveType &&
        (yield* Keys.verify(key, Buffer.from(canonical.signBytes), Signature.Signature))
      if (!isSigned) return yield* wrong(`The signature of ${expected} is not one of this transaction`)
    }
  })

/** The message that `Transact.broadcastTxSync` and `broadcastTxAsync` take as `Envelope`. */
export const toMessage = (envelope: Envelope): M.Envelope => ({
  Signatories: envelope.signatories,
  Tx: Hex.fromText(envelope.signBytes),
  Encoding: "JSON"
})

/** Reads an envelope from a node, and makes its JSON canonical as the node does. It is not verified. */
export const fromMessage = (message: M.Input<M.Envelope>): Either.Either<Envelope, InvalidTransaction> =>
  Either.gen(function* () {
    const { Encoding, Signatories, Tx } = yield* Either.mapLeft(
      complete<M.Envelope>("Envelope", message),
      Payload.malformed
    )
    if (Encoding !== "JSON") return yield* Either.left(Payload.malformed("RLP envelopes are not supported"))
    const envelope = yield* Either.flatMap(Payload.readSignBytes(Buffer.from(Hex.toBytes(Tx)).toString()), make)
    return { ...envelope, signatories: Signatories }
  })
