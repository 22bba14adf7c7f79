import { describe, expect, it } from "@effect/vitest"
import { Eth, Provider, Receipt } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import { hasShared, readShared } from "~test/needs"

const hash = `0x${"11".repeat(32)}` as const
const parsed = (wire: object) =>
  Effect.map(Eth.getTransactionReceipt(hash), Option.getOrThrow).pipe(
    Effect.provide(Provider.layerTransport(() => Effect.succeed(wire)))
  )

const plain = {
  ...{ transactionHash: hash, transactionIndex: "0x0", blockHash: hash, blockNumber: "0x1", status: "0x1", logs: [] },
  ...{ type: "0x2", gasUsed: "0x5208", cumulativeGasUsed: "0x5208", effectiveGasPrice: "0xa" }
}

it.effect.each([
  ["execution alone", {}, 210_000n],
  ["an operator fee of Isthmus", { l1Fee: "0x7", operatorFeeScalar: "0x1e8480", operatorFeeConstant: "0x5" }, 252_012n],
  [
    "an operator fee of Jovian, whose blobGasUsed is no fee",
    { operatorFeeScalar: "0x2", operatorFeeConstant: "0x5", daFootprintGasScalar: "0x190", blobGasUsed: "0x9c40" },
    4_410_005n
  ]
] as const)("counts %s", ([, fields, fee]) =>
  Effect.map(parsed({ ...plain, ...fields }), (receipt) => expect(Receipt.fee(receipt)).toBe(fee))
)

describe.runIf(hasShared("vectors/rpc/chains.json"))("recorded receipts", () => {
  // By chain and gas used. Each figure is worked out from that chain's own rule.
  const fees = new Map([
    ["ethereum 0xbde1", 48_609n * 67_393_480_905n],
    ["arbitrum 0x3ad89", 2_410_330_000_000n],
    ["arbitrum-sepolia 0x1be31", 11_422_500_000_000n],
    ["base-goerli 0x5208", 39_517_800_105_000n + 93_977_575_710_540n],
    ["optimism 0x85b9", 34_233n * 61_644_420n + 70_284_681_252n],
    ["optimism 0xfa0d", 0n],
    ["devnet 0x5208", 21_000n * 6_000_000_007n + 262_144n * 21_518_435_987n],
    ["zksync 0x2b9bcb", 71_448_275_000_000n]
  ])

  it.effect("have the fees of their chains", () =>
    Effect.gen(function* () {
      const found = new Map<string, bigint>()
      for (const { chain, method, result } of readShared("vectors/rpc/chains.json")) {
        for (const wire of method.includes("Receipt") ? [result].flat() : []) {
          const receipt = yield* parsed(wire)
          if (fees.has(`${chain} ${wire.gasUsed}`)) found.set(`${chain} ${wire.gasUsed}`, Receipt.fee(receipt))
          if (chain === "xdc") expect(Receipt.fee(receipt, 2n)).toBe(2n * receipt.gasUsed)
        }
      }
      expect(found).toEqual(fees)
    })
  )
})
