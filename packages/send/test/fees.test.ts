import { describe, expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Units } from "@effect-web3/primitives"
import { send } from "@effect-web3/send"
import { Fees } from "@effect-web3/transaction"
import { Effect, FastCheck as fc, Option } from "effect"
import { parseTransaction } from "viem"
import { rig, stranger } from "./rig.js"

const wei = fc.oneof(fc.bigInt(0n, 30n), fc.bigInt(0n, 10n ** 13n))
const fees: fc.Arbitrary<Fees.Fees> = fc.oneof(
  fc.record({ gasPrice: wei }),
  fc.tuple(wei, wei).map(([tip, rest]) => ({ maxFeePerGas: tip + rest, maxPriorityFeePerGas: tip }))
)
const market = fc.record({ baseFee: fc.option(wei, { nil: undefined }), tip: wei })

const tipOf = (fees: Fees.Fees) => ("gasPrice" in fees ? fees.gasPrice : fees.maxPriorityFeePerGas)

it("makes only replacements that geth's pool takes, and none above the cap", () =>
  fc.assert(
    fc.property(fees, market, fc.option(wei, { nil: undefined }), (old, market, cap) => {
      const next = Option.getOrUndefined(Fees.bump(old, market, cap))
      if (next === undefined) return void expect(cap).toBeLessThanOrEqual((Fees.ceiling(old) * 110n) / 100n)
      for (const feeOf of [Fees.ceiling, tipOf]) {
        expect(feeOf(next)).toBeGreaterThan(feeOf(old))
        expect(feeOf(next)).toBeGreaterThanOrEqual((feeOf(old) * 110n) / 100n)
      }
      expect(tipOf(next)).toBeLessThanOrEqual(Fees.ceiling(next))
      if (cap !== undefined) expect(Fees.ceiling(next)).toBeLessThanOrEqual(cap)
    }),
    { seed: 1, numRuns: 1000 }
  ))

it.each([
  [21_000n, 60_000_000n, 21_000n],
  [100_000n, 60_000_000n, 120_000n],
  [16_000_000n, 60_000_000n, 16_777_216n],
  [9_000_000n, 10_000_000n, 10_000_000n],
  // The chain has no such cap, or it would not have given this estimate.
  [20_000_000n, 60_000_000n, 24_000_000n]
])("keeps the margin on %i gas within a block of %i and EIP-7825's cap", (estimate, blockLimit, expected) =>
  expect(Fees.gasLimit(estimate, blockLimit)).toBe(expected)
)

describe("a node's prices", () => {
  const [tipMethod, least] = ["eth_maxPriorityFeePerGas", Units.gwei("3")]
  const missing = FaultProxy.error({ code: -32601, message: "Method not found" })

  /** The node reports this base fee and no tip. */
  const withoutTip = (baseFeePerGas: string) =>
    Effect.tap(rig("key", { automine: true }), ({ proxy }) =>
      Effect.all([
        proxy.intercept(tipMethod, () => Effect.succeed("0x0")),
        proxy.intercept("eth_getBlockByNumber", (call) =>
          Effect.map(call.forward(), (block: any) => block && { ...block, baseFeePerGas })
        )
      ])
    )

  it.scopedLive.each(["0x0", "0x7"])(
    "pays eth_gasPrice when the base fee is %s and the tip is 0, as Besu wants",
    (fee) =>
      Effect.gen(function* () {
        const { provide, proxy, balance } = yield* withoutTip(fee)
        yield* proxy.intercept("eth_gasPrice", () => Effect.succeed(`0x${least.toString(16)}`))
        yield* proxy.intercept("eth_sendRawTransaction", (call) =>
          (parseTransaction(call.params[0] as never).maxPriorityFeePerGas ?? 0n) + BigInt(fee) < least
            ? FaultProxy.error({ code: -32009, message: "Gas price below configured minimum gas price" })
            : call.forward()
        )
        const to = stranger()
        yield* provide(send({ to, value: 1n }))
        expect([yield* balance(to), yield* proxy.count("eth_sendRawTransaction")]).toEqual([1n, 1])
      })
  )

  it.scopedLive("pays nothing on a free chain that has no eth_gasPrice", () =>
    Effect.gen(function* () {
      const { provide, proxy, devnet } = yield* withoutTip("0x0")
      yield* proxy.intercept("eth_gasPrice", () => missing)
      yield* devnet.setBaseFee(0n)
      expect((yield* provide(send({ to: stranger() }))).effectiveGasPrice).toBe(0n)
    })
  )

  it.scopedLive.each([
    ["null", Effect.succeed(null)],
    ["no number", Effect.succeed("0x")],
    ["an error", missing],
    ["HTTP 405", FaultProxy.http({ status: 405, body: "Not allowed" })]
  ] as const)("goes by eth_gasPrice when the tip is answered with %s", ([, answer]) =>
    Effect.gen(function* () {
      const { provide, proxy, balance } = yield* rig()
      yield* proxy.intercept(tipMethod, () => answer)
      const to = stranger()
      yield* provide(send({ to, value: 1n }))
      expect([yield* balance(to), (yield* proxy.count("eth_gasPrice")) > 0]).toEqual([1n, true])
    })
  )

  it.scopedLive.each([
    ["a tip", rig()],
    ["a real base fee and no tip, as on Arbitrum", withoutTip("0x3b9aca00")]
  ] as const)("asks for no eth_gasPrice when there is %s", ([, node]) =>
    Effect.gen(function* () {
      const { provide, proxy } = yield* node
      yield* provide(send({ to: stranger() }))
      expect(yield* proxy.count("eth_gasPrice")).toBe(0)
    })
  )
})
