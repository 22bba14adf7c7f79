// An embedded chain and a database for each example to run on.
import { LibsqlClient } from "@effect/sql-libsql"
import { Effect, Layer, Schedule } from "effect"
import { Account, Provider } from "effect-web3"
import { Devnet } from "effect-web3/devnet"

const chain = Layer.unwrap(
  Effect.map(Devnet.make({ blockTime: "200 millis" }), ({ accounts, url }) =>
    Layer.merge(Provider.layer({ url, pollInterval: "100 millis" }), Account.layerPrivateKey(accounts[0].privateKey))
  )
)

export const chainAndDatabase = (name: string) => Layer.merge(chain, LibsqlClient.layer({ url: `file:${name}.db` }))

/** Repeats a query until it has a row. */
export const firstRow = <A, E, R>(query: Effect.Effect<ReadonlyArray<A>, E, R>) =>
  query.pipe(
    Effect.repeat({ schedule: Schedule.spaced("100 millis"), until: (rows) => rows.length > 0 }),
    Effect.map((rows) => rows[0])
  )
