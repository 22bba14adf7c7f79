import { createCipheriv, pbkdf2, randomBytes, randomUUID, timingSafeEqual } from "node:crypto"
import { promisify } from "node:util"
import { Hex } from "@effect-web3/primitives"
import { Effect, Either, ParseResult, Predicate, Redacted, Schema } from "effect"
import { AccountError } from "./AccountError.js"
import { addressOf } from "./internal/ecdsa.js"
import { curve } from "./internal/lazy.js"
import { parseKey, reveal, type Secret } from "./internal/secret.js"

const maxFileSize = 1 << 20
const maxScryptMemory = 2 ** 30
const maxScryptWork = 2 ** 24
/** Scrypt starts and ends with a PBKDF2 of 128 × r × p bytes, which holds the event loop. Wallets use at most 64. */
const maxScryptWidth = 1024
const maxRounds = 10_000_000

// Made for each use, which takes far less than its key derivation, so that an import does not pay for them.
const schemas = () => {
  const Bytes = Schema.transform(
    Schema.String.pipe(Schema.pattern(/^(0x)?([0-9a-f]{2})*$/i)),
    Schema.Uint8ArrayFromSelf,
    {
      decode: (text) => Buffer.from(text.replace(/^0x/i, ""), "hex"),
      encode: (bytes) => Hex.fromBytes(bytes).slice(2)
    }
  )
  const sized = (size: number) => Bytes.pipe(Schema.filter((bytes) => bytes.length === size))
  const Count = Schema.Int.pipe(Schema.positive())
  const kdfFields = { salt: Bytes, dklen: Schema.Int.pipe(Schema.between(32, 1024)) }

  const Scrypt = Schema.Struct({ ...kdfFields, n: Count, r: Count, p: Count }).pipe(
    Schema.filter(
      ({ n, r, p }) =>
        n > 1 &&
        Number.isInteger(Math.log2(n)) &&
        r * p <= maxScryptWidth &&
        128 * r * n <= maxScryptMemory &&
        n * r * p <= maxScryptWork
    )
  )
  const Pbkdf2 = Schema.Struct({
    ...kdfFields,
    prf: Schema.Literal("hmac-sha256"),
    c: Count.pipe(Schema.lessThanOrEqualTo(maxRounds))
  })
  const cipherFields = {
    cipher: Schema.Literal("aes-128-ctr"),
    cipherparams: Schema.Struct({ iv: sized(16) }),
    ciphertext: Bytes,
    mac: sized(32)
  }
  const File = Schema.Struct({
    version: Schema.Literal(3),
    id: Schema.optional(Schema.Unknown),
    address: Schema.optionalWith(sized(20), { nullable: true }),
    crypto: Schema.Union(
      Schema.Struct({ kdf: Schema.Literal("scrypt"), kdfparams: Scrypt, ...cipherFields }),
      Schema.Struct({ kdf: Schema.Literal("pbkdf2"), kdfparams: Pbkdf2, ...cipherFields })
    )
  })
  return { File, Scrypt }
}

type File = ReturnType<typeof schemas>["File"]["Type"]

const invalid = (problem: string): AccountError =>
  new AccountError({ reason: "InvalidKeystore", message: `Invalid keystore: ${problem}` })

// Wallets write "Crypto" and "crypto", and hex in either case. Nothing in the format depends on case.
const parse = (keystore: string | object): Either.Either<File, AccountError> =>
  Either.gen(function* () {
    const text = typeof keystore === "string" ? keystore : JSON.stringify(keystore)
    if (text.length > maxFileSize) return yield* Either.left(invalid("it is larger than 1 MB"))
    const json: unknown = yield* Either.try({
      try: () => JSON.parse(text.trim().toLowerCase()),
      catch: () => invalid("it is not JSON")
    })
    if (!Predicate.isRecord(json)) return yield* Either.left(invalid("it is not a JSON object"))
    return yield* Either.mapLeft(Schema.decodeUnknownEither(schemas().File)(json), (error) => {
      const field = ParseResult.ArrayFormatter.formatErrorSync(error)[0]?.path.join(".")
      return invalid(
        `${field} is missing, or not what version 3 with AES-128-CTR and a bounded scrypt or PBKDF2 allows`
      )
    })
  })

