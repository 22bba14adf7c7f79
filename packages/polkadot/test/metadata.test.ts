import { describe, expect, it } from "@effect/vitest"
import { Keyring, Metadata, Polkadot, type PolkadotError, Scale } from "@effect-web3/polkadot"
import { Hex } from "@effect-web3/primitives"
import { expandMetadata, Metadata as TheirMetadata, TypeRegistry } from "@polkadot/types"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import assetHub15Answer from "@polkadot/types-support/metadata/v15/asset-hub-polkadot-hex"
import kusama15Answer from "@polkadot/types-support/metadata/v15/kusama-hex"
import polkadot15Answer from "@polkadot/types-support/metadata/v15/polkadot-hex"
import substrate16Answer from "@polkadot/types-support/metadata/v16/substrate-hex"
import { blake2AsU8a } from "@polkadot/util-crypto"
import { Effect, Either, FastCheck, Option } from "effect"
import { blockHash, chainOf, runtimeVersion, scripted } from "./scripted.js"

const alice = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"
const height = 100_003

/** These are stored as `Metadata_metadata_at_version` answers them. */
const unwrap = (answer: Hex) => Option.getOrThrow(Either.getOrThrow(Scale.option(Scale.bytes).decode(answer)))
const [polkadot15, kusama15] = [unwrap(polkadot15Answer), unwrap(kusama15Answer)]

const nodeWith = (metadata: string, more = {}) =>
  scripted({
    ...chainOf(() => height),
    state_getRuntimeVersion: () => runtimeVersion(9),
    state_getMetadata: () => metadata,
    system_accountNextIndex: () => 70,
    ...more
  })

const message = <A, R>(effect: Effect.Effect<A, PolkadotError, R>) =>
  Effect.map(Effect.flip(effect), ({ message }) => message)

/** Makes random values of a runtime's types, from its metadata as @polkadot/types reads it. */
const sampler = (registry: TypeRegistry) => {
  const words = FastCheck.sample(FastCheck.noBias(FastCheck.nat()), { seed: 7, numRuns: 9973 })
  let at = 0
  const below = (limit: number) => words[at++ % words.length]! % limit
  const bytes = (size: number) => Hex.fromBytes(Uint8Array.from({ length: size }, () => below(256)))
  const typeOf = (id: any) => registry.lookup.getSiType(id)
  const fields = (all: Array<any>, depth = 0): unknown => {
    const values = all.map((field) => sample(field.type, depth + 1))
    if (!all[0]?.name?.isSome) return values.length > 1 ? values : (values[0] ?? null)
    return Object.fromEntries(values.map((value, i) => [String(all[i].name), value]))
  }
  const sample = (id: any, depth = 0): unknown => {
    const { def, path } = typeOf(id)
    if (def.isPrimitive) {
      const kind = def.asPrimitive.type
      if (kind === "Bool" || kind === "Str") return kind === "Bool" ? below(2) === 1 : "é text"
      const size = Number(kind.slice(1)) / 8
      const value = BigInt(bytes(1 + below(size)))
      return kind[0] === "I" ? BigInt.asIntN(8 * size, value) : value
    }
    if (def.isCompact) return sample(def.asCompact.type)
    // The metadata calls it a byte, and they know that few bytes are votes.
    if (String(path.at(-1)) === "Vote" && def.isComposite && def.asComposite.fields.length === 1) return 0x81
    if (def.isComposite) return fields(def.asComposite.fields, depth)
    if (def.isTuple)
      return fields(
        def.asTuple.map((type) => ({ type })),
        depth
      )
    if (def.isBitSequence) return Array.from({ length: 8 }, () => below(2) === 1)
    if (def.isVariant) {
      const { variants } = def.asVariant
      // They read every MultiAddress as one of their own, which agrees with these runtimes only on `Id`.
      // An Era's two bytes must fit together; mortal ones are compared below.
      const variant =
        variants[depth > 5 || /^(MultiAddress|Era)$/.test(String(path.at(-1))) ? 0 : below(variants.length)]
      if (variant === undefined) throw new RangeError("This type has no values")
      const value = fields(variant.fields, depth)
      if (String(path.at(-1)) !== "Option") return { _tag: String(variant.name), value }
      return variant.index.eqn(0) ? Option.none() : Option.some(value)
    }
    const { type } = def.isArray ? def.asArray : def.asSequence
    const size = def.isArray ? def.asArray.len.toNumber() : depth > 5 ? 0 : below(2)
    return typeOf(type).def.value.toString() === "U8"
      ? bytes(size)
      : Array.from({ length: size }, () => sample(type, depth + 1))
  }
  return { sample: (id: any) => sample(id), args: (all: Array<any>) => (fields(all) ?? {}) as Record<string, unknown> }
}

