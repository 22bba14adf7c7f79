import { expect, it } from "vitest"
// @ts-expect-error The scripts have no types.
import { readsWithoutBlock } from "../scripts/state-reads.mjs"

it.each([
  ["Eth.getCode(address)", ["Eth.getCode"]],
  ["Eth.estimateGas({ to, value: max(a, b) })", ["Eth.estimateGas"]],
  ["Eth.getStorageAt(address, 0n)", ["Eth.getStorageAt"]],
  ["Effect.forEach(all, Eth.getBalance, { concurrency })", ["Eth.getBalance"]],
  ['Eth.getCode(address, "latest")', []],
  ["AmbientBlock.ignore(\n  Eth.estimateGas({ to }))", []]
])("the library's check of reads that name no block judges %j", (code, found) =>
  expect(readsWithoutBlock(code)).toEqual(found)
)