// Node's scrypt refuses the n = 2^18 with r = 1 that hs-web3 and the format's own test vector use.
const deriveKey = (kdf: File["crypto"]["kdfparams"], password: string): Effect.Effect<Uint8Array> =>
  Effect.promise(async () => {
    if ("c" in kdf) return promisify(pbkdf2)(password, kdf.salt, kdf.c, 32, "sha256")
    const { scryptAsync } = await import("@noble/hashes/scrypt.js")
    return scryptAsync(password, kdf.salt, { N: kdf.n, r: kdf.r, p: kdf.p, dkLen: 32, maxmem: 3 * maxScryptMemory })
  })

const macOf = (derived: Uint8Array, ciphertext: Uint8Array): Uint8Array =>
  Hex.toBytes(Hex.keccak256(Buffer.concat([derived.subarray(16, 32), ciphertext])))

// CTR mode is its own inverse.
const crypt = (derived: Uint8Array, iv: Uint8Array, data: Uint8Array): Uint8Array =>
  createCipheriv("aes-128-ctr", derived.subarray(0, 16), iv).update(data)

const addressBytes = (key: Uint8Array): Effect.Effect<Uint8Array> =>
  Effect.map(curve, (secp256k1) => Hex.toBytes(addressOf(secp256k1.getPublicKey(key, false))))

/** The private key in a version 3 keystore, given as JSON text or parsed. */
export const decrypt = (
  keystore: string | object,
  password: Secret
): Effect.Effect<Redacted.Redacted<Hex>, AccountError> =>
  Effect.gen(function* () {
    const { address, crypto } = yield* parse(keystore)
    // geth uses the password as it was typed, and ethers normalises it. One from a file may have kept its line's end.
    const typed = [reveal(password), reveal(password).trimEnd()]
    for (const spelling of new Set([...typed, ...typed.map((text) => text.normalize("NFKC"))])) {
      const derived = yield* deriveKey(crypto.kdfparams, spelling)
      if (!timingSafeEqual(macOf(derived, crypto.ciphertext), crypto.mac)) continue
      // Early versions of geth left out a key's leading zeros.
      const digits = Hex.fromBytes(crypt(derived, crypto.cipherparams.iv, crypto.ciphertext)).slice(2)
      const key = yield* parseKey(digits.padStart(64, "0"))
      // The MAC does not cover the IV, so only the address shows that it is damaged.
      if (address !== undefined && Buffer.compare(address, yield* addressBytes(key)) !== 0) {
        return yield* invalid("its key is not that of its address")
      }
      return Redacted.make(Hex.fromBytes(key))
    }
    return yield* new AccountError({ reason: "WrongPassword", message: "Wrong password for the keystore" })
  })

/** A version 3 keystore as JSON text. `cost` is scrypt's `n`, a power of two: 262,144 by default, as in geth. */
export const encrypt = (
  privateKey: Secret,
  password: Secret,
  options?: { readonly cost?: number | undefined }
): Effect.Effect<string, AccountError> =>
  Effect.gen(function* () {
    const key = yield* parseKey(privateKey)
    const kdfparams = { dklen: 32, n: options?.cost ?? 262_144, r: 8, p: 1, salt: randomBytes(32) }
    const { File, Scrypt } = schemas()
    if (!Schema.is(Scrypt)(kdfparams)) return yield* invalid("cost is not a power of two from 2 to 2^20")
    const derived = yield* deriveKey(kdfparams, reveal(password))
    const iv = randomBytes(16)
    const ciphertext = crypt(derived, iv, key)
    return Schema.encodeSync(Schema.parseJson(File))({
      version: 3,
      id: randomUUID(),
      address: yield* addressBytes(key),
      crypto: {
        kdf: "scrypt",
        kdfparams,
        cipher: "aes-128-ctr",
        cipherparams: { iv },
        ciphertext,
        mac: macOf(derived, ciphertext)
      }
    })
  })