describe.each([
  ["Polkadot v14", polkadot14],
  ["Polkadot v15", polkadot15],
  ["Kusama v15", kusama15],
  ["Asset Hub v15", unwrap(assetHub15Answer)],
  ["Substrate v16", unwrap(substrate16Answer)]
])("beside @polkadot/types, on %s", (_, hex) => {
  it.scopedLive("has the same calls, storage keys, payloads and extrinsics", () =>
    Effect.gen(function* () {
      const registry = new TypeRegistry()
      const theirs = new TheirMetadata(registry, hex as Hex)
      registry.setMetadata(theirs, undefined, undefined, true)
      const { query, tx } = expandMetadata(registry, theirs)
      const ours = yield* Metadata.decode(hex as Hex)
      const { on } = yield* nodeWith(hex)
      const { args, sample } = sampler(registry)
      const differences: Array<string> = []
      let compared = 0
      const compare = (what: string, ours: unknown, theirs: () => unknown) => {
        compared++
        const expected = Either.merge(Either.try(theirs))
        if (ours !== expected) differences.push(`${what}: ${ours} ${expected}`.slice(0, 300))
      }
      const lower = (name: string) => name.toLowerCase().replaceAll("_", "")
      const pick = (from: any, name: unknown) =>
        from[Object.keys(from).find((key) => lower(key) === lower(String(name)))!]

      for (const pallet of theirs.asLatest.pallets) {
        const calls = pallet.calls.isSome
          ? registry.lookup.getSiType(pallet.calls.unwrap().type).def.asVariant.variants
          : []
        for (const { fields, name } of calls) {
          const values = Either.try(() => args(fields))
          if (Either.isLeft(values)) continue
          const { data } = yield* on(Polkadot.newCall(String(pallet.name), String(name), values.right))
          // They read our bytes, find the same call and numbers in them, and write the same bytes back.
          const given = Object.values(values.right)
          const numbers = (all: ReadonlyArray<unknown>) => all.filter((_, i) => typeof given[i] === "bigint").join()
          compare(`${pallet.name}.${name}`, `${name} ${numbers(given)} ${data}`, () => {
            const call = registry.createType("Call", data)
            return `${call.meta.name} ${numbers(call.args)} ${Hex.fromBytes(call.toU8a())}`
          })
        }
        for (const { fallback, modifier, name, type } of pallet.storage.unwrapOr(undefined)?.items ?? []) {
          const value = type.isMap ? type.asMap.value : type.asPlain
          if (modifier.isDefault) {
            const codec = yield* ours.codec(value.toNumber())
            compare(`${name} default`, yield* Either.flatMap(codec.decode(fallback.toU8a(true)), codec.encode), () =>
              fallback.toHex()
            )
          }
          const ids = !type.isMap
            ? []
            : type.asMap.hashers.length > 1
              ? [...registry.lookup.getSiType(type.asMap.key).def.asTuple]
              : [type.asMap.key]
          const keys = Either.getOrUndefined(Either.try(() => ids.map(sample)))
          if (keys === undefined) continue
          const encoded = yield* Either.all(
            ids.map((id, i) => Either.flatMap(ours.codec(id.toNumber()), (codec) => codec.encode(keys[i])))
          )
          compare(
            `${pallet.name}.${name} key`,
            yield* on(Polkadot.storageKey(String(pallet.name), String(name), ...keys)),
            () => {
              const typed = ids.map((id, i) =>
                registry.createType(registry.createLookupType(id), Hex.toBytes(encoded[i]!))
              )
              return Either.getOrThrow(Scale.bytes.decode(pick(pick(query, pallet.name), name)(...typed)))
            }
          )
        }
      }
      expect(differences).toEqual([])
      expect(compared).toBeGreaterThan(400)

      // From here on both sides start from the same plain values, not from our bytes.
      const transfer = yield* on(Polkadot.newCall("Balances", "transfer_keep_alive", { dest: alice, value: 2n ** 70n }))
      const theirTransfer = tx.balances!.transferKeepAlive!(alice, 2n ** 70n)
      const batch = yield* on(Polkadot.newCall("Utility", "batch_all", { calls: Array(9).fill(transfer) }))
      const pairs = [
        [transfer, theirTransfer],
        [batch, tx.utility!.batchAll!(Array(9).fill(theirTransfer))]
      ] as const
      for (const [call, method] of pairs) {
        expect(call.data).toBe(method.toHex())
        expect((yield* on(Polkadot.newUnsigned(call))).data).toBe(
          registry.createType("Extrinsic", method, { version: 4 }).toHex()
        )
        for (const [index, [type, mortality]] of (
          [
            ["ed25519", 50],
            ["sr25519", "immortal"],
            ["ecdsa", 2048]
          ] as const
        ).entries()) {
          const key = yield* Keyring.fromUri("//Bob", type)
          let [signed, signature] = [new Uint8Array() as Uint8Array, "0x" as Hex]
          const sign = (payload: Uint8Array) =>
            Effect.tap(key.sign(payload), (made) => {
              signed = payload
              signature = made
            })
          const extrinsic = yield* on(Polkadot.sign({ ...key, sign }, call, { mortality, tip: 12_345n }))
          const era =
            mortality === "immortal"
              ? "0x00"
              : registry.createType("ExtrinsicEra", { period: mortality, current: height - 3 })
          const terms = {
            method: method.toHex(),
            era,
            nonce: 70,
            tip: 12_345,
            specVersion: 9,
            transactionVersion: 26,
            mode: 0,
            genesisHash: blockHash(0),
            blockHash: blockHash(mortality === "immortal" ? 0 : height - 3)
          }
          const payload = registry.createType("ExtrinsicPayload", terms, { version: 4 }).toU8a({ method: true })
          expect(Hex.fromBytes(signed)).toBe(Hex.fromBytes(payload.length > 256 ? blake2AsU8a(payload) : payload))
          const expected = registry
            .createType("Extrinsic", method, { version: 4 })
            .addSignature(key.address, `0x0${index}${signature.slice(2)}`, terms as never)
          expect(extrinsic).toEqual({ data: expected.toHex(), hash: expected.hash.toHex() })
        }
      }
    })
  )
})

