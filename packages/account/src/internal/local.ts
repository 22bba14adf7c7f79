import { type Address, Hex } from "@effect-web3/primitives"
import { type Context, Effect, Either, Option } from "effect"
import { AccountError } from "../AccountError.js"
import { hashAuthorization, hashMessage, hashTypedData } from "../Signature.js"
import * as ecdsa from "./ecdsa.js"
import { onlyLacksSignature, withSignature } from "./envelope.js"
import { type Curve, curve, viem } from "./lazy.js"
import type { Account, ExternalSigner, ViemAccount } from "./model.js"
import { attempt, messageBytes, toViem } from "./payloads.js"
import { checkTypedData } from "./typedData.js"

type SignDigest = (digest: Hex) => Effect.Effect<ecdsa.Parts, AccountError>

const fromDigestSigner = (address: Address, sign: SignDigest): Account => ({
  address,
  signMessage: (message) => Effect.suspend(() => Effect.map(sign(hashMessage(message)), ecdsa.join)),
  signTypedData: (typedData) => hashTypedData(typedData).pipe(Effect.flatMap(sign), Effect.map(ecdsa.join)),
  signAuthorization: ({ chainId, address, nonce }) =>
    hashAuthorization({ chainId, address, nonce }).pipe(
      Effect.flatMap(sign),
      Effect.map((parts) => ({ chainId, address: address.toLowerCase() as Address, nonce, ...parts }))
    ),
  signer: {
    _tag: "Local",
    signTransaction: (unsigned) =>
      Effect.flatMap(viem, ({ serializeTransaction }) => {
        const transaction = toViem(unsigned)
        return Either.match(
          attempt("transaction", () => serializeTransaction(transaction)),
          {
            onLeft: Effect.fail,
            onRight: (payload) =>
              Effect.map(sign(Hex.keccak256(payload)), (parts) => {
                const signed = onlyLacksSignature(transaction)
                  ? withSignature(payload, parts)
                  : serializeTransaction(transaction, { ...parts, v: BigInt(27 + parts.yParity) })
                return signed.toLowerCase() as Hex
              })
          }
        )
      })
  }
})

let signatures = 0

// A wider table of the generator's multiples saves a third of each signature, and costs as much as a hundred.
const widenTableWhenBusy = ({ Point }: Curve): void => {
  if (++signatures === 256) Point.BASE.precompute(8)
}

export const fromKey = (key: Uint8Array): Effect.Effect<Account> =>
  Effect.map(curve, (secp256k1) =>
    fromDigestSigner(ecdsa.addressOf(secp256k1.getPublicKey(key, false)), (digest) =>
      Effect.sync(() => {
        widenTableWhenBusy(secp256k1)
        const signature = secp256k1.sign(Hex.toBytes(digest), key, { prehash: false, format: "recovered" })
        return {
          yParity: signature[0]!,
          r: Hex.fromBytes(signature.subarray(1, 33)),
          s: Hex.fromBytes(signature.subarray(33))
        }
      })
    )
  )

const signerFailed = (cause: unknown): AccountError =>
  new AccountError({ reason: "SignerFailed", message: "The signer failed to sign", cause })

/** Without a recovery byte, as from a KMS, a signature has two readings. */
const readings = (signature: Hex): Effect.Effect<ReadonlyArray<ecdsa.Parts>> =>
  Effect.map(curve, (secp256k1) => {
    const parse = Option.liftThrowable(() =>
      secp256k1.Signature.fromBytes(Hex.toBytes(signature), Hex.size(signature) === 64 ? "compact" : "der")
    )
    return Option.toArray(parse()).flatMap(({ r, s }) => [ecdsa.lowS(r, s, 0), ecdsa.lowS(r, s, 1)])
  })

export const fromSigner = <R>(address: Address, sign: ExternalSigner<R>["sign"]): Effect.Effect<Account, never, R> =>
  Effect.map(Effect.context<R>(), (context) => {
    // Recovery costs more than signing, so once the key is known to be the address's, a recovery byte is believed.
    let isProven = false
    const choose = Effect.fnUntraced(function* (digest: Hex, candidates: ReadonlyArray<ecdsa.Parts>) {
      for (const parts of candidates) {
        if (!Option.contains(yield* ecdsa.recover(digest, parts), address)) continue
        isProven = true
        return parts
      }
      return yield* new AccountError({
        reason: "InvalidSignature",
        message: `The signer's answer is not a signature by ${address}. It must sign the digest without hashing it again.`
      })
    })
    const read = (digest: Hex, signature: Hex) => {
      const whole = ecdsa.split(signature)
      if (Option.isNone(whole)) return Effect.flatMap(readings(signature), (candidates) => choose(digest, candidates))
      return isProven ? Effect.succeed(whole.value) : choose(digest, [whole.value])
    }
    return fromDigestSigner(address, (digest) =>
      Effect.matchEffect(
        Effect.mapInputContext(
          Effect.suspend(() => sign(digest)),
          (_: Context.Context<never>) => context
        ),
        {
          onFailure: (cause) => Effect.fail(signerFailed(cause)),
          onSuccess: (signature) => read(digest, typeof signature === "string" ? signature : Hex.fromBytes(signature))
        }
      )
    )
  })

export const fromViem = (address: Address, account: ViemAccount): Account => {
  const ask = <A>(sign: () => Promise<A>) => Effect.tryPromise({ try: sign, catch: signerFailed })
  const askHex = (sign: () => Promise<Hex>) => Effect.map(ask(sign), (hex) => hex.toLowerCase() as Hex)
  return {
    address,
    signMessage: (message) => askHex(() => account.signMessage({ message: { raw: messageBytes(message) } })),
    signTypedData: (given) =>
      Effect.flatMap(checkTypedData(given), ({ typedData }) => askHex(() => account.signTypedData(typedData as never))),
    signAuthorization: ({ chainId, address, nonce }) =>
      account.signAuthorization === undefined
        ? new AccountError({ reason: "Unsupported", message: "This viem account cannot sign authorizations" })
        : Effect.map(
            ask(() => account.signAuthorization!({ chainId, address, nonce })),
            ({ r, s, v, yParity }) => ({
              chainId,
              address: address.toLowerCase() as Address,
              nonce,
              ...ecdsa.lowS(BigInt(r), BigInt(s), yParity ?? Number(v) % 27)
            })
          ),
    signer: {
      _tag: "Local",
      signTransaction: (unsigned) => askHex(() => account.signTransaction(toViem(unsigned) as never))
    }
  }
}
