// Credits transfers to one account into SQL. With DIE, it kills itself in or after the transaction of its second block.
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { Polkadot, Ss58 } from "@effect-web3/polkadot"
import { Checkpoints } from "@effect-web3/provider"
import { SqlCheckpoints } from "@effect-web3/sql"
import { Effect, Schema } from "effect"

const { ACCOUNT, DATABASE, DIE, NODE, TO_BLOCK } = process.env as Record<string, string>

const Transfer = Schema.Struct({ to: Schema.String, amount: Schema.BigIntFromSelf })

const program = Effect.gen(function* () {
  const sql = yield* SqlClient
  const store = yield* SqlCheckpoints.make({ lease: "1 second" })
  let blocks = 0
  const dieAt = (stage: string) =>
    Effect.sync(() => DIE === stage && blocks === 2 && process.kill(process.pid, "SIGKILL"))
  const mortal: Checkpoints.Checkpoints = {
    ...store,
    claim: (name) =>
      Effect.map(store.claim(name), (claim) => ({
        ...claim,
        commit: (checkpoint, work) => Effect.tap(claim.commit(checkpoint, work), () => dieAt("after"))
      }))
  }

  const credit = ({ blockNumber, data, extrinsicHash }: Polkadot.FinalizedEvent) =>
    Effect.gen(function* () {
      const { amount, to } = yield* Schema.decodeUnknown(Transfer)(data)
      if (!Ss58.equals(to, ACCOUNT!)) return
      yield* sql`INSERT INTO credits VALUES (${blockNumber}, ${extrinsicHash}, ${String(amount)})`
      yield* dieAt("inside")
    })

  const transfers = Polkadot.events({
    pallet: "Balances",
    names: ["Transfer"],
    fromBlock: 0,
    toBlock: Number(TO_BLOCK)
  })
  yield* Checkpoints.consume("deposits", transfers, (events) => {
    blocks++
    return Effect.forEach(events, credit)
  }).pipe(Effect.provideService(Checkpoints.Checkpoints, mortal))
})

await Effect.runPromise(
  Effect.provide(program, [LibsqlClient.layer({ url: DATABASE! }), Polkadot.layer({ url: NODE!, pollInterval: 100 })])
)