it.scopedLive("names what is wrong, and suggests the nearest", () =>
  Effect.gen(function* () {
    const { on } = yield* nodeWith(polkadot15)
    const transfer = (args: Record<string, unknown>) => Polkadot.newCall("Balances", "transfer_keep_alive", args)
    const key = yield* Keyring.fromUri("//Bob", "ed25519")
    const call = yield* on(transfer({ dest: alice, value: 1 }))
    const cases: Array<[Effect.Effect<unknown, PolkadotError, Polkadot.Polkadot>, string]> = [
      [Polkadot.newCall("Balance", "x"), 'The runtime has no pallet "Balance". Did you mean "Balances"?'],
      [Polkadot.newCall("Balances", "transfer"), 'Balances has no call "transfer". Did you mean "transfer_'],
      [Polkadot.query("system", "acount"), 'System has no storage item "acount". Did you mean "Account"?'],
      [Polkadot.constant("system", "verison"), 'Did you mean "Version"?'],
      [transfer({ dest: alice, vaule: 1 }), 'Balances.transfer_keep_alive: no field "vaule". Did you mean "value"?'],
      [transfer({ dest: alice }), "Balances.transfer_keep_alive.value: this field is missing"],
      [transfer({ dest: alice, value: 1e21 }), "value: expected a whole number that fits u128"],
      [transfer({ dest: alice, value: -1n }), "got -1"],
      [
        transfer({ dest: `${alice.slice(0, -1)}Z`, value: 1 }),
        "dest.Id: Expected an SS58 address with a valid checksum"
      ],
      [transfer({ dest: { _tag: "Idx", value: 1 }, value: 1 }), 'no variant "Idx". Did you mean "Id"?'],
      [
        Polkadot.newCall("Utility", "batch", { calls: [call, { ...call, args: { dest: alice, value: "1" } }] }),
        "Utility.batch.calls[1].Balances.transfer_keep_alive.value"
      ],
      [Polkadot.sign(key, call, { mortality: 10_000 }), "from 1 to 4096 blocks"],
      [Polkadot.sign(key, call, { assetId: 1 }), 'no extension "ChargeAssetTxPayment"'],
      [Polkadot.callApi("AccountNonceApi", "account_nonce"), "expected the arguments (account)"]
    ]
    for (const [effect, expected] of cases) expect(yield* on(message(effect))).toContain(expected)
    expect(yield* message(Metadata.decode("0x6d6574610d00"))).toContain("v13")
    expect(yield* message(Metadata.decode(polkadot15.slice(0, 5000) as Hex))).toContain("cut short")
  })
)

