import { expect, it } from "@effect/vitest"
import { Eth, Provider } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import { hardhat } from "~test/hardhat"

const stranger = `0x${"77".repeat(20)}` as const

it.scopedLive("reads the state at a bare block hash", () =>
  Effect.gen(function* () {
    const node = yield* hardhat()
    yield* Effect.gen(function* () {
      const pay = Eth.sendTransaction({ from: node.accounts[0].address, to: stranger, value: 5n })
      yield* pay
      const { hash } = Option.getOrThrow(yield* Eth.getBlockByNumber("latest"))
      yield* pay
      expect(yield* Eth.getBalance(stranger, hash)).toBe(5n)
      expect(yield* Eth.getTransactionCount(node.accounts[0].address, hash)).toBe(1)
      expect(yield* Eth.getCode(stranger, hash)).toBe("0x")
      expect(BigInt(yield* Eth.getStorageAt(stranger, 0n, hash))).toBe(0n)
      expect(yield* Eth.call({ to: stranger }, hash)).toBe("0x")
      expect(yield* Eth.estimateGas({ to: stranger }, hash)).toBeGreaterThanOrEqual(21_000n)
      expect(yield* Effect.flip(Eth.getBalance(stranger, `0x${"ab".repeat(32)}`))).toMatchObject({
        kind: "BlockNotFound"
      })
    }).pipe(Effect.provide(Provider.layer(node.url)))
  })
)

it.scopedLive("names an unknown filter", () =>
  Effect.gen(function* () {
    const node = yield* hardhat()
    yield* Effect.gen(function* () {
      const id = yield* Eth.newFilter({})
      expect([yield* Eth.getFilterChanges(id), yield* Eth.uninstallFilter(id)]).toEqual([[], true])
      expect(yield* Effect.flip(Eth.getFilterChanges(id))).toMatchObject({ kind: "FilterNotFound" })
      expect(yield* Effect.flip(Eth.getFilterLogs(id))).toMatchObject({ kind: "FilterNotFound" })
    }).pipe(Effect.provide(Provider.layer(node.url)))
  })
)
