import { inspect } from "node:util"
import { expect, it } from "@effect/vitest"
import { Keyring, Ss58 } from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import { Keyring as TheirKeyring } from "@polkadot/api"
import { cryptoWaitReady, encodeAddress, signatureVerify } from "@polkadot/util-crypto"
import { Effect, Either, FastCheck, Redacted } from "effect"

const alice = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"
const phrase = "legal winner thank year wave sausage worth useful legal winner thank yellow"
const seed = `0x${"5a".repeat(32)}`

it("writes and reads addresses as @polkadot/util-crypto does, and refuses a changed character", () => {
  const prefixes = FastCheck.oneof(FastCheck.nat(70), FastCheck.nat(16_383)).filter((prefix) => prefix >> 1 !== 23)
  const property = FastCheck.property(
    FastCheck.uint8Array({ minLength: 32, maxLength: 33 }),
    prefixes,
    FastCheck.nat(34),
    (bytes, prefix, place) => {
      const address = encodeAddress(bytes, prefix)
      expect(Ss58.encode(bytes, prefix)).toEqual(Either.right(address))
      expect(Ss58.decode(address)).toEqual(Either.right({ prefix, bytes: Hex.fromBytes(bytes) }))
      expect(
        Either.isLeft(
          Ss58.decode(address.slice(0, place) + (address[place] === "a" ? "b" : "a") + address.slice(place + 1))
        )
      ).toBe(true)
    }
  )
  FastCheck.assert(property, { seed: 1, numRuns: 200 })
  expect(Ss58.withPrefix(alice, 0)).toEqual(Either.right("15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5"))
  const bad = [
    Ss58.withPrefix(alice, 46),
    Ss58.withPrefix(alice, 16_384),
    Ss58.encode("0x00"),
    Ss58.decode(phrase),
    Ss58.decode(null)
  ]
  expect(bad.map((each) => Either.isLeft<unknown, unknown>(each))).toEqual(bad.map(() => true))
  expect(inspect(bad)).not.toContain("winner")
})

for (const type of ["sr25519", "ed25519", "ecdsa"] as const) {
  it.live(`derives, signs and verifies ${type} as @polkadot/keyring does`, () =>
    Effect.gen(function* () {
      yield* Effect.promise(cryptoWaitReady)
      const message = new TextEncoder().encode("hello")
      const soft = type === "sr25519" ? ["//Alice/stash/0", `${phrase}/a//b///c`] : []
      for (const uri of [
        "//Alice",
        seed,
        `${seed}//1`,
        phrase,
        `${phrase}//é//42///pass/word`,
        `//${"long".repeat(10)}`,
        ...soft
      ]) {
        const [ours, theirs] = [yield* Keyring.fromUri(uri, type), new TheirKeyring({ type }).addFromUri(uri)]
        expect([ours.address, ours.publicKey]).toEqual([theirs.address, Hex.fromBytes(theirs.publicKey)])
        expect(signatureVerify(message, yield* ours.sign(message), theirs.address).isValid).toBe(true)
        expect(yield* Keyring.verify(message, Hex.fromBytes(theirs.sign(message)), ours.address)).toBe(true)
      }
      const key = yield* Keyring.generate(type)
      const signature = yield* key.sign(message)
      const wrong = [
        Keyring.verify(message.subarray(1), signature, key.address),
        Keyring.verify(message, signature, alice),
        Keyring.verify(message, "0x00", key.address)
      ]
      expect(yield* Effect.all(wrong)).toEqual([false, false, false])
    })
  )
}

it.live("reads secrets as people save them, and shows them nowhere", () =>
  Effect.gen(function* () {
    const address = (key: Effect.Effect<Keyring.KeyPair, unknown>) => Effect.map(key, ({ address }) => address)
    expect(yield* address(Keyring.fromUri("//Alice\r\n", "sr25519"))).toBe(alice)
    const messy = Redacted.make(`\ufeff${phrase.toUpperCase().replaceAll(" ", " \r\n")}\n`)
    expect(yield* address(Keyring.fromPhrase(messy, "ed25519", { password: "p" }))).toBe(
      yield* address(Keyring.fromUri(`${phrase}///p`, "ed25519"))
    )
    const key = yield* Keyring.fromSeed(seed.slice(2), "ed25519", { prefix: 0 })
    expect(Ss58.withPrefix(key.address, 42)).toEqual(
      Either.right(yield* address(Keyring.fromSeed(Hex.toBytes(seed as Hex), "ed25519")))
    )
    expect((yield* Keyring.fromPhrase(yield* Keyring.generatePhrase, "ecdsa")).publicKey).toHaveLength(68)

    const cases = [
      ["", "URI is like"],
      [undefined as never, "URI is like"],
      [`${phrase}//`, "URI is like"],
      [phrase.replace("wave", "wavy"), "Word 5"],
      [phrase.replace("yellow", "year"), "checksum"],
      [`${phrase} legal`, "this has 13"],
      [seed.slice(0, -2), "64 hex digits"],
      [`${seed}///winner`, "only a phrase"],
      [`${phrase}/soft`, "only hard derivation"],
      [`0x${"00".repeat(32)}`, "no ecdsa key"]
    ] as const
    for (const [uri, expected] of cases) {
      const error = yield* Effect.flip(Keyring.fromUri(uri, "ecdsa"))
      expect(error.message).toContain(expected)
      expect(inspect([error, key], { showHidden: true, depth: 9 })).not.toMatch(/winner|5a5a5a|90, 90/)
    }
  })
)
