import { describe, expect, it } from "@effect/vitest"
import { Binding, Keyring, Metadata, Polkadot, type PolkadotError } from "@effect-web3/polkadot"
import type { Hex } from "@effect-web3/primitives"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import { Effect, Option, Stream } from "effect"
import { type Editor, edited } from "./runtimes.js"
import { blockHash, chainOf, runtimeVersion, scripted } from "./scripted.js"

const alice = "15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5"
const original = await Effect.runPromise(Metadata.decode(polkadot14))

/** What a generated module declares, without its types. */
const bound = (name: string) => {
  const { calls, definitions, events, storage } = Effect.runSync(Binding.describe(original, name))
  const pallet = Binding.pallet(
    name,
    definitions.map(({ type }) => type)
  )
  const typeOf = <A>(items: ReadonlyArray<{ name: string; type: A }>, name: string) =>
    items.find((item) => item.name === name)!.type
  return {
    call: (name: string) => pallet.call<unknown>(name, typeOf(calls, name)),
    event: (name: string) => pallet.event<unknown>(name, typeOf(events, name)),
    storage: (name: string) => pallet.storage<ReadonlyArray<unknown>, unknown>(name, typeOf(storage, name))
  }
}

const [Balances, System, Utility] = [bound("Balances"), bound("System"), bound("Utility")]
const pay = Balances.call("transfer_keep_alive")({ dest: alice, value: 5n })

/** A chain that runs Polkadot's runtime up to block 100, and the edited one after `upgrade`. */
const chain = (edit: (editor: Editor) => unknown, stored: Hex | null = null) =>
  Effect.gen(function* () {
    let height = 100
    const next = edited(edit)
    const isNew = (hash: string) => Number(hash) > Number(blockHash(100))
    const node = yield* scripted({
      ...chainOf(() => height),
      state_getRuntimeVersion: (hash) => runtimeVersion(isNew(hash) ? 2 : 1),
      state_getMetadata: (hash) => (isNew(hash) ? next : polkadot14),
      state_getStorage: () => stored,
      system_accountNextIndex: () => 0
    })
    const key = yield* Keyring.fromUri("//Alice", "ed25519")
    const signed: Array<Uint8Array> = []
    const signer = {
      address: key.address,
      type: key.type,
      sign: (payload: Uint8Array) => Effect.tap(key.sign(payload), () => Effect.sync(() => signed.push(payload)))
    }
    const upgrade = Effect.sync(() => {
      height = 110
    })
    const failure = <A>(effect: Effect.Effect<A, PolkadotError, Polkadot.Polkadot>) =>
      Effect.map(Effect.flip(node.on(effect)), ({ _tag, message }) => `${_tag}: ${message}`)
    return { ...node, failure, signed, signer, upgrade }
  })

const narrowerValue = ({ call, primitive }: Editor) => {
  call("Balances", "transfer_keep_alive").fields[1]!.type = primitive("u64")
}

const misfit = (path: string, bound: string, found: string) =>
  `ScaleError: ${path}: the binding does not fit the runtime: it has ${bound}, and the runtime ${found}. Run \`effect-web3 bind\` again`

