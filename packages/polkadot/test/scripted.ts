import { JsonRpc } from "@effect-web3/jsonrpc"
import { Polkadot } from "@effect-web3/polkadot"
import { Effect } from "effect"

/** A node that answers from a table: for today's metadata and for methods, which the runtime that we can run lacks. */
export const scripted = (answers: Record<string, (...params: Array<any>) => unknown>) =>
  Effect.gen(function* () {
    const calls: Array<[string, unknown]> = []
    const transport: JsonRpc.Transport = (method, params) =>
      Effect.suspend(() => {
        calls.push([method, params])
        const answer = answers[method]
        if (!answer) return JsonRpc.nodeError({ method, code: -32601, message: "Method not found" })
        const result = answer(...(params as Array<unknown>))
        return Effect.isEffect(result) ? (result as ReturnType<JsonRpc.Transport>) : Effect.succeed(result)
      })
    const node = yield* Polkadot.fromClient(yield* JsonRpc.fromTransport(transport, { retry: false }))
    return { calls, on: Effect.provideService(Polkadot.Polkadot, node) }
  })

export const blockHash = (number: number) => `0x${(number + 1).toString(16).padStart(64, "0")}` as const

export const runtimeVersion = (specVersion: number, apis: Array<[string, number]> = []) => ({
  specName: "test",
  implName: "test",
  authoringVersion: 1,
  specVersion,
  implVersion: 0,
  transactionVersion: 26,
  apis
})

/** The answers of a chain of this height, whose last three blocks are not final. */
export const chainOf = (height: () => number) => ({
  chain_getBlockHash: (number = height()) => blockHash(number),
  chain_getFinalizedHead: () => blockHash(height() - 3),
  chain_getHeader: (hash: string) => ({
    number: `0x${(Number(hash) - 1).toString(16)}`,
    parentHash: blockHash(Number(hash) - 2),
    stateRoot: hash,
    extrinsicsRoot: hash,
    digest: { logs: [] }
  })
})
