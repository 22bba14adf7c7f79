import { expect, it } from "@effect/vitest"
import { Contract } from "@effect-web3/contract"
import { Eth, Provider } from "@effect-web3/provider"
import { Effect } from "effect"

const to = `0x${"77".repeat(20)}` as const
const counter = Contract.make(["function count() view returns (uint256)"], to)

it.scopedLive.each([
  ["Error", `0x08c379a0${"20".padStart(64, "0")}${"4".padStart(64, "0")}${"6e6f7065".padEnd(64, "0")}`],
  ["Panic", `0x4e487b71${"11".padStart(64, "0")}`],
  ["a custom error", `0x12345678${"01".padStart(64, "0")}`]
] as const)("%s in the result of eth_call, as old geth gives it, is a revert", ([name, data]) =>
  Effect.gen(function* () {
    expect(yield* Effect.flip(counter.read.count())).toMatchObject({ _tag: "Reverted", data })
    const raw = yield* Effect.merge(Eth.call({ to }))
    if (name === "a custom error") expect(raw).toBe(data)
    else expect(raw).toMatchObject({ kind: "Reverted", revertData: data })
  }).pipe(Effect.provide(Provider.layerTransport(() => Effect.succeed(data))))
)