describe("a bound call", () => {
  it.scopedLive("outlives an upgrade that changes other things, and is encoded for the new runtime", () =>
    Effect.gen(function* () {
      const { on, signer, upgrade } = yield* chain(({ call, primitive, typeAt, variantsOf }) => {
        call("Balances", "force_transfer").fields[2]!.type = primitive("bool")
        call("Balances", "transfer_keep_alive").index = 99
        call("Balances", "transfer_keep_alive").fields.reverse()
        const addresses = variantsOf(typeAt("sp_runtime::multiaddress::MultiAddress").id)
        addresses.splice(-1, 1, { name: "Novel", index: 9, fields: [], docs: [] })
      })
      const batch = yield* on(Effect.flatMap(pay, (call) => Utility.call("batch_all")({ calls: [call] })))
      yield* upgrade
      const untyped = yield* on(Polkadot.newCall("Balances", "transfer_keep_alive", { dest: alice, value: 5n }))
      expect(untyped.data).toMatch(/^0x056314/)
      expect(yield* on(pay)).toEqual(untyped)
      expect((yield* on(Polkadot.sign(signer, batch))).data).toContain(untyped.data.slice(2))
    })
  )

  it.scopedLive("signs nothing once its type has changed, although it was made before and would still encode", () =>
    Effect.gen(function* () {
      const { calls, failure, on, signed, signer, upgrade } = yield* chain(narrowerValue)
      const early = yield* on(pay)
      const inner = yield* on(Utility.call("as_derivative")({ index: 0, call: early }))
      const batch = yield* on(Utility.call("batch_all")({ calls: [inner] }))
      const untyped = yield* on(Polkadot.newCall("Balances", "transfer_keep_alive", { dest: alice, value: 5n }))
      yield* upgrade

      const path = "Balances.transfer_keep_alive.value"
      expect(yield* failure(pay)).toBe(misfit(path, "u128", "u64"))
      expect(yield* failure(Polkadot.sign(signer, early))).toBe(misfit(path, "u128", "u64"))
      expect(yield* failure(Polkadot.newUnsigned(early))).toBe(misfit(path, "u128", "u64"))
      expect(yield* failure(Polkadot.sign(signer, batch))).toBe(
        misfit(`Utility.batch_all.calls[0].Utility.as_derivative.call.${path}`, "u128", "u64")
      )
      expect(yield* on(Effect.flip(Polkadot.signAndSend(signer, early)))).toMatchObject({ _tag: "ScaleError", path })
      expect([signed, calls.filter(([method]) => method.startsWith("author_"))]).toEqual([[], []])

      yield* on(Polkadot.sign(signer, untyped))
      expect(signed).toHaveLength(1)
    })
  )

  it.scopedLive("fails when it is gone, or has other fields", () =>
    Effect.gen(function* () {
      const { failure, upgrade } = yield* chain(({ call }) => {
        call("Balances", "transfer_keep_alive").name = "transfer_keep_alive_v2"
        call("System", "remark").fields[0]!.name = "note"
      })
      yield* upgrade
      expect(yield* failure(pay)).toMatch(/^MetadataError: Balances has no call "transfer_keep_alive"/)
      expect(yield* failure(System.call("remark")({ remark: "0x" }))).toBe(
        misfit("System.remark", "{ remark }", "{ note }")
      )
    })
  )

  it.scopedLive("may have a type that holds itself", () =>
    Effect.gen(function* () {
      const { on } = yield* chain(() => {})
      const message = { _tag: "V3", value: [{ _tag: "SetAppendix", value: [{ _tag: "ClearOrigin" }] }] }
      const args = { message, max_weight: { ref_time: 1n, proof_size: 2n } }
      expect(yield* on(bound("XcmPallet").call("execute")(args))).toEqual(
        yield* on(Polkadot.newCall("XcmPallet", "execute", args))
      )
    })
  )

  it.scopedLive("does not change with the caller's objects, nor change them", () =>
    Effect.gen(function* () {
      const { on } = yield* chain(() => {})
      const args = Object.freeze({ calls: [yield* on(pay)] })
      const batch = yield* on(Utility.call("batch_all")(args))
      args.calls.push(yield* on(pay))
      expect((yield* on(Polkadot.newUnsigned(batch))).data.endsWith(batch.data.slice(2))).toBe(true)
    })
  )
})

