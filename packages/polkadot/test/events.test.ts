import { describe, expect, it } from "@effect/vitest"
import { Polkadot } from "@effect-web3/polkadot"
import { Checkpoints, Source } from "@effect-web3/provider"
import { Chunk, Deferred, Effect, Either, Fiber, Logger, Option, Schedule, Stream } from "effect"
import { connect, modelChain, nulled, type Options, refusal, unreachable, type View } from "./modelChain.js"

const transfers = { pallet: "Balances", names: ["Transfer"] }

const nodeOf = (view: View, options?: Options) => {
  const chain = modelChain(options)
  return connect((method, params) => chain.answer(view, method, params))
}

const collect = <A, E, R>(stream: Stream.Stream<A, E, R>) => Effect.map(Stream.runCollect(stream), Chunk.toArray)

/** What a stream gives before it fails, and its error. */
const untilFailure = <A, E, R>(stream: Stream.Stream<A, E, R>) =>
  Effect.gen(function* () {
    const seen: Array<A> = []
    const error = yield* Effect.flip(Stream.runForEach(stream, (event) => Effect.sync(() => seen.push(event))))
    return { seen, error }
  })

const until = <E, R>(condition: Effect.Effect<boolean, E, R>) =>
  Effect.repeat(condition, { until: (holds) => holds, schedule: Schedule.spaced(2) })

describe("Polkadot.events", () => {
  it.scopedLive("decodes each block with the runtime that executed it", () =>
    Effect.gen(function* () {
      const on = yield* nodeOf({ finalized: 300 }, { upgradeAt: 7 })
      const seen = yield* on(collect(Polkadot.events({ ...transfers, fromBlock: 0, toBlock: "finalized" })))
      expect(seen).toEqual(modelChain({ upgradeAt: 7 }).expected(0, 300))
    })
  )

  it.scopedLive("selects by pallet and name in any case, or everything", () =>
    Effect.gen(function* () {
      const on = yield* nodeOf({ finalized: 9 })
      const namesOf = (query: Polkadot.EventsQuery) =>
        on(collect(Stream.map(Polkadot.events({ fromBlock: 1n, toBlock: 1n, ...query }), ({ name }) => name)))
      expect(yield* namesOf({})).toEqual(["ExtrinsicSuccess", "Transfer", "ExtrinsicSuccess"])
      expect(yield* namesOf({ pallet: "balances" })).toEqual(["Transfer"])
      expect(yield* namesOf({ pallet: "system", names: ["extrinsic_success"] })).toEqual([
        "ExtrinsicSuccess",
        "ExtrinsicSuccess"
      ])
      expect(yield* namesOf({ pallet: "Balances", names: ["Deposit"] })).toEqual([])
      expect(yield* namesOf({ fromBlock: 2 })).toEqual([])
    })
  )

  for (const [query, message] of [
    [{ pallet: "Balance" }, 'Did you mean "Balances"?'],
    [{ pallet: "Balances", names: ["Transfer", "Deposited"], fromBlock: 1 }, 'Did you mean "Deposit"?'],
    [{ pallet: "Balances", names: [] }, "names: expected a list of one name or more"],
    [{ names: ["Transfer"] }, "pallet: it is needed"],
    [{ fromBlock: -1 }, "fromBlock: expected a block's number"],
    [{ toBlock: 1.5 }, "toBlock: expected a block's number"]
  ] as const) {
    it.scopedLive(`refuses ${JSON.stringify(query)}, and saves no checkpoint`, () =>
      Effect.gen(function* () {
        const on = yield* nodeOf({ finalized: 9 })
        const error = yield* on(Effect.flip(Checkpoints.consume("c", Polkadot.events(query), () => Effect.void)))
        expect(error.message).toContain(message)
        expect(yield* Checkpoints.nextBlock("c")).toEqual(Option.none())
      }).pipe(Effect.provide(Checkpoints.layerMemory))
    )
  }

  it.scopedLive("waits for a pallet that an upgrade brings, and stops where one takes it away", () =>
    Effect.gen(function* () {
      const on = yield* nodeOf({ finalized: 20 }, { upgradeAt: 10 })
      expect(yield* on(collect(Polkadot.events({ pallet: "Society", fromBlock: 1, toBlock: 20 })))).toEqual([])
      expect(yield* on(collect(Polkadot.events({ pallet: "StateTrieMigration", fromBlock: 1, toBlock: 10 })))).toEqual(
        []
      )
      const { error } = yield* on(untilFailure(Polkadot.events({ pallet: "StateTrieMigration", fromBlock: 1 })))
      expect(error).toMatchObject({ _tag: "MetadataError", reason: "UnknownName" })
    })
  )

  const chain = modelChain()
  type Answer = ReturnType<typeof chain.answer>
  const faults: ReadonlyArray<[string, string, (answer: Answer) => Answer, object]> = [
    ["says it is pruned", "state_queryStorageAt", () => refusal("", "State already discarded"), { reason: "Pruned" }],
    ["answers null for its state", "state_queryStorageAt", (all) => nulled(all, "state"), { reason: "Missing" }],
    ["answers null for its events", "state_queryStorageAt", (all) => nulled(all, "events"), { reason: "Missing" }],
    ["answers an empty list", "state_queryStorageAt", () => Effect.succeed([]), { reason: "Missing" }],
    ["has no body for it", "chain_getBlock", () => Effect.succeed(null), { reason: "Missing" }],
    [
      "gives an empty body",
      "chain_getBlock",
      Effect.map(({ block }: any) => ({ block: { ...block, extrinsics: [] } })),
      { reason: "Missing" }
    ]
  ]
  for (const [what, faulty, fault, expected] of faults) {
    it.scopedLive(`delivers all before a block, and fails there, when the node ${what}`, () =>
      Effect.gen(function* () {
        const on = yield* connect((method, params) => {
          const answer = chain.answer({ finalized: 20 }, method, params)
          return method === faulty && Number(params.at(-1)) === 6 ? fault(answer) : answer
        })
        const { error, seen } = yield* on(untilFailure(Polkadot.events({ ...transfers, fromBlock: 1 })))
        expect(error).toMatchObject({ _tag: "BlockUnavailable", blockNumber: 6, ...expected })
        expect(seen).toEqual(chain.expected(1, 5))
      })
    )
  }

  it.scopedLive("takes no block of a fork on which a backend is stuck far below the head", () =>
    Effect.gen(function* () {
      const on = yield* connect((method, params) => {
        const isStuck = method === "chain_getBlockHash" && params[0] <= 35
        const view = isStuck ? { finalized: 5, forkLength: 30 } : { finalized: 1000 }
        return chain.answer(view, method, params)
      })
      expect(yield* on(collect(Polkadot.events({ ...transfers, fromBlock: 1, toBlock: 20 })))).toEqual(
        chain.expected(1, 20)
      )
    })
  )

  it.scopedLive("fails on a node that cannot be reached at the start", () =>
    Effect.gen(function* () {
      const on = yield* connect(unreachable)
      expect(yield* on(Effect.flip(Stream.runDrain(Polkadot.events())))).toMatchObject({ reason: "Unreachable" })
    })
  )

  it.scopedLive("reads only a little ahead of a consumer that stands still, and warns that nothing moves", () =>
    Effect.gen(function* () {
      let reads = 0
      const on = yield* connect((method, params) => {
        if (method === "state_queryStorageAt") reads++
        return chain.answer({ finalized: 10_000_000 }, method, params)
      })
      const warned = yield* Deferred.make<string>()
      const logger = Logger.make(({ message }) => Deferred.unsafeDone(warned, Effect.succeed(String(message))))
      yield* Stream.runForEach(Polkadot.events({ ...transfers, fromBlock: 1 }), () => Effect.never).pipe(
        on,
        Effect.provide(Logger.replace(Logger.defaultLogger, logger)),
        Effect.forkScoped
      )
      yield* until(Effect.sync(() => reads > 0))
      expect(yield* Deferred.await(warned)).toContain("Polkadot.events")
      expect(reads).toBeLessThan(32)
    })
  )
})

