import { JsonRpc, type JsonRpcError, TransportError } from "@effect-web3/jsonrpc"
import { Duration, Effect, Either, Predicate, Runtime } from "effect"
import { classify } from "./classify.js"
import type { Provider } from "./service.js"

const disconnected = 4900
const chainDisconnected = 4901
const viemUnknown = -1
const deepest = 8

/** An error and what it wraps, innermost first. */
const layersOf = (error: unknown, depth = 0): ReadonlyArray<Record<string, unknown>> =>
  Predicate.isRecord(error) && depth < deepest ? [...layersOf(error.cause ?? error.error, depth + 1), error] : []

/** Other clients print the URL, and the URL holds the key. */
const textOf = (error: Record<string, unknown> | undefined): string =>
  String(error?.details || error?.shortMessage || error?.message || "no reason given").replace(
    /\b(http|ws)s?:\/\/\S+/gi,
    "<url>"
  )

const failureOf = (method: string, thrown: unknown): JsonRpcError => {
  const layers = layersOf(thrown)
  const status = layers.map((layer) => layer.status).find(Predicate.isNumber)
  const coded = layers.find(
    ({ code, name }) =>
      typeof code === "number" &&
      ![disconnected, chainDisconnected, viemUnknown].includes(code) &&
      name !== "AbortError" &&
      name !== "TimeoutError"
  )
  const message = textOf(coded ?? layers[0])
  const refusal = JsonRpc.nodeError(
    { method, message, status, code: coded?.code as number, data: coded?.data },
    classify
  )
  const isRefusal = status === undefined ? coded !== undefined : status < 500 && refusal.kind !== "Unknown"
  if (isRefusal) return refusal
  const detail = `the EIP-1193 provider failed: ${message.slice(0, 300)}`
  return new TransportError({
    reason: status ? "Status" : "Disconnected",
    method,
    detail,
    status,
    mayHaveArrived: true
  })
}

export const transportOf =
  (client: Eip1193Client, timeout: Duration.DurationInput): JsonRpc.Transport =>
  (method, params) =>
    Effect.tryPromise({
      // Viem would repeat a broadcast on its own. Others ignore the second argument.
      try: () => client.request({ method, params } as never, { retryCount: 0 } as never),
      catch: (thrown) => failureOf(method, thrown)
    }).pipe(
      Effect.timeoutFail({
        duration: timeout,
        onTimeout: () => {
          const detail = `no answer from the EIP-1193 provider within ${Duration.toMillis(timeout)} ms`
          return new TransportError({ reason: "Timeout", method, detail, mayHaveArrived: true })
        }
      })
    )

const internalError = -32603

const rejectionOf = (error: JsonRpcError): Error =>
  Object.assign(
    new Error(error.message),
    error._tag === "NodeError"
      ? { code: error.code ?? internalError, data: error.data }
      : { code: error._tag === "TransportError" && error.isTransient ? disconnected : internalError }
  )

export const eip1193Of = (provider: Provider, runtime: Runtime.Runtime<never>): Eip1193 => ({
  request: async ({ method, params }) => {
    const outcome = await Runtime.runPromise(runtime)(
      Effect.either(provider.request(method, (params ?? []) as JsonRpc.Params))
    )
    return Either.getOrThrowWith(outcome, rejectionOf)
  }
})

/** Anything with the `request` of EIP-1193: a viem client, Hardhat's network provider, a wallet. */
export interface Eip1193Client {
  readonly request: (args: never, options: never) => Promise<unknown>
}

/** The `request` of EIP-1193. It rejects with an Error that has `code` and `data`. */
export interface Eip1193 {
  readonly request: (args: { readonly method: string; readonly params?: unknown }) => Promise<unknown>
}
