import { existsSync } from "node:fs"
import { join } from "node:path"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer, Redacted } from "effect"
import { Account, Address, Journal, once, Provider, send, submit } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { Outbox, SqlJournal } from "effect-web3/sql"
import { hasPostgres, postgresUrl, sqliteUrl, tempDirectory } from "~test/databases"
import { run } from "./support.js"

const to = `0x${"ab".repeat(20)}` as const
const lines = (text: string) => text.split("\n").map((line) => JSON.parse(line))

const setUp = (chainId = 31337) =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.make({ chainId, automine: false })
    const [me] = devnet.accounts
    const services = Layer.merge(
      Provider.layer({ url: devnet.url, pollInterval: 40 }),
      Account.layerPrivateKey(me.privateKey)
    )
    const env = { ETH_RPC_URL: devnet.url, ETH_PRIVATE_KEY: me.privateKey }
    const pool = Effect.map(devnet.request<any>("txpool_content"), ({ pending }) =>
      Object.values<any>(Object.values<any>(pending)[0] ?? {})
    )
    return { devnet, me, services, env, pool }
  })

const databases = {
  SQLite: Effect.map(sqliteUrl, (url) => ({
    url,
    client: LibsqlClient.layer({ url }),
    journal: Layer.provide(SqlJournal.layer, LibsqlClient.layer({ url }))
  })),
  PostgreSQL: Effect.map(postgresUrl, (url) => ({
    url,
    client: PgClient.layer({ url: Redacted.make(url) }),
    journal: Layer.provide(SqlJournal.layer, PgClient.layer({ url: Redacted.make(url) }))
  }))
}

for (const [name, database] of Object.entries(databases)) {
  describe.runIf(name === "SQLite" || hasPostgres())(name, () => {
    it.scopedLive("lists, speeds up, cancels and releases the sends of a live service", () =>
      Effect.gen(function* () {
        const { devnet, me, services, env, pool } = yield* setUp()
        const { url, journal } = yield* database
        const service = Effect.provide(
          yield* Layer.build(Layer.merge(services, Layer.orDie(journal as Layer.Layer<Journal.Journal, unknown>)))
        )
        const sends = (...args: Array<string>) => run(["sends", ...args], { ...env, DATABASE_URL: url })
        const [slow, wrong] = yield* service(
          Effect.forEach(["slow", "wrong"], (key) => once(submit({ to, value: 5n }), key))
        )

        expect((yield* sends("list")).out).toMatch(
          new RegExp(
            `^KEY +STATUS.*\nslow +pending +31337 +${Address.checksum(me.address)} +0 +${slow!.hash}\nwrong +pending`
          )
        )
        expect((yield* sends("explain", "wrong")).out).toBe("Waiting: It is in the pool, behind nonce 0.")
        expect((yield* sends("speed-up", "slow", "--max-fee", "50", "--priority-fee", "7.5")).code).toBe(0)
        expect((yield* sends("cancel", "wrong")).out).toMatch(/cancellation is out/)
        expect(yield* pool).toMatchObject([{ maxPriorityFeePerGas: `0x${(7.5e9).toString(16)}` }, { value: "0x0" }])
        yield* devnet.mine(1)
        expect((yield* slow!.wait()).transactionHash).not.toBe(slow!.hash)
        expect(yield* Effect.flip(wrong!.wait())).toMatchObject({ cancelled: true, cancelRequested: true })

        expect(lines((yield* sends("list", "--status", "replaced", "--json")).out)).toMatchObject([
          { key: "wrong", _tag: "Replaced", cancelled: true }
        ])
        expect((yield* sends("cancel", "slow")).out).toMatch(/too late: the send is mined/)
        expect(yield* sends("release", "slow")).toMatchObject({ code: 1, err: expect.stringContaining("was mined") })
        expect((yield* sends("release", "wrong")).code).toBe(0)
        yield* Effect.all([devnet.mine(130), devnet.setAutomine(true)])
        yield* service(once(send({ to, value: 5n }), "wrong"))
        expect(yield* devnet.request("eth_getBalance", [to, "latest"])).toBe("0xa")
        expect(yield* sends("list")).toMatchObject({ code: 0, err: "" })
        expect((yield* sends("explain", "nope")).err).toBe('error: Nothing is out under the key "nope".')
      })
    )

    it.scopedLive("tells of the Outbox's items that are not signed", () =>
      Effect.gen(function* () {
        const { services, env } = yield* setUp()
        const { url, client } = yield* database
        const sends = (...args: Array<string>) => run(["sends", ...args], { ...env, DATABASE_URL: url })
        yield* Effect.gen(function* () {
          for (const key of ["gone", "dear", "dearer"]) yield* Outbox.enqueue(key, { to, value: 10n ** 30n })
          yield* Outbox.cancel("gone")
          expect(yield* sends("list", "--status", "pending")).toEqual({
            code: 0,
            out: "There are no such sends.",
            err: expect.stringContaining('2 open items, and the oldest is "dear"')
          })
          expect((yield* sends("list", "--status", "mined")).err).toBe("")
          expect((yield* sends("explain", "gone")).out).toMatch(/^Cancelled: /)
          expect((yield* sends("explain", "dear")).out).toMatch(/^Queued: /)
          expect(yield* sends("cancel", "dear")).toMatchObject({
            code: 1,
            err: expect.stringMatching(/waits in the Outbox/)
          })

          yield* Effect.forkScoped(Outbox.run({ accounts: [yield* Account.Account] }))
          const explain = Effect.suspend(() => sends("explain", "dear", "--json"))
          const { out } = yield* Effect.repeat(Effect.delay(explain, "50 millis"), {
            until: ({ out }) => !out.includes("Queued")
          })
          expect(lines(out)).toMatchObject([{ event: "explain", key: "dear", reason: "InsufficientFunds" }])
        }).pipe(
          Effect.scoped,
          Effect.provide([
            services,
            Layer.provide(Outbox.layer({ chainId: 31337 }), client as Layer.Layer<SqlClient, unknown>)
          ])
        )

        const hide = Effect.flatMap(SqlClient, (sql) => sql`ALTER TABLE effect_web3_outbox RENAME TO hidden`)
        yield* Effect.provide(hide, client as Layer.Layer<SqlClient, unknown>)
        expect(yield* sends("explain", "dear")).toMatchObject({
          code: 1,
          err: expect.stringMatching(/Cannot read the Outbox/)
        })
      })
    )
  })
}

