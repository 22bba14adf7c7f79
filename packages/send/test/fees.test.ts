import { Fees } from "@effect-web3/transaction"
import { FastCheck as fc, Option } from "effect"
import { expect, it } from "vitest"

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
