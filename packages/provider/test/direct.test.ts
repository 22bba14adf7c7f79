import { expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Eth, Provider } from "@effect-web3/provider"
import { Effect, Fiber } from "effect"
import { testNode } from "~test/node"

const holder = `0x${"11".repeat(20)}` as const

it.scopedLive("goes through a wrapper that is a class, or a Proxy of the function", () =>
  Effect.gen(function* () {
    const provider = yield* Provider.make((yield* testNode()).url)
    const seen: Array<string> = []
    const method = {
      ...provider,
      inner: provider,
      request(name: string, params: any) {
        return Effect.zipRight(
          Effect.sync(() => seen.push(name)),
          this.inner.request(name, params)
        )
      }
    }
    const request = new Proxy(provider.request, { apply: (_, __, [name, params]) => method.request(name, params) })
    for (const wrapper of [method, { ...provider, request }]) {
      yield* Effect.provideService(Effect.all([Eth.getBalance(holder), Eth.gasPrice]), Provider.Provider, wrapper)
    }
    expect(seen).toEqual(["eth_getBalance", "eth_gasPrice", "eth_getBalance", "eth_gasPrice"])
  })
)

it.scopedLive("drops a queued read when it is interrupted, and not only after its finalizers", () =>
  Effect.gen(function* () {
    const proxy = yield* FaultProxy.make((yield* testNode()).url)
    const provider = yield* Provider.make({ url: proxy.url, batch: { size: 2, wait: "1 hour" } })
    // The first fills the batch, which leaves without the read, and the next two make another.
    const later = Effect.replicateEffect(Eth.gasPrice, 3, { concurrency: 3 })
    yield* Effect.gen(function* () {
      const reading = yield* Effect.fork(Effect.ensuring(Eth.getBalance(holder), Effect.orDie(later)))
      yield* Effect.repeat(Effect.zipRight(Effect.yieldNow(), Fiber.status(reading)), {
        until: ({ _tag }) => _tag === "Suspended"
      })
      yield* Fiber.interrupt(reading)
    }).pipe(Effect.provideService(Provider.Provider, provider))
    expect(yield* proxy.counts).toEqual({ eth_gasPrice: 3 })
  })
)