it.scopedLive("answers Locked for a file in use, and asks before it spends on a real chain", () =>
  Effect.gen(function* () {
    const { services, env, pool } = yield* setUp(5)
    const path = join(yield* tempDirectory, "sends.log")
    const sends = (...args: Array<string>) => run(["sends", ...args, "--journal", path], env)
    const { hash } = yield* Effect.gen(function* () {
      const pending = yield* once(submit({ to, value: 5n }), "a\u001b[2Jb")
      expect(lines((yield* sends("list", "--json")).out)[0].error.message).toMatch(/Locked|open in another process/)
      return pending
    }).pipe(Effect.provide([services, Journal.layerFile(path)]))
    expect((yield* sends("list")).out).toMatch(/\nab +pending/)
    expect(yield* sends("speed-up", "a\u001b[2Jb")).toMatchObject({ code: 1, err: expect.stringContaining("--yes") })
    expect(yield* pool).toMatchObject([{ hash }])
    expect((yield* sends("speed-up", "a\u001b[2Jb", "--yes")).code).toBe(0)
    expect((yield* pool)[0].hash).not.toBe(hash)
  })
)

it.scopedLive("says what is wrong with its arguments, and makes no Journal", () =>
  Effect.gen(function* () {
    const folder = yield* tempDirectory
    const [path, missing] = [join(folder, "sends.log"), join(folder, "sneds.log")]
    yield* Effect.scoped(Layer.build(Journal.layerFile(path)))
    for (const [args, problem, expected = 1] of [
      [["list"], /Give --journal/],
      [["list", "--journal", missing], /no Journal that can be read/],
      [["list", "--journal", `file:${missing}`], /no Journal that can be read/],
      [["list", "--journal", "mysql://me:hunter2@localhost/db"], /a path, a file: URL or a postgres: URL/],
      [["list", "--journal", path, "--from", "0x12"], /Invalid from/],
      [["cancel", "--journal", path], /needs the key/, 2],
      [["list", "--journal", path, "--max-fee", "1"], /Only speed-up/, 2],
      [["explain", "nope", "--journal", path], /Nothing is out under the key "nope"/]
    ] as const) {
      const { code, err } = yield* run(["sends", ...args])
      expect([code, err]).toEqual([expected, expect.stringMatching(problem)])
      expect(err).not.toContain("hunter2")
    }
    expect(existsSync(missing)).toBe(false)
  })
)
