// What following the head costs with a long Watchlist. Run: scripts/with-postgres.sh npx tsx packages/sql/bench/watchlist.ts 1000000
import { Checkpoints, Transfers, Watchlist } from "@effect-web3/provider"
import { SqlCheckpoints } from "@effect-web3/sql"
import { Console, Effect, Layer, Schedule } from "effect"
import { postgresUrl } from "~test/databases"
import { contract, gateway, Network } from "../../provider/test/support/gateway.js"
import { word } from "../../provider/test/support/modelChain.js"
import { clientAt } from "../test/outboxRig.js"

const length = Number(process.argv[2] ?? 1_000_000)
const [warmUp, blocks] = [5, 30]
const customers = Watchlist.named("customers")
const transfer = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"

const network = new Network(12_000)
const { calls, layer } = gateway(network)

/** A hundred transfers, of which ten go to customers. */
const mine = () =>
  network.mine(
    Array.from({ length: 100 }, (_, at) => ({
      address: contract(0),
      topics: [transfer, word(1), word(at < 10 ? length - at : 2 * length + at)]
    }))
  )

const measure = Effect.gen(function* () {
  for (let first = 0; first < length; first += 10_000) {
    yield* Watchlist.add(
      customers,
      Array.from({ length: 10_000 }, (_, at) => contract(first + at))
    )
  }
  let seen = 0
  const count = (events: ReadonlyArray<unknown>) => Effect.sync(() => (seen += events.length))
  yield* Effect.forkScoped(Checkpoints.consume("deposits", Transfers.stream({ to: customers, fromBlock: 1n }), count))
  const caughtUp = Effect.repeat(Effect.void, {
    until: () => seen === 10 * network.head,
    schedule: Schedule.spaced("5 millis")
  })
  const step = Effect.zipRight(Effect.sync(mine), caughtUp)
  yield* Effect.replicateEffect(step, warmUp)
  const before = calls.length
  yield* Effect.replicateEffect(step, blocks)
  const requests = calls.slice(before).filter(({ params }) => params[0] !== "latest").length / blocks
  const peak = process.resourceUsage().maxRSS / 1024
  yield* Console.log(
    `${length} addresses: ${requests.toFixed(2)} requests a block beside the polls, ${peak.toFixed(0)} MB at most`
  )
})

await Effect.flatMap(postgresUrl, (url) =>
  Effect.provide(Effect.scoped(measure), [Layer.provide(SqlCheckpoints.layer, clientAt(url)), layer])
).pipe(Effect.scoped, Effect.runPromise)