it.scopedLive("asks for the data of an extension that it does not know", () =>
  Effect.gen(function* () {
    const renamed = polkadot15.replaceAll(
      Hex.fromText("CheckMetadataHash").slice(2),
      Hex.fromText("CheckSomethingNew").slice(2)
    )
    const [known, unknown] = [yield* nodeWith(polkadot15), yield* nodeWith(renamed)]
    const key = yield* Keyring.fromUri("//Bob", "ed25519")
    const call = yield* known.on(Polkadot.newCall("System", "remark", { remark: "0x" }))
    expect(yield* unknown.on(message(Polkadot.sign(key, call)))).toContain("CheckSomethingNew carries data")
    const extensions = { CheckSomethingNew: { value: { mode: "Disabled" }, implicit: Option.none() } }
    expect(yield* unknown.on(Polkadot.sign(key, call, { extensions }))).toEqual(
      yield* known.on(Polkadot.sign(key, call))
    )
  })
)

it.scopedLive("fetches the newest metadata once for each runtime, and follows an upgrade", () =>
  Effect.gen(function* () {
    let head = 10
    const isNew = (hash: string) => Number(hash) - 1 >= 11
    const { calls, on } = yield* scripted({
      ...chainOf(() => head),
      state_getRuntimeVersion: (hash) =>
        isNew(hash) ? runtimeVersion(2, [["0x37e397fc7c91f5e4", 2]]) : runtimeVersion(1),
      state_getMetadata: () => polkadot14,
      state_getStorage: () => `0x${"00".repeat(32)}`,
      state_call: (method, data) =>
        ({
          Metadata_metadata_versions0x: "0x0c0e0000000f000000ffffffff",
          Metadata_metadata_at_version0x0f000000: kusama15Answer,
          [`AccountNonceApi_account_nonce0x${"07".repeat(32)}`]: "0x2a000000"
        })[method + data]
    })
    const author = on(Polkadot.query("Authorship", "Author"))
    const onPolkadot = Option.some("111111111111111111111111111111111HC1")
    expect(yield* Effect.all([author, author], { concurrency: 2 })).toEqual([onPolkadot, onPolkadot])
    const old = yield* on(Polkadot.newCall("Balances", "transfer_all", { dest: alice, keepAlive: true }))

    head = 11
    // The upgrade's own block was written by the old runtime; the next extrinsic is for the new one.
    expect(yield* author).toEqual(onPolkadot)
    expect(yield* on(Polkadot.metadata())).toMatchObject({ version: 15, ss58Prefix: 2 })
    expect([old.data.slice(0, 4), (yield* on(Polkadot.newUnsigned(old))).data.slice(6, 8)]).toEqual(["0x05", "04"])
    head = 12
    expect(yield* author).toEqual(Option.some("CaKWz5omakTK7ovp4m3koXrHyHb7NG3Nt7GENHbviByZpKp"))
    expect(yield* on(Polkadot.query({ pallet: "Authorship", item: "Author", at: blockHash(5) }))).toEqual(onPolkadot)
    expect(yield* on(Polkadot.callApi("account_nonce_api", "accountNonce", [new Uint8Array(32).fill(7)]))).toBe(42)
    expect(calls.filter(([method, params]) => /getMetadata|at_version/.test(method + String(params)))).toHaveLength(2)
  })
)

it.live("decodes any bytes, as any of a runtime's types, to an error or to a value that encodes back", () =>
  Effect.map(Metadata.decode(kusama15), (metadata) => {
    let values = 0
    const bytes = FastCheck.array(FastCheck.oneof(FastCheck.nat(4), FastCheck.nat(255)), { maxLength: 40, size: "max" })
    const property = FastCheck.property(FastCheck.nat(900), bytes, (type, all) => {
      const codec = Either.getOrThrow(metadata.codec(type))
      for (let size = 0; size <= all.length; size++) {
        const data = Hex.fromBytes(Uint8Array.from(all.slice(0, size)))
        const decoded = codec.decode(data)
        if (Either.isRight(decoded) && ++values) expect(codec.encode(decoded.right)).toEqual(Either.right(data))
      }
    })
    FastCheck.assert(property, { seed: 3, numRuns: 600 })
    expect(values).toBeGreaterThan(100)
  })
)
