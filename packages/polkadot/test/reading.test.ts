import { describe, expect, it } from "@effect/vitest"
import { Keyring, Polkadot, Scale, Ss58 } from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import { Metadata as TheirMetadata, TypeRegistry } from "@polkadot/types"
import assetHubAnswer from "@polkadot/types-support/metadata/v15/asset-hub-polkadot-hex"
import substrateAnswer from "@polkadot/types-support/metadata/v16/substrate-hex"
import { blake2AsHex } from "@polkadot/util-crypto"
import { Chunk, Effect, Either, Option, Stream } from "effect"
import { connect, keyOf, modelChain, unreachable } from "./modelChain.js"
import { blockHash, chainOf, runtimeVersion, scripted } from "./scripted.js"

const alice = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"
const aliceOnPolkadot = "15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5"
const aliceBytes = "0xd43593c715fdd31c61141abd04a99fd6822c8558854ccde39a5684e7a56da27d"

const encode = <A>(codec: Scale.Codec<A>, value: A) => Either.getOrThrow(codec.encode(value))
const unwrap = (answer: Hex) => Option.getOrThrow(Either.getOrThrow(Scale.option(Scale.bytes).decode(answer)))
const [assetHub, substrate] = [unwrap(assetHubAnswer), unwrap(substrateAnswer)]

const nodeWith = (metadata: Hex, more = {}) =>
  scripted({
    ...chainOf(() => 103),
    state_getRuntimeVersion: () => ({ ...runtimeVersion(9, [["0x37c8bb1350a9a2a8", 4]]), specName: "statemint" }),
    state_getMetadata: () => metadata,
    system_accountNextIndex: () => 70,
    ...more
  })

it("Ss58.equals compares accounts, whatever their form", () => {
  expect(Ss58.equals(alice, aliceOnPolkadot)).toBe(true)
  expect(Ss58.equals(`0x${aliceBytes.slice(2).toUpperCase()}`, aliceOnPolkadot)).toBe(true)
  expect(Ss58.equals(alice, "5FHneW46xGXgs5mUiveU4sbTyGBzmstUspZC92UhjJM694ty")).toBe(false)
  for (const text of ["", "0x", `${alice.slice(0, -1)}Z`]) expect(Ss58.equals(text, text)).toBe(false)
})

describe("decodeExtrinsic", () => {
  for (const type of ["ed25519", "sr25519", "ecdsa"] as const) {
    it.scoped(`reads what an ${type} key signed, as @polkadot/types does`, () =>
      Effect.gen(function* () {
        const { on } = yield* nodeWith(assetHub)
        const key = yield* Keyring.fromUri("//Bob", type)
        const pay = yield* on(Polkadot.newCall("Balances", "transfer_keep_alive", { dest: alice, value: 5n }))
        const call = yield* on(Polkadot.newCall("Utility", "batch", { calls: [pay, pay] }))
        const { data, hash } = yield* on(Polkadot.sign(key, call, { tip: 3n }))
        const registry = new TypeRegistry()
        registry.setMetadata(new TheirMetadata(registry, assetHub))
        const theirs = registry.createType("Extrinsic", data)
        const ours = yield* on(Polkadot.decodeExtrinsic(data))
        expect(ours).toEqual({ hash, call, signer: Either.getOrThrow(Ss58.withPrefix(key.address, 0)) })
        expect([ours.hash, ours.call.data]).toEqual([theirs.hash.toHex(), theirs.method.toHex()])
        expect(Ss58.equals(ours.signer!, theirs.signer.toString())).toBe(true)
      })
    )
  }

  it.scoped("reads those without a signature, of versions 4 and 5, and refuses all else", () =>
    Effect.gen(function* () {
      const { on } = yield* nodeWith(substrate)
      const call = yield* on(Polkadot.newCall("Timestamp", "set", { now: 7n }))
      const wrap = (...parts: Array<Hex>) => encode(Scale.bytes, Hex.concat(...parts))
      const signed = yield* on(Polkadot.sign(yield* Keyring.fromUri("//Bob", "ed25519"), call))
      // After the format, the address and the signature.
      const extensions = Either.getOrThrow(Scale.bytes.decode(signed.data)).slice(2 + 2 * (1 + 33 + 65))
      for (const data of [wrap("0x04", call.data), wrap("0x05", call.data), wrap("0x4500", `0x${extensions}`)]) {
        const decoded = yield* on(Polkadot.decodeExtrinsic(Hex.toBytes(data)))
        expect(decoded).toEqual({ hash: blake2AsHex(data), signer: null, call })
      }
      for (const [data, message] of [
        [wrap("0x83", call.data), "expected version 4 or 5"],
        [wrap("0x4507", call.data), "no extensions of version 7"],
        [wrap("0x04", call.data, "0x00"), "1 bytes are left over"],
        [wrap("0x04fe00"), "extrinsic.call: no variant has the index 254"],
        [signed.data.slice(0, -2) as Hex, "its prefix says"],
        ["nonsense" as Hex, "expected bytes"]
      ] as const) {
        expect((yield* on(Effect.flip(Polkadot.decodeExtrinsic(data)))).message).toContain(message)
      }
    })
  )

  it.scopedLive("reads one from a block with the runtime that executed it", () =>
    Effect.gen(function* () {
      const chain = modelChain({ upgradeAt: 5 })
      const on = yield* connect((method, params) => chain.answer({ finalized: 9 }, method, params))
      const data = encode(Scale.bytes, Hex.concat("0x04050300", aliceBytes, "0x04"))
      const { call } = yield* on(Polkadot.decodeExtrinsic(data, { at: chain.hashAt(5) }))
      expect(call).toMatchObject({ pallet: "Balances", name: "transfer_keep_alive", args: { value: 1n } })
      expect(yield* on(Effect.flip(Polkadot.decodeExtrinsic(data)))).toMatchObject({ _tag: "ScaleError" })
    })
  )
})

