// A key on a node whose answers are wrong. Each `run` is a process of its own.
import { expect, it } from "@effect/vitest"
import { JsonRpc, TransportError } from "@effect-web3/jsonrpc"
import { Journal, Keyring, once, Polkadot, Scale } from "@effect-web3/polkadot"
import polkadot14 from "@polkadot/types-support/metadata/v14/polkadot-hex"
import { blake2AsHex } from "@polkadot/util-crypto"
import { Effect, Either, Layer, Stream } from "effect"
import { blockHash, chainOf, runtimeVersion } from "./scripted.js"

const u32 = (value: number) => Either.getOrThrow(Scale.u32.encode(value))
const refusal = (code: number) => JsonRpc.nodeError({ method: "author_submitExtrinsic", code, message: "No" })

const setUp = () => {
  const chain = { height: 20, bodies: new Map<number, Array<string>>(), sent: [] as Array<string> }
  const { chain_getHeader } = chainOf(() => chain.height)
  const nonceAt = (number: number) => [...chain.bodies.keys()].filter((at) => at <= number).length
  const honest: Record<string, (...params: Array<any>) => unknown> = {
    ...chainOf(() => chain.height),
    chain_getFinalizedHead: () => blockHash(chain.height),
    chain_getBlock: (hash) => ({
      block: { header: chain_getHeader(hash), extrinsics: chain.bodies.get(Number(hash) - 1) ?? [] }
    }),
    state_getRuntimeVersion: () => runtimeVersion(9),
    state_getMetadata: () => polkadot14,
    state_call: (_, __, hash) => u32(nonceAt(Number(hash) - 1)),
    state_getStorage: () => `0x04${"00".repeat(12)}`,
    system_accountNextIndex: () => nonceAt(chain.height),
    author_submitExtrinsic: (data) => chain.sent.push(data) && blake2AsHex(data)
  }
  const run = <A, E, R>(program: Effect.Effect<A, E, R>, faults: typeof honest = {}) =>
    Effect.gen(function* () {
      const transport: JsonRpc.Transport = (method, params) =>
        Effect.suspend(() => {
          const answer = (faults[method] ?? honest[method]!)(...(params as Array<unknown>))
          return Effect.isEffect(answer) ? (answer as ReturnType<JsonRpc.Transport>) : Effect.succeed(answer)
        })
      const node = yield* Polkadot.fromClient(yield* JsonRpc.fromTransport(transport, { retry: false }), {
        pollInterval: 1
      })
      return yield* Effect.merge(Effect.provideService(program, Polkadot.Polkadot, node))
    }).pipe(Effect.scoped)
  return { chain, honest, run }
}

const keyed = (how: "signAndSend" | "safeSend", options: Polkadot.SendOptions = {}) =>
  Effect.gen(function* () {
    const me = yield* Keyring.fromUri("//Bob", "ed25519")
    const call = yield* Polkadot.newCall("System", "remark", { remark: "0x01" })
    return yield* once(
      Polkadot[how](me, call, { mortality: 16, ...options }) as ReturnType<typeof Polkadot.resume>,
      "key"
    )
  })

/** Its era ends with block 35, and its process died before it was included. */
const includedAt = (number: number, height: number) =>
  Effect.gen(function* () {
    const { chain, honest, run } = setUp()
    yield* run(keyed("signAndSend"))
    chain.bodies.set(number, chain.sent)
    chain.height = height
    return { chain, honest, run, hash: blake2AsHex(chain.sent[0]!) }
  })

const journaled = Effect.provide(Journal.layerMemory)
const unsettled = { _tag: "ExtrinsicUnsettled" }

it.live("does not take a refusal for the end of the era", () =>
  Effect.gen(function* () {
    const { run, hash } = yield* includedAt(34, 36)
    const heads = [36, 30, 31, 32]
    const lagging = {
      chain_getFinalizedHead: () => blockHash(heads.shift() ?? 33),
      chain_getBlockHash: (number = 33) => blockHash(number),
      author_submitExtrinsic: () => refusal(1010)
    }
    expect(yield* run(keyed("safeSend"), lagging)).toMatchObject(unsettled)
    expect(yield* run(keyed("safeSend"))).toMatchObject({ hash, blockNumber: 34 })
  }).pipe(journaled)
)

