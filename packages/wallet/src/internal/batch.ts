import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import type { Address, Hex } from "@effect-web3/primitives"
import { Provider, type Receipt } from "@effect-web3/provider"
import { Erc7821, type SendError, Submitter, send } from "@effect-web3/send"
import { InvalidRequest, type Params, Prepared, TxRequest } from "@effect-web3/transaction"
import { Effect, Either } from "effect"

import { invalid, prepareAll, type Requests } from "./requests.js"

/** No block has the gas for more. */
const mostCalls = 4096

const fieldsOfCall = new Set(["to", "value", "data"])

const callOf = (
  { params }: Prepared.Prepared<unknown, unknown>,
  index: number
): Either.Either<Erc7821.Call, InvalidRequest> => {
  const { to, value = 0n, data = "0x" } = params
  const misplaced = Object.entries(params).find(([name, given]) => given !== undefined && !fieldsOfCall.has(name))
  if (misplaced) return invalid(misplaced[0], `Set it for the whole batch, with withParam (request ${index})`)
  if (to === null) return invalid("to", `A batch cannot create a contract (request ${index})`)
  // ERC-7821 takes it to mean the account itself.
  if (BigInt(to) === 0n) return invalid("to", `A batch cannot call the zero address (request ${index})`)
  return Either.right({ to, value, data })
}

const requireExecutor = (from: Address, { authorizationList = [] }: Params): TxRequest.Batch["requireExecutor"] =>
  Effect.gen(function* () {
    const delegations = yield* Submitter.delegationsOf(authorizationList, yield* (yield* Provider.Provider).chainId)
    const delegate = delegations.findLast(({ authority }) => authority === from)?.address
    if (yield* Erc7821.isExecutor(delegate ?? from, "latest")) return
    const problem = `${from} is not delegated to a contract that executes ERC-7821 batches. Delegate it once: send({ to: itself, authorizationList: [yield* Account.signAuthorization({ chainId, address: executor, nonce: its next nonce + 1 })] }). Or use a smart account`
    return yield* new InvalidRequest({ field: "batch", problem })
  })

/** The reason by the first of the calls' ABIs that knows it. */
const revertDecoderOf =
  (each: ReadonlyArray<Prepared.Prepared<unknown, unknown>>) =>
  (data: Hex): unknown =>
    each
      .map(({ method }) => Prepared.reasonOf(method, data) as Abi.StandardReason)
      .find(({ name }) => name !== "Unknown") ?? Prepared.reasonOf(undefined, data)

export const run = (requests: Requests): Effect.Effect<Receipt, SendError<unknown>, Account.Account> =>
  Effect.gen(function* () {
    if (requests?.length === 0 || requests?.length > mostCalls) {
      return yield* invalid("requests", `Expected 1 to ${mostCalls} of them`)
    }
    const { each, provider } = yield* prepareAll(yield* Effect.context<never>(), requests, "send")
    const calls = yield* Either.all(each.map(callOf))
    const { address: from } = yield* Account.Account
    const params = yield* Prepared.params({}, {})
    const method: TxRequest.Method<Hex, unknown, never> = {
      name: "sendBatch",
      mutability: "nonpayable",
      decodeResult: Either.right,
      decodeRevert: revertDecoderOf(each),
      provider,
      batch: { calls: each as TxRequest.Batch["calls"], requireExecutor: requireExecutor(from, params) }
    }
    return yield* send({ to: from, value: 0n, data: Erc7821.encode(calls), [TxRequest.MethodKey]: method })
  })
