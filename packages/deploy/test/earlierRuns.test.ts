// A run broadcasts only what its own script asks for.
import { rmSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Deploy } from "@effect-web3/deploy"
import { Devnet } from "@effect-web3/devnet"
import type { Address } from "@effect-web3/primitives"
import { send } from "@effect-web3/send"
import { Deferred, Effect } from "effect"
import { setUp } from "./support.js"

const [a, b] = ["0xa", "0xb"].map((digit) => digit.padEnd(42, "0")) as [Address, Address]

const pay = (name: string, to: Address) => Deploy.step(name, send({ to, value: 5n }))

const realChain = Effect.gen(function* () {
  const real = yield* setUp({ chainId: 1 })
  const broadcast: Array<unknown> = []
  yield* real.proxy.intercept("eth_sendRawTransaction", (call) => {
    broadcast.push(call.params)
    return call.forward()
  })
  const balances = Effect.forEach([a, b], (of) =>
    Effect.map(real.devnet.request("eth_getBalance", [of, "pending"]), Number)
  )
  /** Ends a run when it has signed, and before the node has the transaction. */
  const killed = (script: ReturnType<typeof pay>) =>
    Effect.gen(function* () {
      const signed = yield* Deferred.make<void>()
      const fault = yield* real.proxy.intercept("eth_sendRawTransaction", () =>
        Effect.zipRight(Deferred.succeed(signed, undefined), Effect.never)
      )
      yield* Effect.raceFirst(real.runWhole(script), Deferred.await(signed))
      yield* fault.remove
      broadcast.length = 0
    })
  return { ...real, broadcast, balances, killed }
})

it.scopedLive.each(["a fork that says so", "a chain that only has the same id"])(
  "pays nothing that was rehearsed on %s",
  (kind) =>
    Effect.gen(function* () {
      const { balances, broadcast, devnet, file, runWhole } = yield* realChain
      const { url } = yield* Devnet.make(kind.includes("fork") ? { fork: { url: devnet.url } } : { chainId: 1 })
      yield* runWhole(Effect.all([pay("first", a), pay("second", a), pay("third", a), pay("same", b)]), { url })
      rmSync(file)
      yield* runWhole(Effect.all([pay("first", b), pay("other", b), pay("same", b)]))
      expect([yield* balances, broadcast.length]).toEqual([[0, 15], 3])
    })
)

it.scopedLive("leaves alone what a killed run signed for a name that is gone, and pays it once if it comes back", () =>
  Effect.gen(function* () {
    const { balances, broadcast, killed, logs, runWhole } = yield* realChain
    yield* killed(pay("A", a))
    yield* runWhole(pay("B", b))
    expect([yield* balances, broadcast.length]).toEqual([[0, 5], 1])
    expect(logs.join()).toMatch(/An earlier run signed 0x\w{64} with nonce 0/)
    yield* runWhole(Effect.all([pay("B", b), pay("A", a), pay("A", a)]))
    expect(yield* balances).toEqual([5, 5])
  })
)

it.scopedLive("does not broadcast a killed run's send when its name now has other content", () =>
  Effect.gen(function* () {
    const { balances, broadcast, killed, runWhole } = yield* realChain
    yield* killed(pay("A", a))
    expect(yield* Effect.flip(runWhole(pay("A", b)))).toMatchObject({ _tag: "DeployConflict", fields: ["to"] })
    yield* runWhole(pay("A", b), { redo: ["A"] })
    expect([yield* balances, broadcast.length]).toEqual([[0, 5], 1])
  })
)

it.scopedLive("pays once when a reorg took an unrecorded send, and its bytes come back", () =>
  Effect.gen(function* () {
    const { balances, broadcast, devnet, file, runWhole } = yield* realChain
    yield* runWhole(pay("A", a))
    rmSync(file)
    yield* devnet.rollback(1)
    yield* runWhole(pay("A", a))
    yield* Effect.ignore(devnet.request("eth_sendRawTransaction", broadcast[0] as Array<unknown>))
    expect(yield* balances).toEqual([5, 0])
  })
)