it.live("does not believe another block's body, or wait for ever for one that is pruned", () =>
  Effect.gen(function* () {
    const { run, honest, hash } = yield* includedAt(21, 100)
    const other = (at: string) => honest.chain_getBlock!(at === blockHash(21) ? blockHash(100) : at)
    expect(yield* run(keyed("safeSend"), { chain_getBlock: other })).toMatchObject(unsettled)
    expect(yield* run(keyed("signAndSend"), { chain_getBlock: () => null })).toMatchObject(unsettled)
    expect(yield* run(keyed("safeSend", { timeout: 20 }), { chain_getBlock: () => Effect.never })).toMatchObject(
      unsettled
    )
    expect(yield* run(keyed("safeSend"))).toMatchObject({ hash, blockNumber: 21 })
  }).pipe(journaled)
)

it.live("finds an old era by parents, though a backend has a fork at its end", () =>
  Effect.gen(function* () {
    const { run, honest, hash } = yield* includedAt(35, 400)
    const fork = blockHash(9999)
    const header = honest.chain_getHeader!(blockHash(35))
    const forked = {
      chain_getBlockHash: (number = 400) => (number === 35 ? fork : blockHash(number)),
      chain_getHeader: (at: string) => (at === fork ? header : honest.chain_getHeader!(at)),
      chain_getBlock: (at: string) => (at === fork ? { block: { header, extrinsics: [] } } : honest.chain_getBlock!(at))
    }
    expect(yield* run(keyed("safeSend", { timeout: "20 seconds" }), forked)).toMatchObject({ hash, blockNumber: 35 })
  }).pipe(journaled)
)

it.live("gives no hash for an extrinsic that no node has taken", () =>
  Effect.gen(function* () {
    const { chain, run } = setUp()
    const down = new TransportError({ reason: "Unreachable", method: "", detail: "down", mayHaveArrived: false })
    const send = keyed("signAndSend")
    expect(yield* run(send, { author_submitExtrinsic: () => down })).toMatchObject({ reason: "Unreachable" })
    expect(yield* run(send, { author_submitExtrinsic: () => down })).toMatchObject(unsettled)
    chain.bodies.set(++chain.height, ["0x00"])
    expect(yield* run(send)).toMatchObject(unsettled)
    const stale = { system_accountNextIndex: () => 0, author_submitExtrinsic: () => refusal(1010) }
    expect(yield* run(Effect.provide(send, Layer.fresh(Journal.layerMemory)), stale)).toMatchObject(unsettled)
  }).pipe(journaled)
)

it.live("refuses an era that an extension overrides", () =>
  Effect.gen(function* () {
    const { chain, run } = setUp()
    const extensions = { check_mortality: { value: "Immortal", implicit: blockHash(0) } }
    expect([yield* run(keyed("signAndSend", { extensions })), chain.sent]).toMatchObject([{ path: "mortality" }, []])
  }).pipe(journaled)
)

it.live("reads an event that bears the index of an extrinsic that is not there", () =>
  Effect.gen(function* () {
    const { run } = setUp()
    // `System.CodeUpdated`, in the phase of extrinsic 1.
    const changes = ([events, number]: Array<string>, at: string) => [
      [events, `0x0400${u32(1).slice(2)}000200`],
      [number, u32(Number(at) - 1)]
    ]
    const node = {
      state_queryStorageAt: (keys: Array<string>, block: string) => [{ block, changes: changes(keys, block) }]
    }
    const events = Effect.flatten(Stream.runHead(Polkadot.events({ fromBlock: 10, toBlock: 10 })))
    expect(yield* run(events, node)).toMatchObject({ name: "CodeUpdated", extrinsicHash: null, extrinsicIndex: null })
  })
)
