// Answers that ordinary nodes and gateways give, and anvil does not.
import { Effect, Either, Option, type Scope } from "effect"
import type { Address } from "effect-web3"
import { FaultProxy } from "effect-web3/devnet"
import { emit, emitter, emitterCode, follow, read } from "./reads.js"
import { type Scenario, type Stage, settled } from "./stage.js"

type Raw = Record<string, unknown>
type Fault = (stage: Stage) => Effect.Effect<unknown, unknown, Scope.Scope>

const queryOf = (call: FaultProxy.Call) => call.params[0] as Raw

/** A node's filters show the same logs as its queries. */
const rewriteLogs = ({ proxy }: Stage, rewrite: (logs: Array<Raw>) => unknown) =>
  proxy.intercept(["eth_getLogs", "eth_getFilterLogs", "eth_getFilterChanges"], (call) =>
    Effect.map(call.forward<Array<Raw>>(), rewrite)
  )

const hideReceipts = (stage: Stage, isHidden: (block: number) => boolean) =>
  Effect.all([
    rewriteLogs(stage, (logs) => logs.filter((log) => !isHidden(Number(log.blockNumber)))),
    stage.proxy.intercept(["eth_getBlockReceipts", "eth_getTransactionReceipt"], (call) =>
      Effect.map(call.forward<Raw | null>(), (found) =>
        [found ?? []].flat().some((receipt) => isHidden(Number(receipt.blockNumber))) ? null : found
      )
    )
  ])

/** Twenty events and 70 empty blocks are there when the library starts, and two more events follow. */
const history = (name: string, fault: Fault, options?: Parameters<typeof follow>[3]): Scenario => ({
  name,
  play: (stage) =>
    Effect.gen(function* () {
      yield* Effect.all([
        stage.devnet.setCode(emitter, emitterCode),
        emit(stage, 20),
        stage.devnet.mine(70),
        fault(stage)
      ])
      const verdict = follow(stage, yield* stage.connect(), 1n, options)
      yield* Effect.andThen(Effect.sleep("1 second"), emit(stage, 2))
      return yield* verdict
    })
})

const manyAddresses = Array.from({ length: 1000 }, (_, at): Address => `0x${String(at + 1).padStart(40, "0")}`)

export const nodeScenarios: ReadonlyArray<Scenario> = [
  history("old receipts are pruned, with no error", (stage) => hideReceipts(stage, (block) => block <= 15), {
    mayRefuse: true
  }),
  history("logs come from a backend that is 80 blocks behind for three seconds", (stage) => {
    const until = performance.now() + 3000
    return hideReceipts(stage, (block) => block > 10 && performance.now() < until)
  }),
  history("answers stop at 8 logs, with no error", (stage) => rewriteLogs(stage, (logs) => logs.slice(0, 8))),
  history("answers also hold copies that are marked as removed", (stage) =>
    rewriteLogs(stage, (logs) => logs.flatMap((log) => [log, { ...log, removed: true }]))
  ),
  history("`null` stands for `[]`", (stage) => rewriteLogs(stage, (logs) => (logs.length > 0 ? logs : null))),
  history("the node ignores `blockHash`", ({ proxy }) =>
    proxy.intercept("eth_getLogs", (call) => call.forward([{ ...queryOf(call), blockHash: undefined }]))
  ),
  history(
    "a filter has 1,001 addresses, and the node takes 1,000",
    ({ proxy }) =>
      proxy.intercept(["eth_getLogs", "eth_newFilter"], (call) =>
        [queryOf(call).address].flat().length > 1000
          ? FaultProxy.error({ message: "exceed max addresses or topics per search position" })
          : call.forward()
      ),
    { others: manyAddresses }
  ),
  {
    name: 'a transaction of a block has `to: ""`',
    play: (stage) =>
      Effect.gen(function* () {
        yield* emit(stage, 1)
        yield* stage.proxy.intercept("eth_getBlockByNumber", (call) =>
          Effect.map(call.forward<{ transactions: Array<Raw> }>(), (block) => ({
            ...block,
            transactions: block.transactions.map((transaction) => ({ ...transaction, to: "" }))
          }))
        )
        const told = yield* settled((yield* stage.connect()).newestBlock())
        const isRight = Option.exists(told, (result) => Either.isRight(result) && result.right.length === 1)
        return { isRight, text: isRight ? "the block" : "an error" }
      })
  },
  {
    name: "3,000 reads start at once, on a node that takes a second",
    play: (stage) =>
      Effect.gen(function* () {
        yield* stage.proxy.intercept("eth_getBalance", () => Effect.delay(Effect.succeed("0x1"), "1 second"))
        const client = yield* stage.connect()
        const reads = Array.from({ length: 3000 }, (_, at) => client.balance(manyAddresses[at % 1000]!))
        const served = (yield* Effect.promise(() => Promise.allSettled(reads))).filter(
          ({ status }) => status === "fulfilled"
        )
        return { isRight: served.length === reads.length, text: `${served.length} of ${reads.length}` }
      })
  },
  read("a gateway refuses requests without a `User-Agent`", (stage) =>
    Effect.andThen(
      stage.proxy.intercept("*", (call) =>
        call.headers["user-agent"] ? call.forward() : FaultProxy.http({ status: 403 })
      ),
      stage.connect()
    )
  )
]
