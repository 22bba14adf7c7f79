// Two processes pay the same keys through one Journal, and are killed. SEEDS=500 runs more.
import { expect, it } from "@effect/vitest"
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Journal, once, Polkadot } from "@effect-web3/polkadot"
import { Effect, Logger, LogLevel, Random, Schedule } from "effect"
import { ModelPool } from "./modelPool.js"

const seeds = Array.from({ length: Number(process.env.SEEDS ?? 25) }, (_, seed) => seed)
const keys = Array.from({ length: 8 }, (_, index) => `payout ${index}`)
const totals = { reorgs: 0, reapings: 0, lies: 0, ghosts: 0, kills: 0, resigned: 0 }

const simulate = (seed: number) =>
  Effect.gen(function* () {
    const generator = Random.make(seed)
    const random = () => Effect.runSync(generator.next)
    const chain = new ModelPool(random)
    const store = yield* Journal.Journal
    const told = new Map<string, string>()
    const signed = new Set<string>()

    const life = Effect.gen(function* () {
      const killed = yield* Effect.makeLatch()
      let stepsLeft = chain.hasFaults ? 20 + random() * 600 : Infinity
      const step = <A, E>(effect: Effect.Effect<A, E>) => {
        const orDie = Effect.suspend(() => (--stepsLeft < 0 ? Effect.zipRight(killed.open, Effect.never) : Effect.void))
        return Effect.zipLeft(Effect.zipRight(orDie, effect), orDie)
      }
      const client = yield* JsonRpc.fromTransport((method, params) => step(chain.transport(method, params)), {
        retry: false
      })
      const node = yield* Polkadot.fromClient(client, { pollInterval: 1 })
      const modify: NonNullable<Journal.Journal["foreign"]>["modify"] = (...change) =>
        step(
          Effect.tap(store.foreign!.modify(...change), ({ entry }) =>
            Effect.sync(() => signed.add((entry?.detail as any)?.pending?.hash))
          )
        )
      const pay = (key: string, index: number) =>
        Effect.gen(function* () {
          // Half of them are equal, so only their keys tell them apart.
          const call = yield* Polkadot.newCall("System", "remark", { remark: Uint8Array.of(Math.max(index, 3)) })
          const options = { mortality: 16 }
          if (random() < 0.2) yield* once(Polkadot.signAndSend(chain.signer, call, options), key)
          if (random() < 0.2) yield* once(Polkadot.safeSend(chain.signer, call, { ...options, until: "included" }), key)
          return (yield* once(Polkadot.safeSend(chain.signer, call, options), key)).hash
        }).pipe(
          // It was included, and nobody read its events before they were pruned.
          Effect.catchIf(
            ({ message }) => message.includes("events cannot be read"),
            (error: any) => Effect.succeed<string>(error.pending.hash)
          ),
          Effect.retry(Schedule.spaced(2)),
          Effect.map((hash) => {
            expect(hash).toBe(told.get(key) ?? hash)
            return told.set(key, hash)
          })
        )
      return yield* Effect.raceFirst(
        Effect.as(Effect.forEach(keys, pay, { concurrency: 4 }), true),
        Effect.as(killed.await, false)
      ).pipe(
        Effect.provideService(Polkadot.Polkadot, node),
        Effect.provideService(Journal.Journal, { ...store, foreign: { ...store.foreign!, modify } })
      )
    }).pipe(Effect.scoped)

    let kills = 0
    const process = Effect.repeat(life, {
      until: (isDone) => {
        if (!isDone && ++kills > 12) chain.hasFaults = false
        return isDone
      }
    })
    yield* Effect.all([process, process], { concurrency: 2 })
    const included = chain.finish().map(({ hash }) => hash)
    expect(included.toSorted()).toEqual(keys.map((key) => told.get(key)).sort())
    for (const [name, count] of Object.entries({ ...chain.counts, kills, resigned: signed.size - 1 - keys.length })) {
      totals[name as keyof typeof totals] += count
    }
  }).pipe(Effect.provide(Journal.layerMemory), Logger.withMinimumLogLevel(LogLevel.Error))

it.live.each(seeds)("pays each key once, with seed %i", simulate)

it("has met each kind of fault", () => {
  console.log(totals)
  expect(Object.values(totals)).not.toContain(0)
})