it.scoped("names the errors inside events, and keeps their index and code", () =>
  Effect.gen(function* () {
    const [inFirst, noTopics, balanceLow, badOrigin] = ["0x0000000000", "0x00", "0x033200000000", "0x02"] as const
    const [batchInterrupted, proxyExecuted] = ["0x280001000000", "0x2a0001"] as const
    const records = [
      Hex.concat(inFirst, batchInterrupted, balanceLow, noTopics),
      Hex.concat(inFirst, proxyExecuted, balanceLow, noTopics),
      Hex.concat(inFirst, proxyExecuted, badOrigin, noTopics)
    ]
    const changes = [
      [keyOf("System", "Events"), Hex.concat("0x0c", ...records)],
      [keyOf("System", "Number"), encode(Scale.u32, 100)]
    ]
    const { on } = yield* nodeWith(assetHub, {
      state_queryStorageAt: () => [{ block: blockHash(100), changes }],
      chain_getBlock: (hash: string) => ({
        block: { header: chainOf(() => 103).chain_getHeader(hash), extrinsics: ["0x00"] }
      })
    })
    const events = yield* on(Stream.runCollect(Polkadot.events({ fromBlock: 100, toBlock: 100 })))
    const docs = expect.stringContaining("Account balance must be greater")
    const error = {
      _tag: "Module",
      value: { index: 50, error: "0x00000000", pallet: "Assets", name: "BalanceLow", docs }
    }
    expect(Chunk.toArray(events).map(({ data }) => data)).toEqual([
      { index: 1, error },
      { result: { _tag: "Err", value: error } },
      { result: { _tag: "Err", value: { _tag: "BadOrigin" } } }
    ])
  })
)

it.scoped("estimateFee gives the fee in the asset that pays it, where the runtime can tell", () =>
  Effect.gen(function* () {
    const location = (id: bigint) => ({
      parents: 0,
      interior: {
        _tag: "X2",
        value: [
          { _tag: "PalletInstance", value: 50 },
          { _tag: "GeneralIndex", value: id }
        ]
      }
    })
    const native = encode(Scale.u128, 94_147_667n)
    const usdtForDot = Hex.concat("0x0002043205011f", "0x0100", native, "0x01")
    const state_call = (method: string, data: Hex) => {
      if (method === "TransactionPaymentApi_query_info") return Hex.concat("0x000000", native)
      expect(method).toBe("AssetConversionApi_quote_price_tokens_for_exact_tokens")
      return data === usdtForDot ? Hex.concat("0x01", encode(Scale.u128, 94_432n)) : "0x00"
    }
    const feeIn = (assetId: unknown, more = {}) =>
      Effect.gen(function* () {
        const { on } = yield* nodeWith(assetHub, { state_call, ...more })
        const call = yield* on(Polkadot.newCall("System", "remark", { remark: "0x" }))
        const fee = yield* on(Polkadot.estimateFee({ address: alice, type: "sr25519" }, call, { assetId }))
        expect(fee.partialFee).toBe(94_147_667n)
        return fee.assetFee
      })
    expect(yield* feeIn(location(1984n))).toBe(94_432n)
    expect(yield* feeIn(Option.some(location(1984n)))).toBe(94_432n)
    expect(yield* feeIn({ parents: 1, interior: "Here" })).toBe(94_147_667n)
    expect(yield* feeIn(location(7n))).toBeUndefined()
    expect(yield* feeIn(undefined)).toBeUndefined()
    const state_getRuntimeVersion = () => runtimeVersion(9, [["0x37c8bb1350a9a2a8", 4]])
    expect(yield* feeIn(location(1984n), { state_getRuntimeVersion })).toBeUndefined()
  })
)

describe("entries", () => {
  const keys = [1, 2, 3].map((number) =>
    Hex.concat(keyOf("System", "BlockHash"), "0x0000000000000000", encode(Scale.u32, number))
  )
  const chain = modelChain()
  const read = (fault: (method: string, after: Hex | null) => ReturnType<typeof chain.answer> | undefined) =>
    Effect.gen(function* () {
      let after: Hex | null = null
      const on = yield* connect((method, params) => {
        if (method === "state_getKeysPaged") {
          after = params[2]
          return fault(method, after) ?? Effect.succeed(keys.filter((key) => key > (after ?? "")).slice(0, 1))
        }
        if (method !== "state_queryStorageAt") return chain.answer({ finalized: 9 }, method, params)
        return fault(method, after) ?? Effect.succeed([{ block: params[1], changes: [[params[0][0], aliceBytes]] }])
      })
      const all = yield* on(Stream.runCollect(Polkadot.entries("System", "BlockHash")))
      return Chunk.toArray(all).flatMap(({ keys }) => keys)
    })

  it.scopedLive("goes on after an outage, from the page that it had reached", () =>
    Effect.gen(function* () {
      let outage = 200
      expect(
        yield* read((method, after) => (after !== null && outage-- > 0 ? unreachable(method) : undefined))
      ).toEqual([1, 2, 3])
    })
  )

  it.scopedLive("fails, and does not wait for ever, on a node that never gives a key's value", () =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(
        read((method) => (method === "state_queryStorageAt" ? Effect.succeed([]) : undefined))
      )
      expect(error.message).toContain("do not match")
    })
  )
})
