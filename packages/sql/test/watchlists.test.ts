import { SqlClient } from "@effect/sql/SqlClient"
import { expect, it } from "@effect/vitest"
import { Checkpoints, Logs, Provider, Watchlist } from "@effect-web3/provider"
import { Indexer, SqlCheckpoints } from "@effect-web3/sql"
import { Effect, Layer, Option } from "effect"
import { answer, contract, gateway, Network } from "../../provider/test/support/gateway.js"
import { eventually } from "../../provider/test/support/ledger.js"
import { clientAt, databases } from "./outboxRig.js"

const customers = Watchlist.named('it\'s; a "list"')
const storeAt = (url: string) => Layer.provideMerge(SqlCheckpoints.layer, clientAt(url))

it.scopedLive.each(databases)(
  "in %s an address counts from the block that add gave, while a consumer reads",
  ([, database]) =>
    Effect.gen(function* () {
      const url = yield* database
      const [consumer, other] = yield* Effect.all([Layer.build(storeAt(url)), Layer.build(storeAt(url))])
      const network = new Network(12_000)
      const everyone = Array.from({ length: 40 }, (_, at) => contract(at))
      const mine = Effect.sync(() => network.mine(everyone.map((address) => ({ address }))))
      const since = new Map<string, bigint>()
      const seen: Array<string> = []
      const consuming = Checkpoints.consume("c", Logs.stream({ address: customers, fromBlock: 0n }), (events) =>
        Effect.sync(() => seen.push(...events.map(({ log }) => log.data)))
      )
      const adding = Effect.gen(function* () {
        for (const address of everyone) {
          yield* Effect.zipRight(mine, Effect.sleep(3))
          since.set(address, yield* Watchlist.add(customers, [address, address]))
          if (since.size % 10 > 0) continue
          yield* eventually(Effect.map(Checkpoints.nextBlock("c"), Option.contains(BigInt(network.head + 1))))
        }
        expect(yield* Watchlist.add(customers, everyone[20]!)).toBe(since.get(everyone[20]!))
      })
      const node = Provider.layerTransport((method, params) => answer(network, {}, method, params), { pollInterval: 2 })
      yield* Effect.raceFirst(Effect.provide(Effect.provide(consuming, node), consumer), Effect.provide(adding, other))
      const counted = network.logs({}).filter((log) => since.get(log.address)! <= BigInt(log.blockNumber))
      expect(seen).toEqual(counted.map((log) => log.data))
      expect(new Set(since.values()).size).toBeGreaterThan(3)
    })
)

it.scopedLive.each(databases)(
  "in %s a checkpoint keeps what events have named, and a reorg takes it back",
  ([, database]) =>
    Effect.gen(function* () {
      const url = yield* database
      const network = new Network(12_000)
      const [factory, old, orphan] = [contract(0), contract(1), contract(2)]
      const options = { fromBlock: 0n, toBlock: "latest", reorgDepth: 4 } as const
      const created = Logs.stream({ address: factory, ...options })
      const pools = Watchlist.fromEvents(created, ({ log }) => (log.blockNumber === 2n ? old : orphan))
      const run = Effect.gen(function* () {
        const sql = yield* SqlClient
        yield* sql`CREATE TABLE IF NOT EXISTS seen (block INTEGER, pool TEXT, PRIMARY KEY (block, pool))`
        yield* Indexer.run("pools", Logs.stream({ address: pools, ...options }), { tables: ["seen"] }, (events) =>
          Effect.forEach(events, ({ log }) => sql`INSERT INTO seen VALUES (${log.blockNumber}, ${log.address})`)
        )
        return (yield* sql`SELECT * FROM seen ORDER BY block, pool`.values).map(([block, pool]) => `${block} ${pool}`)
      }).pipe(Effect.provide([storeAt(url), gateway(network).layer]))
      const emitted: Record<number, Array<`0x${string}`>> = { 1: [old], 2: [old, factory], 19: [factory], 20: [orphan] }
      network.mineMany(20, (number) => (emitted[number] ?? []).map((address) => ({ address })))
      expect(yield* run).toEqual([`2 ${old}`, `20 ${orphan}`])
      network.rollbackTo(18)
      network.mineMany(2, () => [{ address: old }, { address: orphan }])
      expect(yield* run).toEqual([`2 ${old}`, `19 ${old}`, `20 ${old}`])
    })
)

it.scopedLive.each(databases)("in %s nothing is added from a list with a bad address", ([, database]) =>
  Effect.flatMap(database, (url) =>
    Effect.gen(function* () {
      expect((yield* Effect.flip(Watchlist.add(customers, [contract(1), "0x12"]))).message).toContain(
        "Nothing was added"
      )
      expect(yield* (yield* Checkpoints.Checkpoints).watchlists!.entries(customers.name, 0, 9)).toEqual([])
    }).pipe(Effect.provide(storeAt(url)))
  )
)