describe("bound storage", () => {
  it.scopedLive("is compared with the runtime of the block that is read", () =>
    Effect.gen(function* () {
      const { failure, on, upgrade } = yield* chain(({ primitive, storage }) => {
        storage("System", "Number").type = { tag: "plain", value: primitive("u16") }
        storage("System", "ParentHash").modifier = 0
        Object.assign(storage("System", "BlockHash").type.value, { key: primitive("u64") })
      })
      yield* upgrade
      const number = System.storage("Number")
      expect(yield* on(number.get({ at: blockHash(100) }))).toBe(0)
      for (const read of [number.get(), Stream.runHead(number.watch()), Stream.runHead(number.entries())]) {
        expect(yield* failure(read)).toBe(misfit("System.Number.value", "u32", "u16"))
      }
      expect(yield* failure(System.storage("ParentHash").get())).toBe(
        misfit("System.ParentHash.value", "32 bytes", "an Option")
      )
      expect(yield* failure(System.storage("BlockHash").get(1))).toBe(misfit("System.BlockHash.keys[0]", "u32", "u64"))
      expect(yield* on(System.storage("Account").get(alice))).toMatchObject({ nonce: 0 })
      expect(yield* on(System.storage("Events").get())).toEqual([])
    })
  )

  it.scopedLive("fails on a new variant only when it is stored", () =>
    Effect.gen(function* () {
      const addPhase = ({ typeAt, variantsOf }: Editor) =>
        variantsOf(typeAt("frame_system::Phase").id).push({ name: "constructor", index: 9, fields: [], docs: [] })
      const phase = System.storage("ExecutionPhase").get()
      const [known, novel] = [yield* chain(addPhase, "0x01"), yield* chain(addPhase, "0x09")]
      yield* Effect.all([known.upgrade, novel.upgrade])
      expect(yield* known.on(phase)).toEqual(Option.some({ _tag: "Finalization" }))
      expect(yield* novel.failure(phase)).toBe(misfit("System.ExecutionPhase", 'no variant "constructor"', "gave one"))
    })
  )
})

describe("a bound event", () => {
  const Transfer = Balances.event("Transfer")
  const data = { from: alice, to: alice, amount: 5n }
  const transfer = { pallet: "Balances", name: "Transfer", data, blockNumber: 7 }
  const others = [
    { ...transfer, pallet: "Assets", data: null },
    { ...transfer, name: "Deposit", data: null }
  ]

  it.effect("is picked from a list or a Stream, with its other fields", () =>
    Effect.gen(function* () {
      const events = [...others, transfer, { ...transfer, data: { ...data, memo: "0x" } }]
      expect(yield* Transfer.select(events)).toEqual(events.slice(2))
      expect([...(yield* Stream.runCollect(Transfer.filter(Stream.fromIterable(events))))]).toEqual(events.slice(2))
    })
  )

  it.effect.each([
    [[alice, alice, 5n], "Balances.Transfer"],
    [{ ...data, amount: 5 }, "Balances.Transfer.amount"],
    [{ ...data, to: `0x${"00".repeat(20)}` }, "Balances.Transfer.to"],
    [{ from: alice, dest: alice, amount: 5n }, "Balances.Transfer.to"]
  ] as const)("is never passed over because its data has changed (%#)", ([data, path]) =>
    Effect.gen(function* () {
      const changed = { ...transfer, data }
      expect(yield* Effect.flip(Transfer.select([changed]))).toMatchObject({ _tag: "ScaleError", path })
      expect(yield* Effect.flip(Stream.runDrain(Transfer.filter(Stream.make(changed))))).toMatchObject({ path })
    })
  )

  it.scopedLive("can be checked against the runtime", () =>
    Effect.gen(function* () {
      const { failure, on, upgrade } = yield* chain(({ event, primitive }) => {
        event("Balances", "Transfer").name = "Transferred"
        event("Balances", "Deposit").fields[1]!.type = primitive("u64")
      })
      yield* on(Transfer.check)
      yield* upgrade
      expect(yield* failure(Transfer.check)).toMatch(/^MetadataError: Balances has no event "Transfer"/)
      expect(yield* failure(Balances.event("Deposit").check)).toBe(misfit("Balances.Deposit.amount", "u128", "u64"))
    })
  )
})
