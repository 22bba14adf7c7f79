// CPU time for each block of 1,000 live streams: node --import tsx packages/provider/test/measure/live.ts
import { Logs } from "@effect-web3/provider"
import { Effect, Stream } from "effect"
import { contract, gateway, Network } from "../support/gateway.js"
import { inVirtualTime } from "../support/time.js"

const [streams, blocks] = [1000, 100]

/** The model node runs in this process, so its time is counted too. */
const measure = (eventsPerBlock: number) => {
  const network = new Network(2000)
  const { calls, layer } = gateway(network)
  let seen = 0
  const emitted = (number: number) =>
    Array.from({ length: eventsPerBlock }, (_, at) => ({ address: contract((number * 7 + at) % streams) }))
  const mine = Effect.andThen(
    Effect.sync(() => network.mineMany(1, emitted)),
    Effect.sleep("2 seconds")
  )
  return Effect.gen(function* () {
    for (let at = 0; at < streams; at++) {
      yield* Effect.fork(Stream.runForEach(Logs.stream({ address: contract(at) }), () => Effect.sync(() => seen++)))
    }
    yield* Effect.andThen(Effect.sleep("1 second"), Effect.replicateEffect(mine, 20))
    const [cpu, requests, events] = [process.cpuUsage(), calls.length, seen]
    yield* Effect.replicateEffect(mine, blocks)
    const { system, user } = process.cpuUsage(cpu)
    const each = (total: number) => (total / blocks).toFixed(1)
    console.log(
      `each block: ${each(seen - events)} events, ${each((system + user) / 1000)} ms of CPU, ${each(calls.length - requests)} requests`
    )
  }).pipe(Effect.provide(layer), inVirtualTime)
}

for (const eventsPerBlock of [10, 1000]) await measure(eventsPerBlock)
