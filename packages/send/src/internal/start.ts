// From a request to a send that holds a nonce: a new one, or the one that its key already has.
import { randomUUID } from "node:crypto"
import { Account } from "@effect-web3/account"
import { AmbientBlock, Eth, Provider, type ProviderError } from "@effect-web3/provider"
import { Fees, InvalidRequest, type NoContract, type Params, Prepared, type Reverted } from "@effect-web3/transaction"
import { Duration, Effect, Either, Option } from "effect"
import { type JournalError, KeyConflict, Rejected } from "../Errors.js"
import { Journal } from "../Journal.js"
import { type Entry, isMined, laneOf } from "../JournalFormat.js"
import { CurrentKey, idOf } from "./ambient.js"
import * as Changes from "./changes.js"
import { differences } from "./content.js"
import { patience } from "./healer.js"
import { type Lane, type Launch, laneFor } from "./lane.js"
import { type Mover, signingLimitMillis } from "./mover.js"
import { beginQuote, latestBlock, type Rpc } from "./site.js"

export type StartError<Reason> =
  Reverted<Reason> | Rejected | InvalidRequest | NoContract | KeyConflict | JournalError | ProviderError

type Order = Pick<Launch, "id" | "chainId" | "journal" | "signer" | "content">

const defaultPoolLimit = 64
const maxKeyLength = 512
/** What stands for final on a chain that does not say. */
const finalDepth = 128n

// SQL cannot store a NUL, and would store two keys with broken surrogates as one.
export const isKey = (key: unknown): key is string =>
  typeof key === "string" && key.length > 0 && key.length <= maxKeyLength && !/\0|\p{Surrogate}/u.test(key)

/** The height of the safe or the final block, on a chain that has them. */
const heightOf = (tag: "safe" | "finalized"): Rpc<bigint | undefined> =>
  Eth.getBlockByNumber(tag).pipe(
    Effect.map((block) => Option.getOrUndefined(block)?.number),
    Effect.catchIf(
      (error) => error._tag === "NodeError" && !error.isTransient && /Unknown|NotFound/.test(error.kind),
      () => Effect.succeed(undefined)
    )
  )

const requireTag = (
  tag: "safe" | "finalized"
): Effect.Effect<void, InvalidRequest | ProviderError, Provider.Provider> =>
  Effect.flatMap(heightOf(tag), (height) =>
    height === undefined
      ? new InvalidRequest({ field: "confirmations", problem: `The node has no ${tag} block. Give a number` })
      : Effect.void
  )

// geth says at the estimate what other nodes say at the broadcast.
const refusals = new Set(["InsufficientFunds", "GasLimitExceeded", "IntrinsicGasTooLow"])

const estimate = <Reason>(
  lane: Lane,
  { params, method }: Prepared.Prepared<unknown, Reason>
): Effect.Effect<bigint, Reverted<Reason> | Rejected | ProviderError, Provider.Provider> => {
  if (params.gasLimit !== undefined) return Effect.succeed(params.gasLimit)
  const { to, value, data, accessList, authorizationList } = params
  return Effect.mapError(
    AmbientBlock.ignore(Eth.estimateGas({ from: lane.site.from, to, value, data, accessList, authorizationList })),
    (error) =>
      error._tag === "NodeError" && refusals.has(error.kind)
        ? new Rejected({ kind: error.kind, cause: error })
        : Prepared.toReverted(method, error)
  )
}

const launch = <Reason>(
  lane: Lane,
  order: Order,
  prepared: Prepared.Prepared<unknown, Reason>
): Effect.Effect<Mover | undefined, StartError<Reason>, Provider.Provider> =>
  Effect.gen(function* () {
    const { params, method } = prepared
    const { site } = lane
    const { authorizationList, confirmations: tag } = params
    // What sends have in common is asked once for all of them, while each makes its own estimate.
    const quoted = yield* beginQuote(site)
    const checks: Array<Effect.Effect<void, StartError<never>>> = [yield* lane.sync]
    if (typeof tag === "string") checks.push(yield* site.share(tag, requireTag(tag)))
    if (method && !authorizationList)
      checks.push(yield* site.share(`code:${params.to}`, Prepared.requireCode(prepared)))
    const gas = yield* estimate(lane, prepared)
    const { block, market } = yield* quoted
    for (const check of checks) yield* check
    return yield* lane.launch({
      ...order,
      params,
      since: block,
      wanted: params.nonce === undefined ? { _tag: "Lowest" } : { _tag: "Exactly", nonce: params.nonce },
      terms: { gasLimit: params.gasLimit ?? Fees.gasLimit(gas, block.gasLimit), fees: Fees.first(params, market) }
    })
    // A send that names its nonce may be the one that unblocks the pool.
  }).pipe((self) =>
    prepared.params.nonce === undefined ? lane.gate.pass(prepared.params.poolLimit ?? defaultPoolLimit)(self) : self
  )