describe("under a checkpoint", () => {
  const consume = (query: Polkadot.EventsQuery, seen: Array<unknown> = []) =>
    Checkpoints.consume("deposits", Polkadot.events(query), (events) => Effect.sync(() => seen.push(...events)))

  it.scopedLive("goes on where it stopped, and refuses another filter, chain or history", () =>
    Effect.gen(function* () {
      const on = yield* nodeOf({ finalized: 30 })
      const query = { ...transfers, fromBlock: 3 }
      const seen: Array<unknown> = []
      yield* on(consume({ ...query, toBlock: 12 }, seen))
      expect(yield* Checkpoints.nextBlock("deposits")).toEqual(Option.some(13n))
      yield* on(consume({ pallet: "balances", names: ["transfer"], fromBlock: 3n, toBlock: 21 }, seen))
      yield* on(consume({ ...query, toBlock: 21 }, seen))
      expect(seen).toEqual(modelChain().expected(3, 21))

      const onAnotherChain = yield* nodeOf({ finalized: 30 }, { genesis: "01" })
      for (const changed of [
        on(consume({ ...query, names: ["Deposit"] })),
        on(consume({ ...query, pallet: "Assets" })),
        on(consume({ ...query, fromBlock: 4 })),
        onAnotherChain(consume(query))
      ]) {
        expect(yield* Effect.flip(changed)).toMatchObject({ _tag: "CheckpointConflict", reason: "FilterChanged" })
      }
      const afterReset = yield* nodeOf({ finalized: 30 }, { history: "01" })
      expect(yield* afterReset(Effect.flip(consume(query)))).toMatchObject({ reason: "Diverged", blockNumber: 22 })
    }).pipe(Effect.provide(Checkpoints.layerMemory))
  )

  it.scopedLive("remembers a start at the head before any block has come", () =>
    Effect.gen(function* () {
      const view = { finalized: 10 }
      const on = yield* nodeOf(view)
      const first = yield* Effect.fork(on(consume(transfers)))
      yield* until(Effect.map(Checkpoints.nextBlock("deposits"), Option.isSome))
      yield* Fiber.interrupt(first)
      view.finalized = 15
      const seen: Array<unknown> = []
      yield* on(consume({ ...transfers, toBlock: 15 }, seen))
      expect(seen).toEqual(modelChain().expected(11, 15))
    }).pipe(Effect.provide(Checkpoints.layerMemory))
  )

  it.scopedLive("can be narrowed, and not merged", () =>
    Effect.gen(function* () {
      const on = yield* nodeOf({ finalized: 9 })
      const source = Source.filterMap(Polkadot.events({ ...transfers, fromBlock: 1, toBlock: 3 }), "signed", (event) =>
        Either.right(Option.fromNullable(event.extrinsicIndex))
      )
      const seen: Array<number> = []
      yield* on(Checkpoints.consume("c", source, (events) => Effect.sync(() => seen.push(...events))))
      expect(seen).toEqual([1, 1, 2, 1, 2])
      const error = yield* on(Effect.flip(Stream.runDrain(Source.merge(source, source))))
      expect(error.message).toBe("Source.merge: it takes only Sources of an Ethereum chain")
    }).pipe(Effect.provide(Checkpoints.layerMemory))
  )
})
