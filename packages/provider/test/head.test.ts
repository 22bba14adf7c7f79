import { describe, expect, it } from "@effect/vitest"
import { Eth, Head, Logs, Provider, ProviderState } from "@effect-web3/provider"
import { Clock, Context, Effect, Fiber, Option, Stream, TestClock, Tracer } from "effect"
import { emitter, ModelChain, outage } from "./support/modelChain.js"
import { inVirtualTime } from "./support/time.js"

const listen = (seen: Array<bigint>, each: Effect.Effect<void> = Effect.void) =>
  Effect.fork(
    Stream.runForEach(Head.changes, (head) =>
      Effect.andThen(
        Effect.sync(() => seen.push(head.number)),
        each
      )
    )
  )

describe("the head tracker", () => {
  it("costs an idle chain as many requests for 1,000 waiters and streams as for one", async () => {
    const idleRequests = (listeners: number) => {
      const chain = new ModelChain()
      return Effect.gen(function* () {
        for (let at = 0; at < listeners; at++) {
          yield* at % 4 === 3 ? Effect.fork(Stream.runDrain(Logs.stream({ address: emitter }))) : listen([])
        }
        yield* Effect.sleep("1500 millis")
        const before = chain.calls.length
        yield* Effect.sleep("1 minute")
        return chain.calls.length - before
      }).pipe(Effect.provide(chain.layer()), inVirtualTime)
    }
    expect([await idleRequests(1), await idleRequests(1000)]).toEqual([60, 60])
  })

  it.effect("gives the current head, then equal and lower ones too, and stops with its last listener", () => {
    const chain = new ModelChain()
    chain.mineMany(5)
    return Effect.gen(function* () {
      const [seen, slow]: [Array<bigint>, Array<bigint>] = [[], []]
      const fibers = [yield* listen(seen), yield* listen(slow, Effect.sleep("10 seconds"))]
      for (const [undone, mined] of [
        [0, 0],
        [0, 1],
        [1, 1],
        [3, 0],
        [0, 0]
      ] as const) {
        chain.rollback(undone)
        chain.mineMany(mined)
        yield* TestClock.adjust("1 second")
      }
      yield* TestClock.adjust("20 seconds")
      expect(seen).toEqual([5n, 6n, 6n, 3n])
      expect(slow).toEqual([5n, 3n])

      yield* Fiber.interruptAll(fibers)
      const before = chain.calls.length
      chain.mine()
      yield* TestClock.adjust("20 seconds")
      expect(chain.calls.length).toBe(before)
      expect(yield* Stream.runHead(Head.changes)).toMatchObject({ value: { number: 4n } })
    }).pipe(Effect.provide(chain.layer()))
  })

  it("looks at once when asked, and rides out failures", () => {
    const chain = new ModelChain()
    let isDown = false
    const node = Provider.layerTransport((method, params) =>
      Effect.suspend(() => (isDown ? outage(method) : chain.answer(method, params)))
    )
    return Effect.gen(function* () {
      const seen: Array<bigint> = []
      yield* listen(seen)
      yield* Effect.sleep(10)
      chain.mine()
      yield* Effect.replicateEffect(Head.refresh, 50)
      yield* Effect.sleep(10)
      expect([seen, chain.calls.length]).toEqual([[0n, 1n], 2])
      isDown = true
      chain.mine()
      yield* Effect.sleep("1 minute")
      isDown = false
      yield* Effect.sleep("5 seconds")
      expect(seen).toEqual([0n, 1n, 2n])
    }).pipe(Effect.provide(node), inVirtualTime)
  })
})

describe("after a receipt", () => {
  const behindBalancer =
    <E>(test: (chain: ModelChain, lagFor: (answers: number) => void) => Effect.Effect<void, E, Provider.Provider>) =>
    () => {
      const chain = new ModelChain()
      chain.mineMany(10)
      let stale = 0
      const node = Provider.layerTransport((method, params) =>
        Effect.suspend(() => chain.answer(method, params, stale-- > 0 ? chain.blocks.slice(0, -3) : undefined))
      )
      const lagFor = (answers: number) => {
        stale = answers
      }
      return inVirtualTime(Effect.provide(Effect.andThen(Head.observe(10n), test(chain, lagFor)), node))
    }
  const blockRead = Eth.getBalance(emitter)

  it(
    "reads see its block, though the node lags",
    behindBalancer((_, lagFor) =>
      Effect.gen(function* () {
        for (const read of [
          blockRead,
          Eth.blockNumber,
          Effect.map(Eth.getBlockByNumber("latest"), (b) => Option.getOrThrow(b).number)
        ]) {
          lagFor(7)
          expect(yield* read).toBe(10n)
        }
        expect(yield* Eth.getBalance(emitter, 2n)).toBe(2n)
      })
    )
  )

  it(
    "reads see newer blocks at once, share one extra request, and after a minute need none",
    behindBalancer((chain) =>
      Effect.gen(function* () {
        chain.mine()
        expect(new Set(yield* Effect.replicateEffect(blockRead, 20, { concurrency: 20 }))).toEqual(new Set([11n]))
        expect(chain.calls.length).toBe(21)
        yield* Effect.sleep("61 seconds")
        yield* blockRead
        expect(chain.calls.length).toBe(22)
      })
    )
  )

  it(
    "reads give up on a block that is gone, once",
    behindBalancer((chain) =>
      Effect.gen(function* () {
        chain.rollback(4)
        expect(yield* blockRead).toBe(6n)
        const waited = yield* Clock.currentTimeMillis
        expect(waited).toBeLessThanOrEqual(5000)
        expect(yield* blockRead).toBe(6n)
        expect(yield* Clock.currentTimeMillis).toBe(waited)
      })
    )
  )
})

describe("ProviderState", () => {
  it("is built once for each Provider, apart from its callers, and ends with it", () => {
    const Param = Context.GenericTag<string>("Param")
    const events: Array<unknown> = []
    const state = ProviderState.make(
      Effect.gen(function* () {
        events.push([yield* Effect.serviceOption(Param), yield* Effect.serviceOption(Tracer.ParentSpan)])
        yield* Effect.sleep("1 second")
        yield* Effect.forkScoped(Effect.onInterrupt(Effect.never, () => Effect.sync(() => events.push("ended"))))
        return {}
      })
    )
    const use = Effect.gen(function* () {
      yield* Effect.timeoutOption(state, 10)
      const [first, second] = yield* Effect.all([state, state], { concurrency: 2 })
      expect(first).toBe(second)
      yield* Effect.sleep(10)
      return first
    }).pipe(Effect.provide(new ModelChain().layer()), Effect.provideService(Param, "x"), Effect.withSpan("caller"))
    return inVirtualTime(
      Effect.gen(function* () {
        expect(yield* use).not.toBe(yield* use)
        const once = [[Option.none(), Option.none()], "ended"]
        expect(events).toEqual([...once, ...once])
      })
    )
  })
})
