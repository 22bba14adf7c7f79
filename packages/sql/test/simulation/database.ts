// A real SQLite in memory. Each process has a client of its own, whose statements are slow and fail as the world says.
import * as Reactivity from "@effect/experimental/Reactivity"
import * as SqlClient from "@effect/sql/SqlClient"
import type { Connection } from "@effect/sql/SqlConnection"
import { SqlError } from "@effect/sql/SqlError"
import * as Statement from "@effect/sql/Statement"
import { Effect } from "effect"
import Database from "libsql"
import type { World } from "../../../send/test/simulation/world.js"

export const makeDatabase = (world: World) =>
  Effect.gen(function* () {
    const database = yield* Effect.acquireRelease(
      Effect.sync(() => new Database(":memory:")),
      (database) => Effect.sync(() => database.close())
    )
    const lock = yield* Effect.makeSemaphore(1)
    const prepared = new Map<string, Database.Statement<Array<unknown>>>()
    const run = (sql: string, params: ReadonlyArray<unknown>) =>
      Effect.sync((): Array<any> => {
        if (/^PRAGMA (busy|wal)/.test(sql)) return []
        const statement = prepared.get(sql) ?? prepared.set(sql, database.prepare(sql)).get(sql)!
        return statement.all([...params])
      }).pipe(Effect.catchAllDefect((cause) => Effect.fail(new SqlError({ cause }))))

    const lost = new SqlError({ cause: Object.assign(new Error("lost"), { code: "ECONNRESET" }) })
    const mayFail = Effect.suspend(() => (world.fault(1) ? Effect.fail(lost) : Effect.void))
    const mayLag = Effect.suspend(() => (world.fault(10) ? world.latency : Effect.void))
    const connection = (execute: typeof run) =>
      ({ execute, executeUnprepared: execute, executeRaw: execute }) as unknown as Connection

    const client = (isShaky: boolean) => {
      const shake = <A>(effect: Effect.Effect<A, SqlError>) =>
        isShaky ? Effect.all([mayLag, mayFail, effect, mayLag, mayFail]).pipe(Effect.map((all) => all[2])) : effect
      const alone = connection((sql, params) =>
        sql.startsWith("PRAGMA") ? run(sql, params) : shake(lock.withPermits(1)(run(sql, params)))
      )
      const inTransaction = connection((sql, params) => {
        if (!isShaky || /^(ROLLBACK|BEGIN)/.test(sql)) return run(sql, params)
        return sql === "COMMIT" ? Effect.zipLeft(run(sql, params), mayFail) : Effect.zipRight(mayFail, run(sql, params))
      })
      return SqlClient.make({
        acquirer: Effect.succeed(alone),
        transactionAcquirer: Effect.as(
          Effect.acquireRelease(lock.take(1), () => lock.release(1)),
          inTransaction
        ),
        compiler: Statement.makeCompilerSqlite(),
        spanAttributes: []
      }).pipe(Effect.provide(Reactivity.layer))
    }
    return { steady: client(false), shaky: client(true) }
  })
