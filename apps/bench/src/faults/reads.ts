import { Effect, Either, Option } from "effect"
import type { Address } from "effect-web3"
import { FaultProxy } from "effect-web3/devnet"
import { type Client, idOf } from "./clients.js"
import { becomes, type Scenario, type Stage, settled, type Verdict } from "./stage.js"

export const emitter = "0x00000000000000000000000000000000000e0001"
// PUSH0 PUSH0 LOG0: each call emits one log.
export const emitterCode = "0x5f5fa0"

type Logs = Array<Parameters<typeof idOf>[0]>

export const emit = ({ devnet }: Stage, count: number) =>
  Effect.replicateEffect(
    Effect.flatMap(
      devnet.request("eth_sendTransaction", [{ from: devnet.accounts[1].address, to: emitter, gas: "0xffff" }]),
      (hash) => becomes(Effect.map(devnet.request("eth_getTransactionReceipt", [hash]), Boolean))
    ),
    count
  )

/** Follows the emitter. The verdict compares what the library's events add up to with the chain. */
export const follow = (
  stage: Stage,
  client: Client,
  fromBlock: bigint,
  { others = [] as ReadonlyArray<Address>, mayRefuse = false } = {}
) => {
  const held = new Set<string>()
  let hasEnded = false
  client.follow(
    others.length > 0 ? [...others, emitter] : emitter,
    fromBlock,
    ({ id, isRemoved }) => void (isRemoved ? held.delete(id) : held.add(id)),
    () => {
      hasEnded = true
    }
  )
  const compare = Effect.map(
    stage.devnet.request<Logs>("eth_getLogs", [{ address: emitter, fromBlock: "0x0" }]),
    (logs): Verdict => {
      const found = logs.filter((log) => held.has(idOf(log))).length
      const orphans = held.size - found
      // It may refuse what the node cannot serve, if it says so before it skips anything.
      if (mayRefuse && hasEnded && held.size === 0) return { isRight: true, text: "an error, and nothing skipped" }
      return {
        isRight: found === logs.length && orphans === 0,
        text: `${found} of ${logs.length}${orphans ? `, and ${orphans} orphaned` : ""}`
      }
    }
  )
  return Effect.andThen(becomes(Effect.map(compare, ({ isRight }) => isRight)), compare)
}

/** The library is following, and has seen two events, when the fault comes. */
const live = (
  name: string,
  transport: "url" | "wsUrl",
  fault: (stage: Stage) => Effect.Effect<unknown, unknown, never>
): Scenario => ({
  name,
  play: (stage) =>
    Effect.gen(function* () {
      yield* stage.devnet.setCode(emitter, emitterCode)
      const verdict = follow(stage, yield* stage.connect(stage.proxy[transport]), 0n)
      yield* Effect.all([
        Effect.sleep("1 second"),
        emit(stage, 2),
        verdict,
        fault(stage),
        Effect.sleep("1 second"),
        emit(stage, 2)
      ])
      return yield* verdict
    })
})

export const read = (name: string, prepare: (stage: Stage) => ReturnType<Stage["connect"]>): Scenario => ({
  name,
  play: (stage) =>
    Effect.gen(function* () {
      const told = yield* settled((yield* prepare(stage)).balance(stage.devnet.accounts[2].address))
      const isRight = Option.exists(told, Either.isRight)
      return { isRight, text: isRight ? "the answer" : Option.isNone(told) ? "still waiting" : "an error" }
    })
})

export const readScenarios: ReadonlyArray<Scenario> = [
  live("20 events are mined while the WebSocket is down", "wsUrl", (stage) =>
    Effect.scoped(Effect.all([stage.proxy.refuse, stage.proxy.cutAll, emit(stage, 20)]))
  ),
  live("20 events are mined while HTTP is down", "url", (stage) =>
    Effect.scoped(Effect.all([stage.proxy.refuse, stage.proxy.cutAll, emit(stage, 20)]))
  ),
  live("a reorg removes two events, on a node that sends no removed logs", "url", (stage) => stage.devnet.reorg(2)),
  {
    name: "history is longer than the provider's range limit",
    play: (stage) =>
      Effect.gen(function* () {
        yield* stage.devnet.setCode(emitter, emitterCode)
        yield* Effect.replicateEffect(Effect.andThen(emit(stage, 2), stage.devnet.mine(30)), 10)
        yield* stage.proxy.intercept(["eth_getLogs", "eth_newFilter"], (call) => {
          const [{ fromBlock, toBlock }] = call.params as [Record<string, string>]
          const isTooWide = (Number(toBlock) || 320) - Number(fromBlock) > 100
          return isTooWide ? FaultProxy.error({ message: "exceed maximum block range: 100" }) : call.forward()
        })
        return yield* follow(stage, yield* stage.connect(), 1n)
      })
  },
  read("a read is rate-limited three times", (stage) => {
    const limited = () => FaultProxy.http({ status: 429, headers: { "retry-after": "1" } })
    return Effect.andThen(stage.proxy.intercept("eth_getBalance", limited, { times: 3 }), stage.connect())
  }),
  read("a read gets two answers of 502", (stage) =>
    Effect.andThen(
      stage.proxy.intercept("eth_getBalance", () => FaultProxy.http({ status: 502 }), { times: 2 }),
      stage.connect()
    )
  ),
  read("the first of two URLs is down", (stage) =>
    Effect.andThen(stage.proxy.refuse, stage.connect(stage.proxy.url, stage.devnet.url))
  )
]
