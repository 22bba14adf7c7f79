import { Hex, type InvalidValue } from "@effect-web3/primitives"
import { Effect, Either, Redacted } from "effect"
import { InvalidKey } from "./Errors.js"
import { blake256 } from "./internal/hashing.js"
import { accountOf, schemes } from "./internal/schemes.js"
import * as Scale from "./Scale.js"
import * as Ss58 from "./Ss58.js"

/** A signature scheme. */
export type KeyType = "sr25519" | "ed25519" | "ecdsa"

/** Who signs an extrinsic. Write one of your own for a key that is kept elsewhere. */
export interface Signer<E = never> {
  readonly type: KeyType
  /** SS58, of any prefix. */
  readonly address: string
  /** For ecdsa: 65 bytes over the message's BLAKE2b-256 hash, with the recovery byte last. */
  readonly sign: (message: Uint8Array) => Effect.Effect<Hex, E>
}

/** A key in this process. Its secret cannot be read, logged or inspected. */
export interface KeyPair extends Signer {
  readonly publicKey: Hex
}

/** How a key's address is written. */
export interface Options {
  /** The SS58 prefix. Default: 42. */
  readonly prefix?: number | undefined
}

type Secret = string | Redacted.Redacted

interface Junction {
  readonly hard: boolean
  readonly name: string
}

/** Substrate's public development phrase, which `//Alice` and the like start from. */
const developmentPhrase = "bottom drive obey lake curtain smoke basket hold race lonely fit walk"

/** A variable that is not set is refused as an empty one is. */
const reveal = (secret: Secret | undefined): string =>
  (Redacted.isRedacted(secret) ? Redacted.value(secret) : secret) ?? ""
const invalid = (message: string) => new InvalidKey({ message })
const hexSeed = /^(?:0x)?([0-9a-f]{64})$/i

const bip39 = Effect.promise(async () => ({
  ...(await import("@scure/bip39")),
  ...(await import("@scure/bip39/wordlists/english.js"))
}))

/** Substrate stretches the phrase's entropy, where BIP-39 stretches its words. */
const seedOfPhrase = (phrase: string, password: string): Effect.Effect<Uint8Array, InvalidKey> =>
  Effect.gen(function* () {
    const { mnemonicToEntropy, wordlist } = yield* bip39
    const words = phrase.trim().toLowerCase().split(/\s+/)
    if (![12, 15, 18, 21, 24].includes(words.length)) {
      return yield* invalid(`A phrase has 12, 15, 18, 21 or 24 words, and this has ${words.length}`)
    }
    const unknown = words.findIndex((word) => !wordlist.includes(word))
    if (unknown >= 0) return yield* invalid(`Word ${unknown + 1} of the phrase is not in the English BIP-39 list`)
    const entropy = yield* Effect.try({
      try: () => mnemonicToEntropy(words.join(" "), wordlist),
      catch: () => invalid("The phrase's checksum is wrong: a word is mistaken or out of order")
    })
    return yield* Effect.promise(async () => {
      const [{ pbkdf2 }, { sha512 }] = await Promise.all([
        import("@noble/hashes/pbkdf2.js"),
        import("@noble/hashes/sha2.js")
      ])
      return pbkdf2(sha512, entropy, Buffer.from(`mnemonic${password}`), { c: 2048, dkLen: 32 })
    })
  })

const seedOfHex = (text: string): Effect.Effect<Uint8Array, InvalidKey> => {
  const digits = hexSeed.exec(text.trim())?.[1]
  return digits === undefined
    ? invalid("A seed is 32 bytes: 64 hex digits")
    : Effect.succeed(Hex.toBytes(`0x${digits}`))
}

const chainCode = (name: string): Uint8Array => {
  const isIndex = /^\d{1,20}$/.test(name) && BigInt(name) < 2n ** 64n
  const encoded = Hex.toBytes(Either.getOrThrow(isIndex ? Scale.u64.encode(BigInt(name)) : Scale.text.encode(name)))
  return encoded.length > 32 ? blake256(encoded) : Buffer.concat([encoded], 32)
}