/** Whether another transaction has this entry's nonce for good. */
const isReplacedForGood = (entry: Entry): Rpc<boolean> =>
  Effect.gen(function* () {
    if (entry.outcome === undefined || isMined(entry)) return false
    const { blockNumber, blockHash } = entry.outcome
    const final = (yield* heightOf("finalized")) ?? (yield* latestBlock).number - finalDepth
    return (
      blockNumber <= final && Option.exists(yield* Eth.getBlockByNumber(blockNumber), ({ hash }) => hash === blockHash)
    )
  })

/** Whoever joins a send may change how it is bumped, such as to lift a cap that it is stuck at. */
export const steer = (mover: Mover, { bumpAfter, feeCap }: Params): Mover => {
  mover.update((state, now) => {
    const { entry } = state
    const bumpAfterMillis = bumpAfter === undefined ? entry.bumpAfterMillis : Duration.toMillis(bumpAfter)
    const cap = entry.feeCap === undefined ? undefined : (feeCap ?? entry.feeCap)
    return {
      ...state,
      entry: { ...entry, bumpAfterMillis: Math.min(bumpAfterMillis, entry.bumpAfterMillis), feeCap: cap },
      bumpAt: Math.min(state.bumpAt, now + bumpAfterMillis)
    }
  })
  return mover
}

const startKeyed = <Reason>(
  lane: Lane,
  order: Order,
  prepared: Prepared.Prepared<unknown, Reason>,
  key: string,
  restarts: number
): Effect.Effect<Mover, StartError<Reason>, Provider.Provider> =>
  Effect.gen(function* () {
    const { journal, id } = order
    const { site } = lane
    const change = (entry: Entry, how: Changes.Change) => site.run(journal.modify(laneOf(entry), id, how))
    // Two processes with a slow signer would evict each other for ever, so one that was evicted waits twice as long.
    const limit = Math.min((patience / 4) * site.pollMillis * 2 ** restarts, signingLimitMillis)
    let unsigned = { attempt: "", since: 0 }
    let failure: StartError<Reason> | undefined
    while (true) {
      const entry = yield* journal.get(id, { chainId: order.chainId, content: order.content })
      if (entry === undefined) {
        if (failure !== undefined) return yield* Effect.fail(failure)
        const launched = yield* Effect.either(launch(lane, order, prepared))
        // The estimate may have failed just because another process has made this very payment meanwhile.
        if (Either.isLeft(launched)) failure = launched.left
        else if (launched.right !== undefined) return launched.right
        continue
      }
      if (entry.chainId === order.chainId && (yield* isReplacedForGood(entry))) {
        yield* change(entry, Changes.forget(entry))
        continue
      }
      const fields = differences(entry, { ...order, from: site.from })
      if (fields.length > 0) return yield* new KeyConflict({ key, fields })
      if (entry.versions.length > 0 || lane.moverOf(entry)) {
        return steer(lane.adopt(journal, order.signer, entry), prepared.params)
      }
      // Another process is signing it, or died doing so.
      if (entry.attempt !== unsigned.attempt) unsigned = { attempt: entry.attempt, since: site.now() }
      const waited = site.now() - unsigned.since
      if (waited >= limit) yield* change(entry, Changes.evict(entry))
      else yield* site.run(Effect.sleep(Math.min(Math.max(waited, site.pollMillis / 64), site.pollMillis)))
    }
  })

export interface Started {
  readonly lane: Lane
  readonly mover: Mover
}

/** `restarts` counts how often this send has had to give up a nonce. */
export const start = <Reason>(
  prepared: Prepared.Prepared<unknown, Reason>,
  restarts: number
): Effect.Effect<Started, StartError<Reason>, Provider.Provider | Account.Account> =>
  Effect.gen(function* () {
    const { address, signer } = yield* Account.Account
    const { from, to, value = 0n, data = "0x", authorizationList } = prepared.params
    if (from !== undefined && from !== address) {
      return yield* new InvalidRequest({ field: "from", problem: `A send is from the Account, ${address}` })
    }
    const once = yield* CurrentKey
    const given = yield* Effect.serviceOption(Journal)
    if (once !== undefined && (!isKey(once.key) || Option.isNone(given))) {
      const problem = isKey(once.key)
        ? "It needs a Journal. Provide one, such as Journal.layerFile(path)"
        : `Expected a string of 1 to ${maxKeyLength} well-formed characters without NUL`
      return yield* new InvalidRequest({ field: "once key", problem })
    }
    const chainId = yield* Effect.flatMap(Provider.Provider, (provider) => provider.chainId)
    const lane = yield* laneFor(address)
    const journal = Option.getOrElse(given, () => lane.ownJournal)
    yield* journal.ready
    yield* lane.resume(journal, signer, chainId)
    const id = once === undefined ? `send:${randomUUID()}` : idOf(once.key)
    const order = { id, chainId, journal, signer, content: { to, value, data, authorizationList } }
    const mover = yield* once === undefined
      ? launch(lane, order, prepared)
      : startKeyed(lane, order, prepared, once.key, restarts)
    return { lane, mover: mover! }
  })
