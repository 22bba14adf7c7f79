// Sweeps many addresses through one Provider, and prints the bytes of heap that each idle one keeps. Needs --expose-gc.
import { Account } from "@effect-web3/account"
import { Provider } from "@effect-web3/provider"
import { send } from "@effect-web3/send"
import { Effect } from "effect"
import { Backend, wordings } from "./simulation/backend.js"
import { Chain, pack } from "./simulation/chain.js"

const count = Number(process.env.ADDRESSES ?? 20_000)
const traits = { words: wordings.geth, poolSize: 1, wantsOrder: false, stateDepth: Infinity, hidesPool: false }

// The model has one sender, so each address gets it afresh, and the node itself keeps nothing.
let chain = new Chain(false)
let node = new Backend(traits, chain.blocks)
const transport = (method: string, params: any) =>
  Effect.sync(() => {
    if (method !== "eth_sendRawTransaction") return node.read(method, params)
    const hash = node.accept(chain.unpack(params[0]))
    chain.mine(node.pool)
    node.sync(chain.blocks)
    return hash
  })

const sweep = (index: number) =>
  Effect.suspend(() => {
    chain = new Chain(false)
    chain.mine(new Map())
    node = new Backend(traits, chain.blocks)
    const from = `0x${(index + 1).toString(16).padStart(40, "0")}` as const
    const signTransaction = (tx: any) =>
      Effect.succeed(pack({ ...tx, from, maxFee: tx.maxFeePerGas, tip: tx.maxPriorityFeePerGas }))
    const account = { address: from, signer: { _tag: "Local", signTransaction } } as unknown as Account.Account
    return Effect.provideService(send({ to: from, value: 1n }), Account.Account, account)
  })

const heap = Effect.gen(function* () {
  // What a collection has finalized is free after the next.
  for (let round = 0; round < 3; round++) {
    yield* Effect.promise(() => new Promise(setImmediate))
    globalThis.gc!()
  }
  return process.memoryUsage().heapUsed
})

await Effect.gen(function* () {
  const warmUp = 500
  for (let index = 0; index < warmUp; index++) yield* sweep(index)
  const before = yield* heap
  for (let index = 0; index < count; index++) yield* sweep(warmUp + index)
  console.log(Math.round(((yield* heap) - before) / count))
}).pipe(Effect.provide(Provider.layerTransport(transport, { pollInterval: 10 })), Effect.runPromise)
