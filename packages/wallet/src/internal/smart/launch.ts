// From an order to a new user operation that the Journal has.
import { randomUUID } from "node:crypto"
import { type Entry, isLasting, type Journal, type Version } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Eth, NodeError, Provider } from "@effect-web3/provider"
import { Erc7821, JournalEntry, Rejected, type SendError, Submitter, Unsettled } from "@effect-web3/send"
import { Fees, InvalidRequest, type Params, Prepared, Reverted } from "@effect-web3/transaction"
import { BigInt as Big, Duration, Effect } from "effect"
import * as Changes from "./changes.js"
import { depositOf } from "./entryPoint.js"
import { type Operation, totalGas } from "./operation.js"
import { revertOf } from "./outcome.js"
import { type Estimated, estimate, type Services, sign } from "./prepare.js"
import { priceOf, quote, underCap } from "./prices.js"
import { change } from "./versions.js"

export type Starting<A, Reason> = Effect.Effect<A, SendError<Reason>, Provider.Provider>

/** An order of a smart account. */
export interface Placed<Reason> {
  readonly services: Services
  readonly order: Submitter.Order<Reason>
  readonly journal: Journal.Journal
  /** Its name in the Journal. */
  readonly id: string
}

const defaultBumpAfter = "48 seconds"
const writesToTry = 3

const lacksFunds = (message: string): Rejected =>
  new Rejected({
    kind: "InsufficientFunds",
    cause: new NodeError({ kind: "InsufficientFunds", method: "send", message })
  })

/** A bundler estimates as if the account were rich. A later call of a batch may spend what an earlier one brings in. */
const requireFunds = (
  services: Services,
  [{ value }]: ReadonlyArray<Erc7821.Call> & { 0: Erc7821.Call },
  operation?: Operation
): Starting<void, never> =>
  Effect.gen(function* () {
    const { address, entryPoint } = services
    const prefund = operation === undefined || operation.paymaster ? 0n : totalGas(operation) * operation.maxFeePerGas
    if (value + prefund === 0n) return
    const balance = yield* Eth.getBalance(address, "latest")
    if (balance >= value + prefund) return
    const needed = value + Big.max(prefund - (yield* depositOf(entryPoint, address)), 0n)
    if (balance >= needed) return
    const advice =
      balance < value ? "Send it ether" : "AA21: it cannot pay for the gas. Send it ether, or give a paymasterUrl"
    return yield* lacksFunds(`${address} has ${balance} wei, and needs ${needed}. ${advice}`)
  })

/** `costCap` as a `feeCap`, now that the gas is known. */
const capped = (params: Params, { operation, isSponsored }: Estimated, market: Fees.Market) => {
  const { costCap, feeCap } = params
  const areChosen = Fees.areChosen(params)
  const usual = feeCap ?? Submitter.feeRange * operation.maxFeePerGas
  if (costCap === undefined) return Effect.succeed({ operation, isSponsored, feeCap: areChosen ? undefined : usual })
  const cap = costCap / totalGas(operation)
  const needed = areChosen ? operation.maxFeePerGas : (market.baseFee ?? market.tip)
  if (needed > cap) return Effect.fail(Submitter.overCostCap({ costCap, feeCap: cap }, needed))
  return Effect.succeed({
    operation: { ...operation, ...underCap(operation, cap) },
    isSponsored: isSponsored && cap >= operation.maxFeePerGas,
    feeCap: areChosen ? undefined : Big.min(cap, usual)
  })
}

/** Checks, estimates and signs. The signature stays in this process until the Journal has it. */
export const draft = <Reason>(
  { services, order, id }: Placed<Reason>,
  nonce: bigint,
  refused: Entry | undefined
): Starting<readonly [Changes.OperationEntry, Version], Reason> =>
  Effect.gen(function* () {
    const { chainId, content, params, method } = order
    const { address: from, entryPoint, bundler } = services
    const { gasLimit, gasMargin, confirmations } = params
    const calls = Erc7821.callsIn(from, content) as Array<Erc7821.Call> & { 0: Erc7821.Call }
    if (calls.length === 0) return yield* new InvalidRequest({ field: "data", problem: "It is a batch of no calls" })
    const [{ block, market }] = yield* Effect.all(
      [
        quote,
        bundler.requireChain(chainId),
        Prepared.requireTarget(order),
        typeof confirmations === "string" ? Submitter.requireTag(confirmations) : Effect.void
      ],
      { concurrency: "unbounded" }
    )
    const price = priceOf(yield* Submitter.firstFees(params, market))
    const estimated = yield* Effect.catchTag(
      estimate(services, { chainId, nonce, calls, price, gasLimit, gasMargin }),
      "NodeError",
      (error): Starting<never, Reason> => {
        if (error.kind !== "Reverted")
          return Effect.fail(error.isTransient ? error : new Rejected({ kind: error.kind, cause: error }))
        return Effect.zipRight(
          requireFunds(services, calls),
          revertOf(method, error.revertData!, { from, calls, block: "latest" })
        ).pipe(Effect.flatMap((revert) => Effect.fail(new Reverted(revert))))
      }
    )
    const { feeCap, ...terms } = yield* capped(params, estimated, market)
    yield* requireFunds(services, calls, terms.operation)
    const entry: Changes.OperationEntry = {
      id,
      attempt: randomUUID(),
      chainId,
      from,
      nonce: 0,
      operation: { entryPoint, nonce: `0x${nonce.toString(16).padStart(64, "0")}` as Hex },
      isPinned: false,
      ownsNonce: false,
      isShared: false,
      content,
      bumpAfterMillis: Math.min(Duration.toMillis(params.bumpAfter ?? defaultBumpAfter), Number.MAX_SAFE_INTEGER),
      feeCap,
      since: refused?.since ?? { number: block.number, hash: block.hash },
      versions: [],
      earlier: refused?.earlier
    }
    return [entry, yield* sign(services, chainId, "send", terms)] as const
  })

/** Writes a draft and its version in place of `previous`. `undefined` when another send has got there first. */
export const commit = <Reason>(
  { journal, order }: Placed<Reason>,
  [draft, version]: readonly [Changes.OperationEntry, Version],
  previous: Entry | undefined
): Starting<Changes.OperationEntry | undefined, Reason> =>
  Effect.gen(function* () {
    const signed = { ...draft, versions: [version] }
    let write = Changes.claim(signed, previous)
    if (order.beforeSigning !== undefined) {
      if ((yield* change(journal, draft, Changes.claim(draft, previous)))?.attempt !== draft.attempt) return undefined
      yield* Effect.onError(order.beforeSigning, () => Effect.ignore(change(journal, draft, JournalEntry.evict(draft))))
      write = Changes.append(draft, version)
    }
    const { pollInterval } = yield* Provider.Provider
    // A write that failed may have been stored, and then whoever opens the Journal next broadcasts it.
    const stored = yield* change(journal, draft, write).pipe(
      Effect.tapError(() => Effect.sleep(pollInterval)),
      Effect.retry({ times: writesToTry - 1, until: isLasting }),
      Effect.mapError((cause) => new Unsettled({ pending: JournalEntry.pendingOf(signed), cause }))
    )
    if (stored?.attempt !== draft.attempt) return undefined
    if (order.onSigned) yield* Effect.exit(order.onSigned(version.hash!))
    return { ...stored, operation: draft.operation }
  })