const derive = (
  seed: Uint8Array,
  path: ReadonlyArray<Junction>,
  type: KeyType,
  options: Options | undefined
): Effect.Effect<KeyPair, InvalidKey> =>
  Effect.gen(function* () {
    if (!Object.hasOwn(schemes, type)) return yield* invalid('The key type is "sr25519", "ed25519" or "ecdsa"')
    const scheme = yield* Effect.promise(schemes[type])
    if (scheme.soft === undefined && path.some(({ hard }) => !hard)) {
      return yield* invalid(`An ${type} key has only hard derivation: write // in place of /`)
    }
    const { publicKey, secret } = yield* Effect.try({
      try: () => {
        const step = (secret: Uint8Array, { hard, name }: Junction) =>
          (hard ? scheme.hard : scheme.soft!)(secret, chainCode(name))
        const secret = path.reduce(step, scheme.secretOf(seed))
        return { secret, publicKey: scheme.publicKey(secret) }
      },
      catch: () => invalid(`This seed and path give no ${type} key`)
    })
    return {
      type,
      publicKey: Hex.fromBytes(publicKey),
      address: yield* Either.mapLeft(Ss58.encode(accountOf(publicKey), options?.prefix), ({ message }) =>
        invalid(message)
      ),
      sign: (message) => Effect.sync(() => Hex.fromBytes(scheme.sign(secret, message)))
    }
  })

/** The key of a 32-byte seed, as bytes or as hex with or without `0x`. */
export const fromSeed = (
  seed: Secret | Uint8Array,
  type: KeyType,
  options?: Options
): Effect.Effect<KeyPair, InvalidKey> =>
  Effect.flatMap(seedOfHex(seed instanceof Uint8Array ? Hex.fromBytes(seed) : reveal(seed)), (seed) =>
    derive(seed, [], type, options)
  )

/** The key of an English BIP-39 phrase. */
export const fromPhrase = (
  phrase: Secret,
  type: KeyType,
  options?: Options & { readonly password?: Secret | undefined }
): Effect.Effect<KeyPair, InvalidKey> =>
  Effect.flatMap(seedOfPhrase(reveal(phrase), reveal(options?.password)), (seed) => derive(seed, [], type, options))

/**
 * The key of `<phrase or seed>//hard/soft///password`, as `subkey` reads it. A URI that starts with its path, such as
 * `//Alice`, is a public development key.
 */
export const fromUri = (uri: Secret, type: KeyType, options?: Options): Effect.Effect<KeyPair, InvalidKey> =>
  Effect.gen(function* () {
    // A line ending is how a file or a variable was saved. Other space may belong to the password.
    const text = reveal(uri)
      .trimStart()
      .replace(/\r?\n$/, "")
    const [, root, junctions = "", password = ""] = /^([^/]*)((?:\/\/?[^/]+)*)(?:\/\/\/(.*))?$/s.exec(text) ?? []
    if (root === undefined || text === "")
      return yield* invalid("A key's URI is like <phrase or seed>//hard/soft///password")
    const path = [...junctions.matchAll(/\/(\/?)([^/]+)/g)].map((match) => ({
      hard: match[1] === "/",
      name: match[2]!
    }))
    const isSeed = root.startsWith("0x") || hexSeed.test(root.trim())
    if (isSeed && password !== "") return yield* invalid("A password protects only a phrase, not a seed")
    const seed = yield* isSeed ? seedOfHex(root) : seedOfPhrase(root || developmentPhrase, password)
    return yield* derive(seed, path, type, options)
  })

/** A random key that lasts as long as this process. For one to keep, use `generatePhrase`. */
export const generate = (type: KeyType, options?: Options): Effect.Effect<KeyPair, InvalidKey> =>
  Effect.suspend(() => derive(crypto.getRandomValues(new Uint8Array(32)), [], type, options))

/** A random phrase of 24 words. */
export const generatePhrase: Effect.Effect<Redacted.Redacted> = Effect.map(bip39, ({ generateMnemonic, wordlist }) =>
  Redacted.make(generateMnemonic(wordlist, 256))
)

/** Whether the owner of an address signed this message, with any of the three schemes. */
export const verify = (message: Uint8Array, signature: Hex, address: string): Effect.Effect<boolean, InvalidValue> =>
  Effect.gen(function* () {
    const account = Hex.toBytes((yield* Ss58.decode(address)).bytes)
    const bytes = Hex.toBytes(yield* Hex.parse(signature))
    for (const load of bytes.length === 65 ? [schemes.ecdsa] : [schemes.sr25519, schemes.ed25519]) {
      const scheme = yield* Effect.promise(load)
      if (Either.getOrNull(Either.try(() => scheme.verify(message, bytes, account)))) return true
    }
    return false
  })
