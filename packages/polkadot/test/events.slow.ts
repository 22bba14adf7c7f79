import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Chain, Keyring, Polkadot, Ss58 } from "@effect-web3/polkadot"
import { Chunk, Effect, Layer, Option, Schedule, Stream } from "effect"
import { runChild } from "~test/child"
import { startNode } from "./node.js"

const unit = 10n ** 12n

const pay = (dest: string, value: bigint) => Polkadot.newCall("Balances", "transfer_keep_alive", { dest, value })

const temporaryDirectory = Effect.acquireRelease(
  Effect.sync(() => mkdtempSync(join(tmpdir(), "deposits-"))),
  (path) => Effect.sync(() => rmSync(path, { recursive: true }))
)

it.scopedLive("on a real runtime, a consumer that is killed credits each deposit once", () =>
  Effect.gen(function* () {
    const node = yield* startNode
    const client = yield* Polkadot.make({ url: node.wsUrl, pollInterval: 100 })
    const on = Effect.provideService(Polkadot.Polkadot, client)
    const key = Keyring.generate("ed25519")
    const [payer, exchange, other] = yield* Effect.all([key, key, key])
    const account = [[payer.address], { providers: 1, data: { free: String(1000n * unit) } }]
    yield* client.request("dev_setStorage", [{ System: { Account: [account] } }])

    const expected: Array<object> = []
    /** A block with two deposits, a transfer to someone else, and one that fails. */
    const deposit = (round: bigint) =>
      Effect.gen(function* () {
        const amounts = [round * unit, round * unit + 1n]
        const calls = yield* Effect.all([
          ...amounts.map((amount) => pay(exchange.address, amount)),
          pay(other.address, unit),
          pay(exchange.address, 5000n * unit)
        ])
        const call = yield* Polkadot.newCall("Utility", "batch", { calls })
        const receipt = yield* Polkadot.safeSend(payer, call)
        expected.push(
          ...amounts.map((amount) => ({ block: receipt.blockNumber, hash: receipt.hash, amount: String(amount) }))
        )
        return { call, receipt }
      }).pipe(on)

    const { call, receipt } = yield* deposit(1n)
    const { blockHash, blockNumber, events, hash, index } = receipt
    expect(events.find(({ name }) => name === "BatchInterrupted")?.data).toMatchObject({
      index: 3,
      error: {
        _tag: "Module",
        value: { index: 10, error: "0x02000000", pallet: "Balances", name: "InsufficientBalance" }
      }
    })
    const streamed = yield* on(Stream.runCollect(Polkadot.events({ fromBlock: blockNumber, toBlock: blockNumber })))
    expect(Chunk.toArray(streamed).filter(({ extrinsicHash }) => extrinsicHash === hash)).toMatchObject(
      events.map((event) => ({ ...event, blockHash, blockNumber, extrinsicIndex: index }))
    )
    const { block } = Option.getOrThrow(yield* on(Chain.getBlock(blockHash)))
    const decoded = yield* on(
      Effect.forEach(block.extrinsics, (data) => Polkadot.decodeExtrinsic(data, { at: blockHash }))
    )
    expect(decoded[index]).toEqual({ hash, call, signer: yield* Ss58.withPrefix(payer.address, 2) })
    expect(decoded).toContainEqual(
      expect.objectContaining({ signer: null, call: expect.objectContaining({ pallet: "Timestamp" }) })
    )
    for (const round of [2n, 3n, 4n]) yield* deposit(round)

    const database = `file:${join(yield* temporaryDirectory, "ledger.db")}`
    const sql = yield* SqlClient.pipe(Effect.provide(yield* Layer.build(LibsqlClient.layer({ url: database }))))
    yield* sql`PRAGMA journal_mode = WAL`
    yield* sql`CREATE TABLE credits (block INTEGER, hash TEXT, amount TEXT)`
    const credits = sql`SELECT * FROM credits ORDER BY rowid`
    const proxy = yield* FaultProxy.make(node.url)
    const start = (DIE: string) =>
      runChild(new URL("depositConsumer.ts", import.meta.url), {
        ACCOUNT: exchange.address,
        DATABASE: database,
        NODE: proxy.wsUrl,
        TO_BLOCK: String(blockNumber + 4),
        DIE
      })

    for (const [stage, credited] of [
      ["inside", 2],
      ["after", 6]
    ] as const) {
      const { output, signal } = yield* (yield* start(stage)).exit
      expect(signal, output).toBe("SIGKILL")
      expect(yield* credits).toEqual(expected.slice(0, credited))
    }

    // The last one catches up, loses its node, and then gets a block that came in the meantime.
    const last = yield* start("never")
    const caughtUp = Effect.repeat(credits, { until: (rows) => rows.length >= 8, schedule: Schedule.spaced(50) })
    yield* Effect.raceFirst(
      caughtUp,
      Effect.flatMap(last.exit, ({ output }) => Effect.dieMessage(output))
    )
    yield* Effect.scoped(Effect.all([proxy.refuse, proxy.cutAll, deposit(5n)]))
    const { code, output } = yield* last.exit
    expect(code, output).toBe(0)
    expect(yield* credits).toEqual(expected)
  })
)
