import { inspect } from "node:util"
import { describe, expect, it } from "@effect/vitest"
import { ConfigProvider, Effect, Either, FastCheck as fc, Redacted } from "effect"
import { Hex } from "effect-web3"
import { Envelope, Keys } from "effect-web3/burrow"
import { hasShared, readShared } from "~test/needs"
import { fromRecorded, hex } from "./recordings.js"

const signing = readShared<any>("burrow/signing.json")

describe.runIf(hasShared("burrow/signing.json") && hasShared("burrow/grpc.json"))("the signing vectors", () => {
  for (const version of ["0.34.4", "0.25.0"]) {
    const { chainId, keys, vectors = [] } = signing[version] ?? {}
    for (const vector of vectors) {
      it.effect(`${version}: ${vector.name}`, () =>
        Effect.gen(function* () {
          const unsigned = {
            chainId,
            type: vector.type,
            payload: fromRecorded(`payload.${vector.type}`, vector.payload)
          }
          const made = yield* Envelope.make(unsigned)
          expect(made).toMatchObject({ signBytes: vector.signBytes, hash: hex(vector.txHash) })
          if (vector.contractAddress) expect(made.contractAddress).toBe(hex(vector.contractAddress))
          // That release had other addresses and signatures on this curve, which are not supported.
          if (version === "0.25.0" && vector.name.startsWith("secp256k1")) return
          const signers = yield* Effect.forEach(vector.signers as Array<string>, (name) =>
            Keys.fromPrivateKey(keys[name].privateKey, keys[name].curve)
          )
          const envelope = yield* Envelope.sign(unsigned, signers.toReversed())
          expect(envelope.signatories.map((each) => each.Signature!.Signature)).toEqual(vector.signatures.map(hex))
          yield* Envelope.verify(envelope, { chainId })
          expect(yield* Envelope.fromMessage(Envelope.toMessage(envelope))).toEqual(envelope)
        })
      )
    }
  }

  it.effect("0.19.0: the same key gives the same signatures of that dialect's sign-bytes", () =>
    Effect.gen(function* () {
      const key = yield* Keys.fromPrivateKey(signing["0.19.0"].key.privateKey)
      for (const { params, signBytes } of signing["0.19.0"].vectors) {
        expect(yield* key.sign(Buffer.from(signBytes))).toBe(hex(params.Signatories[0].Signature))
      }
    })
  )

  // A sequence is for the chain to judge. The node also takes the forged secp256k1 signature, which we do not.
  const wellSigned = /^sequence|compressed public key|signature of the canonical bytes/
  for (const { envelope, name } of signing["0.34.4"]?.faultyEnvelopes ?? []) {
    it.effect(`verifies: ${name}`, () =>
      Effect.gen(function* () {
        const read = yield* Envelope.fromMessage(fromRecorded("txs.Envelope", envelope))
        const verdict = yield* Effect.either(Envelope.verify(read, { chainId: signing["0.34.4"].chainId }))
        expect(Either.isRight(verdict)).toBe(wellSigned.test(name))
      })
    )
  }
})

const payee = `0x${"ab".repeat(20)}` as const

