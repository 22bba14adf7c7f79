// Pays sixty keys, each a bit of the recipient's balance, so that the balance shows any that is missing or doubled.
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Account } from "@effect-web3/account"
import { Provider } from "@effect-web3/provider"
import { once, send } from "@effect-web3/send"
import { SqlJournal } from "@effect-web3/sql"
import { Console, Effect, Layer, Redacted } from "effect"

const { DATABASE_URL, RPC_URL, KEY, TO } = process.env as Record<string, any>
const database = DATABASE_URL.startsWith("file:")
  ? LibsqlClient.layer({ url: DATABASE_URL })
  : PgClient.layer({ url: Redacted.make(DATABASE_URL) })
const bits = Array.from({ length: 60 }, (_, bit) => BigInt(bit))
const pay = (bit: bigint) =>
  send({ to: TO, value: 1n << bit }).pipe(once(`bit:${bit}`), Effect.andThen(Console.log("paid")))

await Effect.forEach(bits, pay, { concurrency: 8 }).pipe(
  Effect.provide([
    Account.layerPrivateKey(KEY),
    Provider.layer({ url: RPC_URL, pollInterval: "50 millis" }),
    Layer.provide(SqlJournal.layer, database)
  ]),
  Effect.runPromise
)
