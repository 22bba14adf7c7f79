import { InvalidResponse } from "@effect-web3/jsonrpc"
import { type Address, Hex } from "@effect-web3/primitives"
import { Config, type ConfigError, Context, Effect, Either, Layer, Redacted } from "effect"
import { dual } from "effect/Function"
import { type BurrowError, InvalidKey } from "./Errors.js"
import { addressOf, type Curve, schemes } from "./internal/curves.js"
import { Burrow } from "./internal/grpc/connection.js"
import { reveal } from "./internal/text.js"
import * as KeyService from "./KeyService.js"

export type { Curve } from "./internal/curves.js"

/** Something that signs. Write one of your own for a key that is kept elsewhere. */
export interface Key<E = never> {
  readonly curve: Curve
  readonly address: Address
  readonly publicKey: Hex
  /** For secp256k1: over the message's Keccak-256 hash, as (27 + recovery id) ‖ r ‖ s. */
  readonly sign: (message: Uint8Array) => Effect.Effect<Hex, E>
}

/** An account whose key the node holds. The node signs its transactions, and chooses their sequence. */
export interface NodeKey {
  readonly address: Address
  readonly sign?: undefined
}

/** Who sends. */
export type Signer = Key<BurrowError> | NodeKey

/** The tag of the sender. */
export const Signer: Context.Tag<Signer, Signer> = Context.GenericTag<Signer>("@effect-web3/burrow/Signer")

const invalid = (message: string) => new InvalidKey({ message })

/** A key in this process: 32 bytes of hex, or for ed25519 also Burrow's 64 (the seed, then the public key). */
export const fromPrivateKey = (
  privateKey: string | Redacted.Redacted,
  curve: Curve = "ed25519"
): Effect.Effect<Key, InvalidKey> =>
  Effect.gen(function* () {
    if (!Object.hasOwn(schemes, curve)) return yield* invalid('The curve must be "ed25519" or "secp256k1"')
    const [, seed, tail] = /^(?:0x)?([0-9a-f]{64})([0-9a-f]{64})?$/i.exec(String(reveal(privateKey)).trim()) ?? []
    if (!seed || (tail && curve !== "ed25519")) {
      return yield* invalid(`A private key on ${curve} has ${curve === "ed25519" ? "64 or 128" : "64"} hex digits`)
    }
    const scheme = yield* schemes[curve]
    const secret = Hex.toBytes(`0x${seed}`)
    const point = yield* Effect.try({
      try: () => scheme.publicKey(secret),
      catch: () => invalid(`The private key is out of range for ${curve}`)
    })
    const publicKey = Hex.fromBytes(point)
    if (tail && tail.toLowerCase() !== publicKey.slice(2)) {
      return yield* invalid("The second half of the private key is not the public key of its first half")
    }
    const sign = (message: Uint8Array) => Effect.sync(() => Hex.fromBytes(scheme.sign(message, secret)))
    return { curve, address: scheme.address(point), publicKey, sign }
  })

/** A new key, with its secret for you to keep. Its account exists once it has been paid. */
export const generate = (
  curve: Curve = "ed25519"
): Effect.Effect<Key & { readonly privateKey: Redacted.Redacted<Hex> }> =>
  Effect.flatMap(schemes[curve], (scheme) => {
    const privateKey = Redacted.make(Hex.fromBytes(scheme.random()))
    return Effect.map(Effect.orDie(fromPrivateKey(privateKey, curve)), (key) => ({ ...key, privateKey }))
  })

/** Whether this key signed this message. It is checked here, not by a node. */
export const verify = (
  key: Pick<Key, "curve" | "publicKey">,
  message: Uint8Array,
  signature: Hex
): Effect.Effect<boolean> =>
  Effect.map(schemes[key.curve], (scheme) =>
    Either.try(() => scheme.verify(Hex.toBytes(signature), message, Hex.toBytes(key.publicKey))).pipe(
      Either.getOrElse(() => false)
    )
  )

/** How to reach a key in a key service. */
export interface RemoteOptions {
  readonly passphrase?: string | Redacted.Redacted | undefined
  /** A key service of its own, from `Burrow.make`. By default the node's. */
  readonly service?: Burrow | undefined
}

/** A key in a key service. Its public key and each of its signatures are checked here. */
export const remote = (
  address: Address,
  options: RemoteOptions = {}
): Effect.Effect<Key<BurrowError>, BurrowError, Burrow> =>
  Effect.gen(function* () {
    const onService = Effect.provideService(Burrow, options.service ?? (yield* Burrow))
    const { CurveType: curve, PublicKey: publicKey } = yield* onService(KeyService.publicKey({ Address: address }))
    const own = address.toLowerCase() as Address
    if ((curve !== "ed25519" && curve !== "secp256k1") || (yield* addressOf(curve, publicKey)) !== own) {
      return yield* new InvalidResponse({ method: "keys.Keys/PublicKey", detail: `this is not the key of ${own}` })
    }
    const sign = (message: Uint8Array) =>
      KeyService.sign({ Address: own, Passphrase: options.passphrase, Message: Hex.fromBytes(message) }).pipe(
        onService,
        Effect.map((answer) => answer.Signature?.Signature ?? "0x"),
        Effect.tap((signature) =>
          Effect.filterOrFail(
            verify({ curve, publicKey }, message, signature),
            (isValid) => isValid,
            () => new InvalidResponse({ method: "keys.Keys/Sign", detail: "the signature is wrong" })
          )
        )
      )
    return { curve, address: own, publicKey, sign }
  })

/** An account that the node signs for, with its own key store. */
export const node = (address: Address): NodeKey => ({ address })

/** `fromPrivateKey` as the Signer. */
export const layerPrivateKey = (
  privateKey: string | Redacted.Redacted,
  curve?: Curve
): Layer.Layer<Signer, InvalidKey> => Layer.effect(Signer, fromPrivateKey(privateKey, curve))

/** `remote` as the Signer. */
export const layerRemote = (address: Address, options?: RemoteOptions): Layer.Layer<Signer, BurrowError, Burrow> =>
  Layer.effect(Signer, remote(address, options))

/** `node` as the Signer. */
export const layerNode = (address: Address): Layer.Layer<Signer> => Layer.succeed(Signer, node(address))

/** The key in `BURROW_PRIVATE_KEY`, on the curve in `BURROW_CURVE` (default ed25519). */
export const layerConfig: Layer.Layer<Signer, ConfigError.ConfigError | InvalidKey> = Layer.effect(
  Signer,
  Effect.gen(function* () {
    const curve = yield* Config.withDefault(Config.string("BURROW_CURVE"), "ed25519")
    return yield* fromPrivateKey(yield* Config.string("BURROW_PRIVATE_KEY"), curve.trim().toLowerCase() as Curve)
  })
)

/** Makes the sends inside an effect come from this signer. */
export const withSigner: {
  (signer: Signer): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, Exclude<R, Signer>>
  <A, E, R>(self: Effect.Effect<A, E, R>, signer: Signer): Effect.Effect<A, E, Exclude<R, Signer>>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, signer: Signer) => Effect.provideService(self, Signer, signer))
