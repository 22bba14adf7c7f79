// Sends transactions to other endpoints than those that are read from.
import { type JsonRpc, type JsonRpcError, TransportError } from "@effect-web3/jsonrpc"
import { Effect } from "effect"

type Request = JsonRpc.JsonRpc["request"]

/** The lower, the more it says that the transaction may be in a pool, which one refusal must not hide. */
const rankOf = (error: JsonRpcError): number => {
  if (error._tag === "TransportError") return error.mayHaveArrived ? 1 : 5
  if (error._tag === "InvalidResponse" || error.kind === "Unknown" || error.kind === "Reverted") return 1
  if (error.kind === "AlreadyKnown") return 0
  return error.kind === "NonceTooLow" ? 2 : error.kind === "NonceTooHigh" || error.kind === "PoolFull" ? 3 : 4
}

const signedByNode = (method: string): TransportError =>
  new TransportError({
    reason: "Unsupported",
    method,
    detail: "a node that signs also broadcasts, which broadcastUrl forbids. Use an account that signs here",
    mayHaveArrived: false
  })

/**
 * Hands each signed transaction to all the relays at once, and answers with the first that takes it. `fork` lets the
 * slower ones go on after that.
 */
export const withRelays =
  (
    request: Request,
    relays: ReadonlyArray<Request>,
    fork: <A, E>(effect: Effect.Effect<A, E>) => Effect.Effect<A, E>
  ): Request =>
  (method, params) => {
    if (/^(eth|personal)_sendTransaction$/.test(method)) return Effect.fail(signedByNode(method))
    if (!method.startsWith("eth_sendRawTransaction")) return request(method, params)
    return Effect.suspend(() => {
      const answers = relays.map((relay) => fork(relay(method, params)))
      return Effect.catchAll(Effect.raceAll(answers), () =>
        Effect.flatMap(
          Effect.forEach(answers, (answer) => Effect.orDie(Effect.flip(answer))),
          (errors) => Effect.fail(errors.sort((a, b) => rankOf(a) - rankOf(b))[0]!)
        )
      )
    })
  }
