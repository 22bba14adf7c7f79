import { expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import type { Address, Hex } from "@effect-web3/primitives"
import { Provider, Transfers } from "@effect-web3/provider"
import { Effect, Stream } from "effect"
import { gethTrace, paymentsIn } from "../src/internal/plan/traces.js"
import { rig } from "./support/anvil.js"
import { hex } from "./support/modelChain.js"

const at = (byte: string): Address => `0x${byte.repeat(20)}`
const [sender, wallet, code, library, child, heir] = [at("a1"), at("b2"), at("c3"), at("d4"), at("e5"), at("f6")]
const lacking = () => FaultProxy.error({ code: -32601, message: "Method not found" })

const setUp = Effect.gen(function* () {
  const node = yield* rig()
  const provider = yield* node.connect()
  const ether = Transfers.stream({ native: true, tokens: [], fromBlock: 0n, toBlock: "latest" }).pipe(
    Stream.runCollect,
    Effect.map((events) => Array.from(events, ({ to, value }) => [to, Number(value)])),
    Effect.provideService(Provider.Provider, provider)
  )
  return { ...node, ether, provider }
})

it.scopedLive("does not count a payment again when a contract then self-destructs to itself", () =>
  Effect.gen(function* () {
    const { devnet, ether, proxy } = yield* setUp
    // ADDRESS, SELFDESTRUCT
    yield* devnet.setCode(wallet, "0x30ff")
    // A DELEGATECALL to `library`, which self-destructs to `heir`.
    yield* devnet.setCode(code, `0x5f5f5f5f73${library.slice(2)}5af4`)
    yield* devnet.setCode(library, `0x73${heir.slice(2)}ff`)
    for (const to of [wallet, code]) {
      const from = devnet.accounts[0].address
      yield* devnet.request("eth_sendTransaction", [{ from, to, value: hex(5), gas: hex(500_000) }])
    }
    yield* devnet.mine()
    const expected = [wallet, code, heir].map((to) => [to, 5])
    expect(yield* ether).toEqual(expected)
    yield* proxy.intercept("debug_traceBlockByHash", lacking)
    expect(yield* ether).toEqual(expected)
  })
)

it.scopedLive("counts what a contract pays once, whether it then self-destructs to itself or to the same heir", () =>
  Effect.gen(function* () {
    const { devnet, ether, proxy } = yield* setUp
    // Each begins with a CALL that pays 2 to `heir`.
    const pay = `0x5f5f5f5f600273${heir.slice(2)}5af1` as const
    yield* devnet.setCode(wallet, `${pay}30ff`)
    yield* devnet.setCode(code, `${pay}73${heir.slice(2)}ff`)
    for (const to of [wallet, code]) {
      const from = devnet.accounts[0].address
      yield* devnet.request("eth_sendTransaction", [{ from, to, value: hex(5), gas: hex(500_000) }])
    }
    yield* devnet.mine()
    expect(yield* devnet.request("eth_getBalance", [heir, "latest"])).toBe(hex(7))
    const expected = [
      [wallet, 5],
      [heir, 2],
      [code, 5],
      [heir, 2],
      [heir, 3]
    ]
    expect(yield* ether).toEqual(expected)
    yield* proxy.intercept("debug_traceBlockByHash", lacking)
    expect(yield* ether).toEqual(expected)
  })
)

it.scopedLive("takes the logs of EIP-7708 for a token's only where their address is named", () =>
  Effect.gen(function* () {
    const { devnet, provider } = yield* setUp
    const system: Address = "0xfffffffffffffffffffffffffffffffffffffffe"
    const topic = "ddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"
    for (const to of [system, wallet]) {
      // A LOG3 of Transfer(caller, heir, 0).
      yield* devnet.setCode(to, `0x73${heir.slice(2)}337f${topic}60205fa3`)
      yield* devnet.request("eth_sendTransaction", [{ from: devnet.accounts[0].address, to, gas: hex(500_000) }])
    }
    yield* devnet.mine()
    const found = (tokens?: ReadonlyArray<Address>) =>
      Transfers.stream({ to: heir, tokens, fromBlock: 0n, toBlock: "latest" }).pipe(
        Stream.runCollect,
        Effect.map((events) => Array.from(events, ({ token }) => token)),
        Effect.provideService(Provider.Provider, provider)
      )
    expect([yield* found(), yield* found([system])]).toEqual([[wallet], [system]])
  })
)

it.scopedLive("refuses Besu's trace_block, and takes that of a node that does not give its name", () =>
  Effect.gen(function* () {
    const { ether, proxy } = yield* setUp
    yield* proxy.intercept("debug_traceBlockByHash", lacking)
    let isNamed = true
    yield* proxy.intercept("web3_clientVersion", () =>
      isNamed ? Effect.succeed("besu/v25.9.0/linux-x86_64/openjdk-java-21") : lacking()
    )
    expect(yield* Effect.flip(ether)).toMatchObject({
      kind: "MethodNotFound",
      message: expect.stringContaining("Besu 26.1")
    })
    isNamed = false
    expect(yield* ether).toEqual([])
  })
)

it("knows the copy of a payment also where the payer's code then runs in another account", () => {
  const txHash: Hex = `0x${"11".repeat(32)}`
  const paid = { from: library, to: heir, value: hex(2) }
  const calls = [
    { type: "CALL", from: wallet, to: library, calls: [{ type: "CALL", ...paid }] },
    { type: "DELEGATECALL", from: wallet, to: library, calls: [{ type: "SELFDESTRUCT", ...paid }] }
  ]
  const trace = gethTrace([txHash])([{ txHash, result: { type: "CALL", from: sender, to: wallet, calls } }])
  expect(paymentsIn(trace, [txHash])).toMatchObject([{ from: library, to: heir, value: 2n }])
})

it("finds who paid in Besu's callTracer, below a delegate call and in a constructor", () => {
  const txHash: Hex = `0x${"11".repeat(32)}`
  const frame = (type: string, from: unknown, to: unknown, value: number, ...calls: Array<object>) => ({
    ...{ type, from, to, calls },
    value: hex(value)
  })
  const result = frame(
    ...(["CALL", sender, wallet, 0] as const),
    frame(
      ...(["DELEGATECALL", wallet, code, 0] as const),
      frame("CALL", code, heir, 1),
      frame("DELEGATECALL", code, library, 0, frame("CALL", library, heir, 2))
    ),
    frame("CREATE", wallet, child, 3, frame("CALL", undefined, heir, 3)),
    frame("CREATE2", wallet, undefined, 4, frame("SELFDESTRUCT", library, heir, 4))
  )
  const payments = paymentsIn(gethTrace([txHash])([{ txHash, result }]), [txHash])
  expect(payments.map(({ from, to, value }) => [from, to, Number(value)])).toEqual([
    [wallet, heir, 1],
    [wallet, heir, 2],
    [wallet, child, 3],
    [child, heir, 3],
    [wallet, library, 4],
    [library, heir, 4]
  ])
})
