import { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { type Address, Hex } from "@effect-web3/primitives"
import { type BlockId, Eth, Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { type SendError, Submitter, send } from "@effect-web3/send"
import { type InvalidRequest, Prepared, Reverted, TxRequest } from "@effect-web3/transaction"
import { Effect, Either } from "effect"
import { fromEither } from "./either.js"
import { type Call, encodeBatch, supportsBatches } from "./erc7821.js"
import { invalid, prepareAll, type Requests } from "./requests.js"

type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

/** No block has the gas for more. */
const mostCalls = 4096

const fieldsOfCall = new Set(["to", "value", "data"])

const callOf = (
  { params }: Prepared.Prepared<unknown, unknown>,
  index: number
): Either.Either<Call, InvalidRequest> => {
  const { to, value = 0n, data = "0x" } = params
  const misplaced = Object.entries(params).find(([name, given]) => given !== undefined && !fieldsOfCall.has(name))
  if (misplaced) return invalid(misplaced[0], `Set it for the whole batch, with withParam (request ${index})`)
  if (to === null) return invalid("to", `A batch cannot create a contract (request ${index})`)
  // ERC-7821 takes it to mean the account itself.
  if (BigInt(to) === 0n) return invalid("to", `A batch cannot call the zero address (request ${index})`)
  return Either.right({ to, value, data })
}

const executesBatches = (address: Address, block: BlockId): Rpc<boolean> =>
  Eth.call({ to: address, data: supportsBatches }, block).pipe(
    Effect.map((result) => Hex.size(result) === 32 && BigInt(result) === 1n),
    Effect.catchIf(
      (error) => error._tag === "NodeError" && error.kind === "Reverted",
      () => Effect.succeed(false)
    )
  )

/** A call to an address without such code would succeed, and do nothing. */
const requireExecutor = (from: Address, delegate: Address | undefined) =>
  Effect.flatMap(executesBatches(delegate ?? from, "latest"), (can) =>
    can
      ? Effect.void
      : fromEither(
          invalid(
            "batch",
            `${from} is not delegated to a contract that executes ERC-7821 batches. Delegate it once: send({ to: itself, authorizationList: [yield* Account.signAuthorization({ chainId, address: executor, nonce: its next nonce + 1 })] }). Or use a smart account`
          )
        )
  )

const transferTopic = Abi.event("event Transfer(address indexed, address indexed, uint256)").topic

/** ERC-20's `transfer` and `transferFrom`, of more than nothing. */
const isTransfer = ({ data }: Call): boolean =>
  /^0x(a9059cbb.{128}|23b872dd.{192})$/.test(data) && BigInt(`0x${data.slice(-64)}`) > 0n

/** Why a batch that was mined with success has not done all that it says, if it has not. */
const shortfallOf = (from: Address, calls: ReadonlyArray<Call>, receipt: Receipt): Rpc<string | undefined> =>
  Effect.gen(function* () {
    const isUnproven = receipt.logs.length === 0 && receipt.userOperation === undefined
    if (isUnproven && !(yield* executesBatches(from, receipt.blockNumber))) {
      return "The account had lost its delegation by the end of that block, so the batch may have done nothing"
    }
    for (const token of new Set(calls.map(({ to }) => to))) {
      const own = calls.filter(({ to }) => to === token)
      const logged = receipt.logs.filter(({ address, topics }) => address === token && topics[0] === transferTopic)
      const isShort =
        logged.length > 0
          ? logged.length < own.filter(isTransfer).length
          : yield* Submitter.returnedFalse(from, own[0], receipt)
      if (isShort) return `The token ${token} returned false for a call, which does not undo the batch's others`
    }
    return undefined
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
      return yield* fromEither(invalid("requests", `Expected 1 to ${mostCalls} of them`))
    }
    const { each, provider } = yield* fromEither(prepareAll(yield* Effect.context<never>(), requests, "send"))
    const calls = yield* fromEither(Either.all(each.map(callOf)))
    const { address: from } = yield* Account.Account
    const delegate = yield* Submitter.delegateOf(from, yield* Prepared.params({}, {}))
    const method: TxRequest.Method<Hex, unknown, never> = {
      name: "sendBatch",
      mutability: "nonpayable",
      decodeResult: Either.right,
      decodeRevert: revertDecoderOf(each),
      provider,
      batch: { calls: each as TxRequest.Batch["calls"], requireExecutor: requireExecutor(from, delegate) }
    }
    const receipt = yield* send({ to: from, value: 0n, data: encodeBatch(calls), [TxRequest.MethodKey]: method })
    const shortfall = yield* shortfallOf(from, calls, receipt).pipe(
      Effect.catchAll(({ message }) =>
        Effect.as(Effect.logWarning(`Cannot check a mined batch: ${message}`), undefined)
      ),
      Effect.provideService(Provider.Provider, provider!)
    )
    if (shortfall === undefined) return receipt
    const data = Submitter.asRevert(shortfall)
    return yield* new Reverted({ data, receipt, reason: Prepared.reasonOf<unknown>(undefined, data) })
  })
