import { expect, it } from "@effect/vitest"
import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { Effect } from "effect"
import { run } from "./support.js"

const emitter = `0x${"e1".repeat(20)}` as const
/** Emits three empty logs. */
const code = `0x${"60006000a0".repeat(3)}` as const

/** 40 blocks of three logs, 12 seconds apart. */
const rig = Effect.gen(function* () {
  const devnet = yield* Devnet.make({ automine: false, slotsPerEpoch: 4 })
  yield* devnet.setCode(emitter, code)
  yield* devnet.request("anvil_setBlockTimestampInterval", [12])
  for (let block = 0; block < 40; block++) {
    yield* devnet.request("eth_sendTransaction", [{ from: devnet.accounts[0].address, to: emitter, gas: "0x10000" }])
    yield* devnet.mine()
  }
  const proxy = yield* FaultProxy.make(devnet.url)
  const examine = (url = proxy.url) =>
    Effect.map(run(["doctor", "--rpc-url", url, "--json"]), ({ code, out }) => ({ code, ...JSON.parse(out) }))
  return { devnet, proxy, examine }
})

const widthOf = ({ params }: FaultProxy.Call) => {
  const [{ fromBlock, toBlock }] = params as any
  return Number(toBlock) - Number(fromBlock) + 1
}

it.scopedLive("describes a sound node in a few dozen reads", () =>
  Effect.gen(function* () {
    const { examine, proxy } = yield* rig
    const kept = { block: "yes", state: "yes", receipts: "yes", logs: "yes" }
    expect(yield* examine()).toMatchObject({
      code: 0,
      event: "doctor",
      client: expect.stringContaining("anvil"),
      chainId: 31337,
      head: "40",
      blockSeconds: 12,
      safe: { supported: "yes", blocks: 4, seconds: 48 },
      finalized: { supported: "yes", blocks: 8, seconds: 96 },
      logRange: { served: 41, refused: null },
      logResults: { served: 120, isCutSilently: false, message: null },
      history: ["20", "4", "1"].map((number) => ({ number, ...kept })),
      blockReceipts: "yes",
      traces: { trace: "yes" },
      batching: "yes",
      requestsPerHour: 4200,
      warnings: []
    })
    expect(yield* proxy.count()).toBeLessThan(36)
    for (const method of Object.keys(yield* proxy.counts)) {
      expect(method).toMatch(/^(eth_(get|chainId|blockNumber)|web3_|debug_trace|trace_)/)
    }
    const { out } = yield* run(["doctor"], { ETH_RPC_URL: `${proxy.url}/key-secret,${proxy.wsUrl}` })
    expect(out).toMatch(/URL 1 of 2[\s\S]*Block time +12 s[\s\S]*URL 2 of 2[\s\S]*not needed on a socket/)
    expect(out).not.toContain("key-secret")
  })
)

it.scopedLive("finds each limit of a gateway", () =>
  Effect.gen(function* () {
    const { examine, proxy } = yield* rig
    const refuse = (message: string) => FaultProxy.error({ message })
    const limitLogs = (handler: (call: FaultProxy.Call) => Effect.Effect<unknown, FaultProxy.Fault>) =>
      Effect.scoped(Effect.zipRight(proxy.intercept("eth_getLogs", handler), examine()))
    const limitRange = (message: string) => limitLogs((call) => (widthOf(call) > 25 ? refuse(message) : call.forward()))
    const limitResults = (cap: (logs: Array<unknown>) => Effect.Effect<unknown, FaultProxy.Fault>) =>
      limitLogs((call) =>
        Effect.flatMap(call.forward<Array<unknown>>(), (logs) => (logs.length > 50 ? cap(logs) : Effect.succeed(logs)))
      )

    expect((yield* limitRange("range is limited to 25 blocks")).logRange).toMatchObject({ served: 25, refused: 26 })
    expect((yield* limitRange("range too wide")).logRange).toMatchObject({ served: 10, refused: 41 })
    expect((yield* limitLogs(() => refuse("disabled"))).warnings).toEqual([expect.stringContaining("is refused")])
    const refused = yield* limitResults(() => refuse("query returned more than 50 results"))
    expect(refused.logResults).toMatchObject({ isCutSilently: false, message: "query returned more than 50 results" })
    for (const cut of [(logs: Array<unknown>) => logs.slice(0, 50), (logs: Array<unknown>) => logs.slice(-50)]) {
      expect(yield* limitResults((logs) => Effect.succeed(cut(logs)))).toMatchObject({
        logResults: { served: 50, isCutSilently: true },
        warnings: [expect.stringContaining("cut with no error")]
      })
    }

    const withinBlock = yield* limitLogs((call) =>
      Effect.map(call.forward<Array<unknown>>(), (logs) => logs.slice(0, 2))
    )
    expect(withinBlock.logResults).toMatchObject({ served: 2, isCutSilently: true })

    yield* proxy.tamper((message) => (message.batch ? refuse("batches are not supported") : message.forward))
    yield* proxy.intercept(["debug_traceBlockByNumber", "web3_clientVersion"], () => refuse("method not found"))
    yield* proxy.intercept("trace_block", () => FaultProxy.http({ status: 503 }))
    yield* proxy.intercept("eth_getBlockByNumber", ({ forward, params: [tag] }) =>
      tag === "safe" ? Effect.succeed(null) : tag === "finalized" ? refuse("invalid block tag") : forward()
    )
    expect(yield* examine()).toMatchObject({
      client: null,
      batching: "no",
      traces: { debug: "no", trace: "unknown" },
      safe: { supported: "no" },
      finalized: { supported: "no" }
    })
  })
)

it.scopedLive("finds what a node has pruned, also in silence", () =>
  Effect.gen(function* () {
    const { examine, proxy } = yield* rig
    yield* proxy.intercept("eth_getBalance", () => FaultProxy.error({ message: "missing trie node" }))
    yield* proxy.intercept(["eth_getLogs", "eth_getTransactionReceipt"], (call) =>
      Effect.map(call.forward<any>(), (answer) => {
        const isKept = ({ blockNumber }: any) => Number(blockNumber) >= 10
        return Array.isArray(answer) ? answer.filter(isKept) : isKept(answer) ? answer : null
      })
    )
    const { history, warnings } = yield* examine()
    expect(history).toMatchObject([
      { number: "20", state: "no", receipts: "yes", logs: "yes" },
      { number: "4", block: "yes", receipts: "no", logs: "empty" },
      { number: "1" }
    ])
    expect(warnings.join("\n")).toMatch(/logs of block 4 are gone.*empty list.*\n.*no receipt.*\n.*state of block 20/)
  })
)

it.scopedLive("copes with a chain of one block, and fails without a node", () =>
  Effect.gen(function* () {
    const proxy = yield* FaultProxy.make((yield* Devnet.make()).url)
    expect(yield* run(["doctor", "--rpc-url", proxy.url])).toMatchObject({
      code: 0,
      out: expect.stringMatching(/Block time +unknown/)
    })
    yield* proxy.refuse
    const { code, err } = yield* run(["doctor", "--rpc-url", `${proxy.url}/key-secret`])
    expect([code, err.includes("cannot reach"), err.includes("key-secret")]).toEqual([1, true, false])
  })
)
