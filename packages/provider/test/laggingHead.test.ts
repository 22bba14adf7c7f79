import { expect, it } from "@effect/vitest"
import { Logs, Provider } from "@effect-web3/provider"
import { Effect, Fiber, Stream } from "effect"
import { contract, gateway, Network } from "./support/gateway.js"
import { inVirtualTime } from "./support/time.js"

it("waits for a head that is far below the finalized block, and does not read in circles", async () => {
  const network = new Network(12_000)
  network.mineMany(200)
  let isLagging = false
  let requests = 0
  const program = Effect.gen(function* () {
    const { request } = yield* Provider.Provider
    const node = Provider.layerTransport((method, params: any) => {
      requests++
      // Without this pause, a loop that never waits would stop the clock.
      return Effect.delay(request(method, isLagging && params[0] === "latest" ? ["0x0", false] : params), 1)
    })
    const stream = Logs.stream({ address: contract(0), confirmations: "finalized" })
    const first = yield* Effect.fork(Effect.provide(Effect.flatten(Stream.runHead(stream)), node))
    yield* Effect.sleep("5 seconds")
    network.mineMany(140, (number) => (number === 270 ? [{ address: contract(0) }] : []))
    isLagging = true
    yield* Effect.sleep("5 seconds")
    network.mineMany(20)
    requests = 0
    yield* Effect.sleep("30 seconds")
    const whileLagging = requests
    isLagging = false
    return [whileLagging, (yield* Fiber.join(first)).log.blockNumber]
  })
  const [whileLagging, blockNumber] = await inVirtualTime(Effect.provide(program, gateway(network).layer))
  expect(whileLagging).toBeLessThan(100)
  expect(blockNumber).toBe(270n)
})
