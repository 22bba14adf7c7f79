import { type Address, Hex } from "@effect-web3/primitives"
import { ripemd160 } from "@noble/hashes/legacy.js"
import { Effect, Either, Predicate, Schema } from "effect"
import { InvalidTransaction } from "../../Errors.js"
import type { Key } from "../../Keys.js"
import { goJson } from "../json.js"
import { malformed } from "../payload.js"
import type { Tx, TxInput } from "./model.js"
import * as Wire from "./schemas.js"

const hash = (data: Hex): Hex => Hex.fromBytes(ripemd160(Hex.toBytes(data)))

/** The address of an ed25519 key on a 0.17 chain. It is not `key.address`, which is that on later chains. */
export const addressOf = (key: { readonly publicKey: Hex }): Address => hash(Hex.concat("0x010120", key.publicKey))

/** A transaction with its signatures, for `broadcastTx`. */
export interface Signed<T extends Tx = Tx> {
  readonly tx: T
  readonly signBytes: string
  readonly hash: Hex
  /** Where the contract lands, if this creates one. */
  readonly contractAddress?: Address | undefined
}

/** With sorted keys, and without what proves it. */
const signable = (value: unknown): unknown => {
  if (Array.isArray(value)) return value.map(signable)
  if (!Predicate.isRecord(value)) return value
  const keys = Object.keys(value).filter((key) => key !== "signature" && key !== "pub_key")
  return Object.fromEntries(keys.sort().map((key) => [key, signable(value[key])]))
}

const createdBy = ({ address, sequence }: TxInput): Address =>
  hash(Hex.concat(address, `0x${sequence.toString(16).padStart(40, "0")}`))

/** Signs here, with the ed25519 key of each input. The keys may come in any order. */
export const sign = <T extends Tx, E = never>(
  { chainId, tx: given }: { readonly chainId: string; readonly tx: T },
  keys: ReadonlyArray<Key<E>>
): Effect.Effect<Signed<Extract<Tx, Pick<T, "type">>>, InvalidTransaction | E> =>
  Effect.gen(function* () {
    if (typeof chainId !== "string" || chainId === "") return yield* malformed("chainId is missing")
    const pair = yield* Either.mapLeft(Schema.encodeEither(Wire.Tx)(given), (error) => malformed(Wire.describe(error)))
    const signBytes = goJson({ chain_id: chainId, tx: signable(pair) })
    const prove = (input: TxInput) =>
      Effect.gen(function* () {
        const key = keys.find((each) => each.curve === "ed25519" && addressOf(each) === input.address.toLowerCase())
        if (key) return { ...input, signature: yield* key.sign(Buffer.from(signBytes)), pub_key: key.publicKey }
        const message = `No ed25519 key was given for ${input.address}. A key's address here is Legacy.addressOf(key)`
        return yield* new InvalidTransaction({ reason: "Signer", message })
      })
    const tx: Tx = given
    return {
      tx: (tx.type === "SendTx"
        ? { ...tx, inputs: yield* Effect.forEach(tx.inputs, prove) }
        : { ...tx, input: yield* prove(tx.input) }) as never,
      signBytes,
      hash: hash(Hex.fromText(signBytes)),
      contractAddress: tx.type === "CallTx" && tx.address === "0x" ? createdBy(tx.input) : undefined
    }
  })
