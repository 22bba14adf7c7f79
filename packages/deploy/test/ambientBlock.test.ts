import { expect, it } from "@effect/vitest"
import { Deploy } from "@effect-web3/deploy"
import { AmbientBlock, Blocks, Eth } from "@effect-web3/provider"
import { send } from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Effect, Option, Stream } from "effect"
import { Counter, script, setUp } from "./support.js"

const stranger = `0x${"77".repeat(20)}` as const
const count = "0x06661abd"

it.scopedLive("withParam's block reaches a user's reads, unless they name their own", () =>
  Effect.gen(function* () {
    const { devnet, run } = yield* setUp()
    const me = devnet.accounts[0].address
    yield* run(
      Effect.gen(function* () {
        const counter = yield* Deploy.contract("Counter", Counter, [1n])
        const to = counter.address
        const deployed = yield* Eth.blockNumber
        yield* counter.write.add(2n)
        yield* send({ to: stranger, value: 5n })
        const state = Effect.all([
          Eth.getBalance(stranger),
          Eth.getTransactionCount(me),
          Effect.map(Eth.getStorageAt(to, 0n), BigInt),
          Effect.map(Eth.call({ to, data: count }), BigInt),
          Effect.map(Eth.getProof(stranger, []), ({ balance }) => balance),
          counter.read.count()
        ])
        const [before, now] = [
          [0n, 1, 1n, 1n, 0n, 1n],
          [5n, 3, 3n, 3n, 5n, 3n]
        ]
        const then = withParam({ block: deployed })
        const { hash } = Option.getOrThrow(yield* Eth.getBlockByNumber(deployed))
        expect(yield* then(state)).toEqual(before)
        expect(yield* withParam(state, { block: hash })).toEqual(before)
        expect(yield* then(withParam(state, { confirmations: 1 }))).toEqual(before)
        expect(yield* then(withParam(state, ({ block: _, ...rest }) => rest))).toEqual(now)
        expect(yield* then(AmbientBlock.ignore(state))).toEqual(now)
        expect(yield* then(Eth.getBalance(stranger, "latest"))).toBe(5n)
        expect(yield* withParam(Eth.getCode(to), { block: 0n })).toBe("0x")
        expect(yield* Effect.flip(withParam(Eth.getCode(to), { block: -1n }))).toMatchObject({
          reason: "InvalidRequest"
        })
      })
    )
  })
)

it.scopedLive("withParam's block reaches no request of a send, a stream or a deploy", () =>
  Effect.gen(function* () {
    const { devnet, events, proxy, run, sent } = yield* setUp()
    yield* devnet.mine()
    const old = {
      blockHash: (yield* devnet.request<any>("eth_getBlockByNumber", ["0x0", false])).hash,
      requireCanonical: true
    }
    const leaks: Array<string> = []
    yield* proxy.intercept("*", ({ forward, method, params }) => {
      if (JSON.stringify(params ?? []).includes("requireCanonical")) leaks.push(method)
      return forward()
    })
    const program = Effect.gen(function* () {
      const counter = yield* Deploy.contract("Counter", Counter, [1n])
      yield* Deploy.step("add", counter.write.add(2n))
      yield* send({ to: stranger, value: 5n })
      yield* Stream.runDrain(Stream.take(Blocks.stream({ fromBlock: 1n }), 2))
    }).pipe(withParam({ block: old }))
    yield* run(program)
    yield* run(program)
    expect(leaks).toEqual([])
    expect(events.filter((event) => event.startsWith("Skipped"))).toHaveLength(2)
    expect([yield* sent, yield* run(script())]).toEqual([4, 3n])
    yield* run(withParam(Eth.getBalance(stranger), { block: old }))
    expect(leaks).toEqual(["eth_getBalance"])
  })
)
