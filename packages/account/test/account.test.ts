import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { inspect } from "node:util"
import { describe, expect, it } from "@effect/vitest"
import { Account, Keystore, Signature, withAccount } from "@effect-web3/account"
import { Devnet } from "@effect-web3/devnet"
import { type Address, Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { secp256k1 } from "@noble/curves/secp256k1.js"
import { ConfigProvider, Effect, Redacted } from "effect"
import { encryptKeystoreJsonSync, TypedDataEncoder, Wallet } from "ethers"
import { privateKeyToAccount } from "viem/accounts"
import { tempDirectory } from "~test/databases"

const key = "0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80"
const address: Address = "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266"
const phrase = "test test test test test test test test test test test junk"
const oracle = privateKeyToAccount(key)
const typedData = {
  domain: { name: "Shop", chainId: 31337, verifyingContract: address },
  types: {
    Order: [
      { name: "amount", type: "uint256" },
      { name: "note", type: "string" }
    ]
  },
  primaryType: "Order",
  message: { amount: 2n ** 200n, note: "é" }
} as const
const transfer = { chainId: 1, nonce: 3, to: address, value: 1n, maxFeePerGas: 9n, maxPriorityFeePerGas: 1n }
const order = secp256k1.Point.Fn.ORDER

const signDigest = (format: "compact" | "der", high: boolean) => (digest: Hex) =>
  Effect.sync(() => {
    const { r, s } = secp256k1.Signature.fromBytes(
      secp256k1.sign(Hex.toBytes(digest), Hex.toBytes(key), { prehash: false })
    )
    return new secp256k1.Signature(r, high ? order - s : s).toBytes(format)
  })

describe.each([
  ["a key", Account.layerPrivateKey(key)],
  [
    "a redacted key without 0x, as pasted",
    Account.layerPrivateKey(Redacted.make(` ${key.slice(2).toUpperCase()}\r\n`))
  ],
  ["a phrase, as pasted", Account.layerMnemonic(`\uFEFF${phrase.toUpperCase().replaceAll(" ", "\r\n")}\n`)],
  ["a viem account", Account.layerViem(oracle)],
  ["a signer with v", Account.layerSigner({ address, sign: (hash) => Effect.promise(() => oracle.sign({ hash })) })],
  ["a signer without v", Account.layerSigner({ address, sign: signDigest("compact", false) })],
  ["a KMS with DER and a high s", Account.layerSigner({ address, sign: signDigest("der", true) })]
])("%s", (_, layer) => {
  it.effect("signs as viem does", () =>
    Effect.gen(function* () {
      expect(yield* Account.address).toBe(address)
      for (const message of ["0x1234", "", "héllo"]) {
        expect(yield* Account.signMessage(message)).toBe(yield* Effect.promise(() => oracle.signMessage({ message })))
      }
      expect(yield* Account.signTypedData(typedData)).toBe(yield* Effect.promise(() => oracle.signTypedData(typedData)))
      const delegation = { chainId: 1, address, nonce: 4 }
      const authorizationList = [yield* Account.signAuthorization(delegation)]
      const expected = yield* Effect.promise(async () =>
        oracle.signTransaction({
          ...transfer,
          gas: 50_000n,
          authorizationList: [await oracle.signAuthorization(delegation)]
        })
      )
      expect(yield* Account.signTransaction({ ...transfer, gasLimit: 50_000n, authorizationList })).toBe(expected)
    }).pipe(withAccount(layer))
  )
})

it.scopedLive("the node's account signs messages and typed data as its key does", () =>
  Effect.gen(function* () {
    const { url } = yield* Devnet.make()
    const provider = yield* Provider.make(url)
    const local = yield* Account.fromPrivateKey(key)
    for (const from of [Account.fromDefault, Account.fromPersonal(address, "")]) {
      const account = yield* Effect.provideService(from, Provider.Provider, provider)
      expect(yield* account.signTypedData(typedData)).toBe(yield* local.signTypedData(typedData))
      expect(yield* account.signMessage("hi")).toBe(yield* local.signMessage("hi"))
      expect((yield* Effect.flip(withAccount(Account.signTransaction(transfer), account))).reason).toBe("Unsupported")
    }
  })
)

it.effect("verifies signatures", () =>
  Effect.gen(function* () {
    const message = Uint8Array.of(1, 2)
    const signature = yield* Account.signMessage(message)
    expect(yield* Signature.verifyMessage({ address: oracle.address, message, signature })).toBe(true)
    expect(yield* Signature.verifyMessage({ address, message: "other", signature })).toBe(false)
    expect(yield* Signature.verifyMessage({ address, message, signature: "0x12" })).toBe(false)
    expect(yield* Signature.verifyTypedData({ address, typedData, signature })).toBe(false)
    expect(
      yield* Signature.verifyTypedData({ address, typedData, signature: yield* Account.signTypedData(typedData) })
    ).toBe(true)
    expect(yield* Signature.recover(Signature.hashMessage(message), signature)).toBe(address)
  }).pipe(withAccount(Account.layerPrivateKey(key)))
)

describe("typed data", () => {
  const of = (type: string, value: unknown, domain = {}) => ({
    domain,
    types: { Note: [{ name: "value", type }] },
    primaryType: "Note",
    message: { value }
  })

  it.effect.each([
    [of("bytes", "1234"), "message.value: Expected 0x"],
    [of("bytes2[]", ["0x1234", "0x123"]), "message.value[1]: Expected 0x"],
    [of("uint8", ""), "message.value: Expected a bigint"],
    [of("uint256", 2 ** 70), "message.value: Expected a bigint"],
    [of("string", undefined), "message.value: Expected a string"],
    [of("uint8", 1, { chainID: 1 }), "domain.chainID: No such field"]
  ] as const)("is not signed when it is malformed: %#", ([malformed, problem]) =>
    Effect.gen(function* () {
      for (const account of [yield* Account.fromPrivateKey(key), yield* Account.fromViem(oracle)]) {
        expect((yield* Effect.flip(account.signTypedData(malformed))).message).toContain(problem)
      }
    })
  )

  it.effect("takes an address in upper case, digits for a number, and an empty version", () =>
    Effect.gen(function* () {
      const data = of("address", `0x${address.slice(2).toUpperCase()}`, { version: "", chainId: "1" })
      expect(yield* Signature.hashTypedData(data)).toBe(TypedDataEncoder.hash(data.domain, data.types, data.message))
    })
  )
})

describe("says what is wrong, and not the secret", () => {
  it.effect("a key that is missing or empty", () =>
    Effect.gen(function* () {
      for (const empty of [undefined as never, "", " 0x\n", Redacted.make("")]) {
        const { message } = yield* Effect.flip(Account.fromPrivateKey(empty))
        expect(message).toBe("Invalid private key: it is missing or empty")
      }
    })
  )

  const wrongKey = Account.fromSigner({ address: `0x${"11".repeat(20)}`, sign: signDigest("der", false) })
  for (const [attempt, problem] of [
    [Account.fromPrivateKey(key.slice(0, -1)), "expected 64 hex digits, got 63"],
    [Account.fromPrivateKey(`${key.slice(0, -1)}g`), "not hex digits"],
    [Account.fromPrivateKey("f".repeat(64)), "outside secp256k1's range"],
    [Account.fromMnemonic(phrase.replace("junk", "junky")), "word 12 is not"],
    [Account.fromMnemonic(phrase.replace("junk", "jump")), "checksum"],
    [Account.fromMnemonic("junk junk"), "got 2"],
    [Account.fromMnemonic(phrase, { index: -1 }), "index or path"],
    [Account.fromKeystore(key, "junk"), "not JSON"],
    [Account.fromSigner({ address: key, sign: () => Effect.succeed("0x") }), "40 hex digits"],
    [Effect.flatMap(wrongKey, (account) => account.signMessage("hi")), "not a signature by 0x1111"],
    [Signature.hashTypedData({ ...typedData, primaryType: "Nope" }), "Invalid typed data"]
  ] as const) {
    it.effect(problem, () =>
      Effect.map(Effect.flip(attempt as Effect.Effect<unknown, Error>), (error) => {
        expect(error.message).toContain(problem)
        expect(inspect(error, { depth: 9 })).not.toMatch(/ac0974|junk/)
      })
    )
  }

  it.effect("when an account is printed", () =>
    Effect.map(Account.fromPrivateKey(key), (account) => {
      expect(inspect(account, { depth: 9, showHidden: true })).not.toMatch(/ac0974|Uint8Array/)
    })
  )
})

describe("Keystore", () => {
  const written = Keystore.encrypt(key, "pässword", { cost: 16 })

  it.effect("writes what ethers reads, and reads what ethers writes", () =>
    Effect.gen(function* () {
      expect(Wallet.fromEncryptedJsonSync(yield* written, "pässword").privateKey).toBe(key)
      const theirs = encryptKeystoreJsonSync({ address, privateKey: key }, "ﬁ", { scrypt: { N: 16 } })
      expect(Redacted.value(yield* Keystore.decrypt(theirs, "ﬁ"))).toBe(key)
    })
  )

  it.effect("refuses a wrong password, a damaged IV and a cost past the limit", () =>
    Effect.gen(function* () {
      const json = JSON.parse(yield* written)
      const failure = (crypto: object, password = "pässword") =>
        Effect.map(Effect.flip(Keystore.decrypt({ ...json, crypto: { ...json.crypto, ...crypto } }, password)), String)
      expect(yield* failure({}, "password")).toContain("Wrong password")
      expect(yield* failure({ cipherparams: { iv: "00".repeat(16) } })).toContain("not that of its address")
      expect(yield* failure({ kdfparams: { ...json.crypto.kdfparams, n: 2 ** 30 } })).toContain("crypto.kdfparams")
      for (const wide of [
        { r: 1, p: 2 ** 18 },
        { r: 2 ** 18, p: 1 }
      ]) {
        expect(yield* failure({ kdfparams: { ...json.crypto.kdfparams, n: 2, ...wide } })).toContain("crypto.kdfparams")
      }
    })
  )

  it.scoped("comes from the environment, as a file that Windows saved or as Docker passes it", () =>
    Effect.gen(function* () {
      const path = join(yield* tempDirectory, "key.json")
      const from = (env: object) => Effect.withConfigProvider(Account.fromConfig, ConfigProvider.fromJson(env))
      const text = `\uFEFF${JSON.stringify(JSON.parse(yield* written), null, 2).replaceAll("\n", "\r\n")}`
      for (const encoding of ["utf8", "utf16le"] as const) {
        writeFileSync(path, text, encoding)
        expect((yield* from({ ETH_PRIVATE_KEY: "", ETH_KEYSTORE: path, ETH_PASSWORD: "pässword" })).address).toBe(
          address
        )
      }
      writeFileSync(`${path}.txt`, "\uFEFFpässword\r\n")
      expect((yield* from({ ETH_KEYSTORE: path, ETH_PASSWORD: `${path}.txt` })).address).toBe(address)
      for (const ETH_PASSWORD of [path, `${path}.none`]) {
        expect(yield* Effect.flip(from({ ETH_KEYSTORE: path, ETH_PASSWORD }))).toMatchObject({
          reason: "WrongPassword"
        })
      }
      expect((yield* from({ ETH_MNEMONIC: phrase })).address).toBe(address)
      const inline = JSON.stringify({ ...JSON.parse(yield* written), address: null })
      for (const env of [
        { ETH_PRIVATE_KEY: `"${key}"\r` },
        { ETH_PRIVATE_KEY: '""', ETH_MNEMONIC: `'${phrase}'` },
        { ETH_KEYSTORE: `'${inline}'`, ETH_PASSWORD: "pässword\r\n" }
      ]) {
        expect((yield* from(env)).address).toBe(address)
      }
      expect(String(yield* Effect.flip(from({})))).toContain("Set ETH_PRIVATE_KEY")
      expect(String(yield* Effect.flip(from({ ETH_KEYSTORE: path })))).toContain("Expected ETH_PASSWORD to exist")
      expect(String(yield* Effect.flip(from({ ETH_KEYSTORE: `${path}x` })))).toContain("ENOENT")
    })
  )
})