describe("Envelope", () => {
  it("writes fields in Burrow's order, without zeros, and with Go's escapes", () => {
    const payload = { Fee: 0n, Data: "<\b\\b&é", Name: "n", Input: { Sequence: 2n ** 64n - 1n, Address: payee } }
    expect(Either.getOrThrow(Envelope.make({ chainId: "c", type: "NameTx", payload })).signBytes).toBe(
      `{"ChainID":"c","Type":"NameTx","Payload":{"Input":{"Address":"${"AB".repeat(20)}","Sequence":18446744073709551615},` +
        String.raw`"Name":"n","Data":"\u003c\u0008\\b\u0026é"}}`
    )
  })

  it.each([
    [{ Input: { Address: "0xabcd" } }, "CallTx.Input.Address: Expected an address"],
    [{ Input: { Address: payee, Amount: -1n } }, "CallTx.Input.Amount: Expected an integer from 0"],
    [{ Input: { Address: payee }, Fee: 2n ** 64n }, "CallTx.Fee"],
    [{ Input: { Address: payee }, gasLimit: 1n }, 'CallTx has no field "gasLimit"'],
    [{ Input: {} }, "needs an Address"],
    [{}, "needs an input"]
  ])("names what is wrong with a payload: %#", (payload: any, message) => {
    const made = Envelope.make({ chainId: "c", type: "CallTx", payload })
    expect(Either.getOrThrow(Either.flip(made)).message).toContain(message)
  })

  it("reads back what it writes", () => {
    const amount = fc.bigInt(0n, 2n ** 64n - 1n)
    const property = fc.property(fc.fullUnicodeString(), amount, fc.uint8Array(), (Meta, GasLimit, data) => {
      const ContractMeta = [{ CodeHash: Hex.fromBytes(data), Meta: `"${Meta}12345678901234567890\\` }]
      const payload = { Input: { Address: payee }, GasLimit, WASM: Hex.fromBytes(data), ContractMeta }
      const made = Either.getOrThrow(Envelope.make({ chainId: "c", type: "CallTx", payload }))
      expect(Envelope.fromMessage(Envelope.toMessage(made))).toEqual(Either.right(made))
    })
    fc.assert(property, { seed: 8, numRuns: 200 })
  })

  it("gives a typed error for any other JSON", () => {
    const key = fc.constantFrom("Input", "Inputs", "Address", "Amount", "Data", "tags", "__proto__", "constructor")
    const property = fc.property(fc.anything({ key }), fc.constantFrom("CallTx", "SendTx", "x"), (Payload, Type) => {
      const read = Envelope.fromMessage({ Tx: Hex.fromText(JSON.stringify({ ChainID: "c", Type, Payload })) })
      expect(Either.getOrThrow(Either.flip(read))._tag).toBe("InvalidTransaction")
    })
    fc.assert(property, { seed: 8, numRuns: 300 })
  })

  for (const curve of ["ed25519", "secp256k1"] as const) {
    it.effect(`notices a changed payload and a missing key on ${curve}`, () =>
      Effect.gen(function* () {
        const key = yield* Keys.generate(curve)
        const named = (Name: string) =>
          ({ chainId: "c", type: "NameTx", payload: { Input: { Address: key.address }, Name } }) as const
        const envelope = yield* Envelope.sign(named("a"), [key])
        yield* Envelope.verify(envelope)
        const forged = { ...(yield* Envelope.make(named("b"))), signatories: envelope.signatories }
        expect((yield* Effect.flip(Envelope.verify(forged))).reason).toBe("Signature")
        expect((yield* Effect.flip(Envelope.sign(named("a"), []))).reason).toBe("Signer")
        expect(inspect(key, { depth: 9 })).not.toContain(Redacted.value(key.privateKey).slice(2))
      })
    )
  }
})

describe("Keys", () => {
  // RFC 8032, test 1.
  const seed = "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"
  const publicKey = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"

  it.effect("reads a key as people keep it", () =>
    Effect.gen(function* () {
      for (const text of [seed, `0x${seed}`, `\ufeff${(seed + publicKey).toUpperCase()}\r\n`]) {
        const config = ConfigProvider.fromJson({ BURROW_PRIVATE_KEY: text })
        const signer = yield* Keys.Signer.pipe(Effect.provide(Keys.layerConfig), Effect.withConfigProvider(config))
        expect(signer).toMatchObject({ curve: "ed25519", publicKey: hex(publicKey) })
      }
    })
  )

  it.effect("says that its variable is not set", () =>
    Effect.gen(function* () {
      const signer = Effect.provide(Keys.Signer, Keys.layerConfig)
      const error = yield* Effect.flip(Effect.withConfigProvider(signer, ConfigProvider.fromJson({})))
      expect(String(error)).toContain("Expected BURROW_PRIVATE_KEY to exist")
    })
  )

  it.effect("refuses a bad key without showing it", () =>
    Effect.gen(function* () {
      const errors = yield* Effect.all([
        Effect.flip(Keys.fromPrivateKey(seed.slice(2))),
        Effect.flip(Keys.fromPrivateKey(seed + seed)),
        Effect.flip(Keys.fromPrivateKey("f".repeat(64), "secp256k1"))
      ])
      expect(errors.map((error) => error._tag)).toEqual(Array(3).fill("InvalidKey"))
      expect(inspect(errors)).not.toContain(seed.slice(8, 24))
    })
  )
})
