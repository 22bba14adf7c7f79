import { expect, it } from "@effect/vitest"
import { Abi } from "@effect-web3/abi"
import { Reverted } from "@effect-web3/transaction"
import { KnownAbis } from "../src/internal/abis.js"

it("a revert that another contract's ABI explains keeps the index of its request", () => {
  const abis = new KnownAbis()
  abis.add(["error Closed()"])
  const data = Abi.error("error Closed()").selector
  const explained = abis.explain(new Reverted({ data, reason: Abi.revertDecoder([])(data), index: 2 }))
  expect([explained.reason.name, explained.index]).toEqual(["Closed", 2])
})
