import { Abi, type AbiError } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import { type BlockId, type CallRequest, Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Context, Effect, Either, Exit } from "effect"
import { type InvalidRequest, NoContract, Reverted } from "./Errors.js"
import { CurrentParams, merge, paramsIn } from "./internal/ambient.js"
import { check, checkSendable, invalid } from "./internal/check.js"
import type { Params } from "./internal/model.js"
import { type Method, MethodKey, type TxRequest } from "./TxRequest.js"

/** A request with the ambient parameters applied, and checked. */
export interface Prepared<out A, out Reason> {
  readonly params: Params & { readonly to: Address | null }
  readonly method: Method<A, Reason, unknown> | undefined
}

const ambientFor = (ambient: Params, request: TxRequest<unknown, unknown, unknown>, use: "call" | "send"): Params => {
  const mutability = request[MethodKey]?.mutability
  // The gas and value of the sends around a read have nothing to do with it.
  if (use === "call" && (mutability === "view" || mutability === "pure")) {
    return { from: ambient.from, block: ambient.block }
  }
  const { to: _to, data: _data, ...rest } = ambient
  return use === "call" ? rest : { ...rest, from: undefined }
}

/** Applies the parameters that `withParam` put in this context. `overrides` win over the request. */
export const make = <A, Reason>(
  context: Context.Context<never>,
  request: TxRequest<A, Reason, unknown> | undefined,
  use: "call" | "send",
  overrides?: Params
): Either.Either<Prepared<A, Reason>, InvalidRequest | AbiError> => {
  if (Effect.isEffect(request)) {
    return invalid("request", "It is an Effect. Use contract.request in place of contract.read or contract.write")
  }
  const method = request?.[MethodKey]
  if (method?.error !== undefined) return Either.left(method.error)
  const ambient = use === "call" ? paramsIn(context) : Context.get(context, CurrentParams)
  const merged =
    request === undefined
      ? { ...ambient, from: use === "call" ? ambient.from : undefined }
      : merge(ambientFor(ambient, request, use), request)
  const valid = check(overrides === undefined ? merged : merge(merged, overrides))
  const checked = use === "send" ? Either.flatMap(valid, (params) => checkSendable(merged, params)) : valid
  return Either.flatMap(checked, (params) => {
    if (params.to === undefined) return invalid("to", "It is missing. To create a contract, set it to null")
    if (method !== undefined && method.mutability !== "payable" && params.value) {
      return invalid("value", `${method.name} is not payable`)
    }
    return Either.right({ params: params as Prepared<A, Reason>["params"], method })
  })
}

/** The ambient parameters under these, checked, for what has no request. */
export const params = (outer: Params, inner: Params): Effect.Effect<Params, InvalidRequest> =>
  Effect.flatMap(Effect.context<never>(), (context) =>
    Exit.fromEither(check(merge(merge(outer, paramsIn(context)), inner)))
  )

const nodeNames = new Map(
  Object.entries({
    to: "to",
    value: "value",
    data: "data",
    gasLimit: "gas",
    gasPrice: "gasPrice",
    maxFeePerGas: "maxFeePerGas",
    maxPriorityFeePerGas: "maxPriorityFeePerGas",
    accessList: "accessList",
    authorizationList: "authorizationList"
  } satisfies { readonly [Name in keyof Params]: keyof CallRequest })
)

/** The fields that are set, as a node takes them. */
export const toCall = (params: Params, from: Address | undefined): CallRequest => {
  const call: Record<string, unknown> = from === undefined ? {} : { from }
  for (const name in params) {
    const nodeName = nodeNames.get(name)
    const value = params[name as keyof Params]
    if (nodeName !== undefined && value !== undefined && value !== null) call[nodeName] = value
  }
  return call
}

/** The reason in revert data, by the request's ABI if it has one. */
export const reasonOf = <Reason>(method: Method<unknown, Reason, unknown> | undefined, data: Hex): Reason =>
  method === undefined ? (Abi.revertDecoder([])(data) as Reason) : method.decodeRevert(data)

/** A node's word that the request reverts, as `Reverted`. Other errors stay as they are. */
export const toReverted = <Reason>(
  method: Method<unknown, Reason, unknown> | undefined,
  error: ProviderError
): Reverted<Reason> | ProviderError => {
  if (error._tag !== "NodeError" || error.kind !== "Reverted") return error
  const data = error.revertData ?? "0x"
  return new Reverted({ data, reason: reasonOf(method, data) })
}

/** The EVM lets a call to an address without code succeed, so a contract's method has to ask. */
export const requireCode = (
  self: Prepared<unknown, unknown>,
  block: BlockId = "latest"
): Effect.Effect<void, NoContract | ProviderError, Provider.Provider> => {
  const { to: address, authorizationList } = self.params
  // A delegation may give the address its code in this very transaction.
  if (self.method === undefined || address === null || authorizationList !== undefined) return Effect.void
  return Effect.flatMap(Eth.getCode(address, block), (code) =>
    code === "0x" ? Effect.fail(new NoContract({ address })) : Effect.void
  )
}

// Where chains keep precompiles, which have no code: from 1 to 0x10ff, and on Avalanche after 0x01, 0x02 or 0x03.
const precompiles = /^0x(0{36}(?!0000)(0...|10..)|0[1-3]0{36}..)$/

/** What a send calls: each call of a batch, or else itself. */
export const callsOf = (self: Prepared<unknown, unknown>): ReadonlyArray<Prepared<unknown, unknown>> =>
  self.method?.batch?.calls ?? [self]

/** As `requireCode`, for a write. An address without code passes if it is a precompile's, or answers as one. */
export const requireTarget = (
  self: Prepared<unknown, unknown>
): Effect.Effect<void, NoContract | ProviderError, Provider.Provider> => {
  const byTarget = new Map(callsOf(self).flatMap((call) => (call.method ? [[call.params.to, call] as const] : [])))
  return Effect.forEach(byTarget.values(), requireCallable, { discard: true })
}

const requireCallable = (
  self: Prepared<unknown, unknown>
): Effect.Effect<void, NoContract | ProviderError, Provider.Provider> =>
  Effect.catchTag(requireCode(self), "NoContract", (error) => {
    if (precompiles.test(error.address)) return Effect.void
    const answers = Effect.matchEffect(Eth.call({ to: error.address, data: self.params.data }, "latest"), {
      onSuccess: (data) => Effect.succeed(data !== "0x"),
      onFailure: (cause) => Effect.succeed(cause._tag === "NodeError" && cause.kind === "Reverted")
    })
    return Effect.flatMap(answers, (isThere) => (isThere ? Effect.void : Effect.fail(error)))
  })
