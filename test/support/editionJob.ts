// Writes every stored format in FOLDER, and says what it had to do. `editions.effect4.ts` runs it on each edition in turn.
import { join } from "node:path"
import { LibsqlClient } from "@effect/sql-libsql"
import { Effect, Layer } from "effect"
import {
  Account,
  type Address,
  Blocks,
  Checkpoints,
  Deploy,
  Eth,
  Journal,
  once,
  Provider,
  send,
  withParam
} from "effect-web3"
import { Outbox, SqlCheckpoints, SqlJournal } from "effect-web3/sql"

const { FOLDER, KEY, ROUNDS, RPC_URL, TO } = process.env as Record<
  "FOLDER" | "KEY" | "ROUNDS" | "RPC_URL" | "TO",
  string
>
const to = TO as Address
const rounds = [...Array(Number(ROUNDS)).keys()]

const payAll = (value: bigint) => Effect.forEach(rounds, (round) => once(send({ to, value }), `${value}:${round}`))

const queueAll = Effect.forEach(rounds, (round) =>
  Effect.zipRight(
    Outbox.enqueue(`item:${round}`, { to, value: 100n }),
    Effect.repeat(Effect.delay(Outbox.status(`item:${round}`), "20 millis"), {
      until: (status) => status._tag === "Some" && status.value._tag === "Confirmed"
    })
  )
)

const deployAll = Effect.forEach(rounds, (round) => Deploy.step(`step${round}`, send({ to, value: 1000n })))

const job = Effect.gen(function* () {
  yield* Effect.provide(payAll(1n), Journal.layerFile(join(FOLDER, "journal")))
  yield* Effect.provide(payAll(10n), SqlJournal.layer)
  const worker = withParam(Outbox.run({ accounts: [yield* Account.Account] }), { confirmations: 0 })
  yield* Effect.provide(Effect.raceFirst(queueAll, worker), Outbox.layer({ chainId: 31337 }))
  yield* Deploy.run(deployAll, { directory: join(FOLDER, "deployments") })

  const blocks: Array<number> = []
  const source = Blocks.stream({ fromBlock: 1n, toBlock: yield* Eth.blockNumber })
  yield* Checkpoints.consume("blocks", source, (events) =>
    Effect.sync(() => blocks.push(...events.map(({ block }) => Number(block.number))))
  ).pipe(Effect.provide(SqlCheckpoints.layer))
  console.log(JSON.stringify({ blocks, isEffect4: "~effect/Effect" in Eth.blockNumber }))
})

await Effect.runPromise(
  Effect.provide(
    job,
    Layer.mergeAll(
      Provider.layer({ url: RPC_URL, pollInterval: "20 millis" }),
      Account.layerPrivateKey(KEY),
      LibsqlClient.layer({ url: `file:${join(FOLDER, "database")}` })
    )
  )
)
