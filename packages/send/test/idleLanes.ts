// Sweeps many addresses through one Provider, and prints the bytes of objects and strings that each idle one keeps.
import { json } from "node:stream/consumers"
import { getHeapSnapshot, setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import { Account } from "@effect-web3/account"
import { Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { send } from "@effect-web3/send"
import { Effect } from "effect"

const count = Number(process.env.ADDRESSES ?? 20_000)
const hex = (number: number) => `0x${number.toString(16)}`
const hashAt = (height: number) => `0x${height.toString(16).padStart(64, "0")}`

// A node that mines each transaction at once, and remembers only the last, so that it keeps nothing itself.
let height = 1
let last = { from: "", hash: "" }
const answer = (method: string, [first]: ReadonlyArray<any>): unknown => {
  switch (method) {
    case "eth_sendRawTransaction":
      height++
      last = { from: first.slice(0, 42), hash: Hex.keccak256(first) }
      return last.hash
    case "eth_getTransactionCount":
      return first === last.from ? "0x1" : "0x0"
    case "eth_getBlockByNumber":
      return {
        number: hex(height),
        hash: hashAt(height),
        parentHash: hashAt(height - 1),
        timestamp: "0x1",
        gasLimit: "0x1c9c380",
        gasUsed: "0x0",
        baseFeePerGas: "0x3b9aca00",
        transactions: []
      }
    case "eth_getTransactionReceipt":
      return first !== last.hash
        ? null
        : {
            transactionHash: first,
            transactionIndex: "0x0",
            blockHash: hashAt(height),
            blockNumber: hex(height),
            gasUsed: "0x5208",
            cumulativeGasUsed: "0x5208",
            logs: [],
            status: "0x1"
          }
    default:
      return method === "eth_blockNumber" ? hex(height) : "0x5208"
  }
}
const transport = (method: string, params: any) => Effect.sync(() => answer(method, params))

const sweep = (index: number) => {
  const address = `0x${(index + 1).toString(16).padStart(40, "0")}` as const
  const signer = { _tag: "Local", signTransaction: () => Effect.succeed(address) }
  return Effect.provideService(send({ to: address, value: 1n }), Account.Account, { address, signer } as never)
}

setFlagsFromString("--expose-gc")
const collect: () => void = runInNewContext("gc")

const heap = Effect.gen(function* () {
  // What a collection has finalized is free after the next.
  for (let round = 0; round < 6; round++) {
    yield* Effect.promise(() => new Promise(setImmediate))
    collect()
  }
  const { nodes, snapshot }: any = yield* Effect.promise(() => json(getHeapSnapshot()))
  const { node_fields: fields, node_types: types } = snapshot.meta
  let bytes = 0
  for (let at = 0; at < nodes.length; at += fields.length) {
    // V8's own weak tables keep the size that they reached between two collections, which varies by megabytes.
    if (/^(object|closure|.*string)$/.test(types[0][nodes[at]])) bytes += nodes[at + fields.indexOf("self_size")]
  }
  return bytes
})

await Effect.gen(function* () {
  const warmUp = 500
  for (let index = 0; index < warmUp; index++) yield* sweep(index)
  const before = yield* heap
  for (let index = 0; index < count; index++) yield* sweep(warmUp + index)
  console.log(Math.round(((yield* heap) - before) / count))
}).pipe(Effect.provide(Provider.layerTransport(transport, { pollInterval: 10 })), Effect.runPromise)
