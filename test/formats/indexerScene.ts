// An Indexer on a Watchlist from events and a named one, which the samples stop at block 30, before a fork.
import { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"
import { Logs, Source, Watchlist } from "effect-web3"
import { Indexer, SqlCheckpoints } from "effect-web3/sql"
import { contract, gateway, Network } from "../../packages/provider/test/support/gateway.js"

export const [factory, pool, customer] = [contract(0), contract(1), contract(2)]
export const customers = Watchlist.named("customers")

export const beforeFork = () => {
  const network = new Network(12_000)
  const emitters: Record<number, `0x${string}`> = { 2: factory, 5: pool, 28: customer, 29: pool }
  network.mineMany(30, (number) => (emitters[number] ? [{ address: emitters[number] }] : []))
  return network
}

export const index = (network: Network) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    const options = { fromBlock: 0n, toBlock: "latest", reorgDepth: 4 } as const
    const pools = Watchlist.fromEvents(Logs.stream({ address: factory, ...options }), () => pool)
    const source = Source.merge(
      Logs.stream({ address: pools, ...options }),
      Logs.stream({ address: customers, ...options })
    )
    yield* Indexer.run("sample", source, { tables: ["seen"] }, (events) =>
      Effect.forEach(
        events,
        ({ log }) => sql`INSERT INTO seen VALUES (${log.address}, ${` ${log.blockNumber}`})
          ON CONFLICT (address) DO UPDATE SET blocks = seen.blocks || excluded.blocks`
      )
    )
  }).pipe(Effect.provide([SqlCheckpoints.layer, gateway(network).layer]))
