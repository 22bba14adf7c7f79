import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Account } from "@effect-web3/account"
import { Provider } from "@effect-web3/provider"
import { Outbox } from "@effect-web3/sql"
import { type Params, withParam } from "@effect-web3/transaction"
import { Context, Effect, Exit, type Fiber, Layer, Option, Redacted, type Scope } from "effect"
import { hasPostgres, postgresUrl, sqliteUrl } from "~test/databases"
import { eventually, listener, rig } from "../../send/test/rig.js"

export const clientAt = (url: string): Layer.Layer<SqlClient, unknown> =>
  url.startsWith("file:") ? LibsqlClient.layer({ url }) : PgClient.layer({ url: Redacted.make(url) })

export const outboxAt = (url: string, chainId = 31337) =>
  Layer.provideMerge(Outbox.layer({ chainId, pollInterval: "20 millis" }), clientAt(url))

export const databases: ReadonlyArray<readonly [string, Effect.Effect<string, never, Scope.Scope>]> = [
  ["SQLite", sqliteUrl],
  ...(hasPostgres() ? [["PostgreSQL", postgresUrl] as const] : [])
]

export const statusOf = (key: string) => Effect.map(Outbox.status(key), Option.getOrThrow<any>)

export const until = (key: string, test: (status: any) => boolean) => eventually(Effect.delay(statusOf(key), 15), test)

export const ended = (key: string) => until(key, ({ _tag }) => _tag !== "Queued" && _tag !== "Pending")

/** A node behind a proxy, and an Outbox. Each worker has a Provider of its own, as a replica would. */
export const outboxRig = (database: Effect.Effect<string, never, Scope.Scope>, options = {}) =>
  Effect.gen(function* () {
    const node = yield* rig("key", { slotsPerEpoch: 1, ...options })
    const url = yield* database
    const context = yield* Layer.build(outboxAt(url))
    const accounts = yield* Effect.forEach(node.devnet.accounts, ({ privateKey }) => Account.fromPrivateKey(privateKey))
    const { warnings, listen } = listener()
    const worker = (
      payers: ReadonlyArray<Account.Account>,
      params: Params = {},
      around = (run: Effect.Effect<never, unknown, any>) => run
    ) =>
      around(Outbox.run({ accounts: payers, lease: "2 seconds" })).pipe(
        withParam(() => ({ confirmations: 0, ...params })),
        Effect.provide(Provider.layer({ url: node.proxy.url, pollInterval: "30 millis" })),
        Effect.provide(context),
        listen,
        Effect.onExit((exit) =>
          Exit.isInterrupted(exit) ? Effect.void : Effect.sync(() => console.error(String(exit)))
        ),
        Effect.forkScoped
      ) as Effect.Effect<Fiber.Fiber<never, unknown>, never, Scope.Scope>
    return {
      ...node,
      url,
      sql: Context.get(context, SqlClient),
      a: accounts[0]!,
      b: accounts[1]!,
      c: accounts[2]!,
      warnings,
      worker,
      context
    }
  })

export type OutboxRig = Effect.Effect.Success<ReturnType<typeof outboxRig>>
