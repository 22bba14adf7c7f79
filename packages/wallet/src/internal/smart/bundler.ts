// The clients of a bundler (ERC-7769) and of a paymaster's service (ERC-7677).
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Address, Hex, Quantity } from "@effect-web3/primitives"
import { InvalidResponse, type ProviderError, TransportError } from "@effect-web3/provider"
import { Effect, Schema, type Scope } from "effect"
import { type Gas, type Operation, rawToWire, toWire } from "./operation.js"
import { classify, withAdvice } from "./refusals.js"

type Asked<A> = Effect.Effect<A, ProviderError>

export interface Bundler {
  /** Fails unless it serves this chain. */
  readonly requireChain: (chainId: number) => Asked<void>
  readonly estimate: (operation: Partial<Operation>) => Asked<Gas>
  readonly send: (raw: Hex) => Asked<void>
}

type Sponsorship = Pick<
  Operation,
  "paymaster" | "paymasterData" | "paymasterVerificationGasLimit" | "paymasterPostOpGasLimit"
>

export interface Paymaster {
  /** Stands in during the estimate. */
  readonly stub: (
    operation: Partial<Operation>,
    chainId: number
  ) => Asked<Sponsorship & { readonly isFinal?: boolean | undefined }>
  readonly sponsor: (operation: Operation, chainId: number) => Asked<Sponsorship>
}

/** The EntryPoint takes no more in any field of gas. */
const Limit = Quantity.Schema.pipe(Schema.lessThanBigInt(1n << 120n))
const MaybeLimit = Schema.optionalWith(Limit, { nullable: true })
const paymasterGas = { paymasterVerificationGasLimit: MaybeLimit, paymasterPostOpGasLimit: MaybeLimit }
const Estimate = Schema.Struct({
  callGasLimit: Limit,
  verificationGasLimit: Limit,
  preVerificationGas: Limit,
  ...paymasterGas
})
const Sponsored = Schema.Struct({
  paymaster: Address.Schema,
  paymasterData: Hex.Schema,
  isFinal: Schema.optional(Schema.Boolean),
  ...paymasterGas
})

const connect = (url: JsonRpc.Url) =>
  Effect.map(
    JsonRpc.make({ url, classify, isWrite: (method) => method === "eth_sendUserOperation" }),
    (client) =>
      <A, I>(method: string, params: JsonRpc.Params, result: Schema.Schema<A, I>): Asked<A> =>
        client.request(method, params).pipe(
          Effect.mapError((error) => (error._tag === "NodeError" ? withAdvice(error) : error)),
          Effect.flatMap((answer) =>
            Effect.mapError(
              Schema.decodeUnknown(result)(answer),
              () => new InvalidResponse({ method, detail: "it is not what the method returns" })
            )
          )
        )
  )

export const makeBundler = (url: JsonRpc.Url, entryPoint: Address): Effect.Effect<Bundler, never, Scope.Scope> =>
  Effect.map(connect(url), (ask) => {
    let served: number | undefined
    return {
      requireChain: (chainId) =>
        Effect.gen(function* () {
          served ??= yield* ask("eth_chainId", [], Quantity.NumberSchema)
          if (served === chainId) return
          const detail = `the bundler is on chain ${served}, and the Provider is on chain ${chainId}`
          served = undefined
          return yield* new TransportError({
            reason: "WrongChain",
            method: "eth_chainId",
            detail,
            mayHaveArrived: false
          })
        }),
      estimate: (operation) => ask("eth_estimateUserOperationGas", [toWire(operation), entryPoint], Estimate),
      // The hash is computed here, so the bundler's is of no use.
      send: (raw) => Effect.asVoid(ask("eth_sendUserOperation", [rawToWire(raw), entryPoint], Hex.Schema))
    }
  })

export const makePaymaster = (
  url: JsonRpc.Url,
  entryPoint: Address,
  context: object
): Effect.Effect<Paymaster, never, Scope.Scope> =>
  Effect.map(connect(url), (ask) => {
    const calling =
      (method: string) =>
      ({ signature: _, ...operation }: Partial<Operation>, chainId: number) =>
        ask(method, [toWire(operation), entryPoint, `0x${chainId.toString(16)}`, context], Sponsored)
    return {
      stub: calling("pm_getPaymasterStubData"),
      sponsor: (operation, chainId) =>
        Effect.map(calling("pm_getPaymasterData")(operation, chainId), ({ isFinal: _, ...sponsorship }) => sponsorship)
    }
  })
