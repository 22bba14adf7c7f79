import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { Address, Hex } from "@effect-web3/primitives"
import { Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { InvalidRequest, Prepared, type Reverted } from "@effect-web3/transaction"
import { Effect, Option, Predicate, Schema } from "effect"
import { type JournalError, type Replaced, Unsettled } from "./Errors.js"
import { idOf } from "./internal/ambient.js"
import { pendingOf } from "./internal/content.js"
import { type Lane, laneFor } from "./internal/lane.js"
import type { Inclusion } from "./internal/machine.js"
import type { Mover } from "./internal/mover.js"
import { conclude, within } from "./internal/outcome.js"
import { patiently } from "./internal/site.js"
import { isKey, steer } from "./internal/start.js"
import type { Watch } from "./internal/watcher.js"
import { Journal } from "./Journal.js"
import { type Entry, isMined } from "./JournalFormat.js"

/** A transaction that may still be mined. It is plain JSON: store it whole to resume in another process. */
export interface Pending {
  readonly from: Address
  readonly nonce: number
  /** The hash of each version so far, oldest first. */
  readonly hashes: ReadonlyArray<Hex>
  readonly chainId?: number | undefined
  /** Its name in the Journal. */
  readonly id?: string | undefined
  /** A hash of its content, by which a later version is known. */
  readonly digest?: Hex | undefined
  /** The number of a block from before it was signed, where a search for it starts. */
  readonly signedAfter?: number | undefined
}

/** What the Journal knows of a key. To have the chain confirm it, with a depth, `resume` its `pending`. */
export type Status = { readonly pending: Pending } & (
  | { readonly _tag: "Pending" }
  | { readonly _tag: "Mined" | "Reverted"; readonly hash: Hex; readonly blockNumber: bigint }
  | { readonly _tag: "Replaced"; readonly by: Hex; readonly blockNumber: bigint; readonly cancelled: boolean }
)

// Until then its nonce may go to another send, which a `pending` would be taken for.
const isSigned = (entry: Entry): boolean => entry.versions.length > 0

const statusOf = (entry: Entry): Status => {
  const pending = pendingOf(entry)
  if (entry.outcome === undefined) return { _tag: "Pending", pending }
  const { result, hash, blockNumber } = entry.outcome
  return isMined(entry)
    ? { _tag: result === "Mined" ? "Mined" : "Reverted", pending, hash, blockNumber }
    : { _tag: "Replaced", pending, by: hash, blockNumber, cancelled: result === "Cancelled" }
}

/** What the Journal knows of a `once` key. `None` when nothing is out under it. It does not ask the node. */
export const status = (key: string): Effect.Effect<Option.Option<Status>, JournalError, Journal> =>
  isKey(key)
    ? Effect.flatMap(Journal, (journal) =>
        Effect.map(journal.get(idOf(key)), (entry) =>
          Option.map(Option.filter(Option.fromNullable(entry), isSigned), statusOf)
        )
      )
    : Effect.succeedNone

/** Sets the Account's open sends in the Journal moving again, as its first send would, and lists them. */
export const recover: Effect.Effect<
  ReadonlyArray<Pending>,
  JournalError | ProviderError,
  Provider.Provider | Account.Account | Journal
> = Effect.gen(function* () {
  const [{ address, signer }, journal, provider] = yield* Effect.all([Account.Account, Journal, Provider.Provider])
  const lane = yield* laneFor(address)
  yield* lane.recover(journal, signer, yield* provider.chainId)
  const entries = lane.open().flatMap((mover) => (mover.journal() === journal ? [mover.state().entry] : []))
  return entries.filter(isSigned).map(pendingOf)
})

const PendingSchema = Schema.Struct({
  from: Address.Schema,
  nonce: Schema.NonNegativeInt,
  hashes: Schema.Array(Hex.Schema),
  chainId: Schema.optional(Schema.Number),
  id: Schema.optional(Schema.String),
  digest: Schema.optional(Hex.Schema),
  signedAfter: Schema.optional(Schema.NonNegativeInt)
}).pipe(Schema.filter(({ hashes, digest }) => hashes.length > 0 || digest !== undefined || "it has no hash"))

const isSame = (pending: Pending, entry: Entry): boolean =>
  entry.from === pending.from &&
  entry.nonce === pending.nonce &&
  isSigned(entry) &&
  (entry.id === pending.id || entry.versions.some(({ hash }) => hash !== undefined && pending.hashes.includes(hash)))

/** The send itself, if this lane is moving it or can take it from the Journal. */
const findMover = Effect.fnUntraced(function* (lane: Lane, pending: Pending, chainId: number) {
  const account = Option.getOrUndefined(yield* Effect.serviceOption(Account.Account))
  const journal = Option.getOrUndefined(yield* Effect.serviceOption(Journal))
  if (journal !== undefined && account?.address === pending.from) yield* lane.resume(journal, account.signer, chainId)
  const moving = lane.known().find((mover) => isSame(pending, mover.state().entry))
  if (moving !== undefined || pending.id === undefined || account?.address !== pending.from) return moving
  const entry = journal && (yield* journal.get(pending.id))
  return journal && entry && isSame(pending, entry) ? lane.adopt(journal, account.signer, entry) : undefined
})

const onlooker = ({ nonce, hashes, digest, ...pending }: Pending): Watch => {
  const signedAfter = pending.signedAfter === undefined ? undefined : BigInt(pending.signedAfter)
  let inclusion: Inclusion | undefined
  return {
    nonce,
    claim: () => ({ nonce, hashes, digest, signedAfter, cancels: undefined, since: undefined, recordedAt: undefined }),
    reload: Effect.void,
    inclusion: () => inclusion,
    observe: (latest) => {
      inclusion = latest
      return Effect.void
    },
    isDecided: () => true,
    isFresh: () => false,
    isWithdrawn: () => false
  }
}

const invalid = (problem: string): InvalidRequest => new InvalidRequest({ field: "pending", problem })

/** Any failure but `Unsettled` would say that nothing is out, so the others are waited out, or become its cause. */
const attach = Effect.fnUntraced(function* (pending: Pending) {
  const provider = yield* Provider.Provider
  const lane = yield* laneFor(pending.from)
  const mover = yield* Effect.gen(function* () {
    const chainId = yield* provider.chainId
    if ((pending.chainId ?? chainId) === chainId) return yield* findMover(lane, pending, chainId)
    return yield* invalid(`It is on chain ${pending.chainId}, not ${chainId}`)
  }).pipe(
    Effect.tapError(({ message }) => Effect.logWarning(`Cannot resume a send yet: ${message}`)),
    Effect.retry({
      while: (error) =>
        error._tag === "JournalError" ? error.reason === "Unavailable" : "isTransient" in error && error.isTransient,
      schedule: patiently(lane.site)
    }),
    Effect.mapError((cause) => (cause._tag === "InvalidRequest" ? cause : new Unsettled({ pending, cause })))
  )
  return { lane, mover }
})

/**
 * Waits on for a transaction that was `Unsettled`, with the `confirmations` and `timeout` of `withParam`. In another
 * process it takes the Account and the Journal to rebroadcast and bump it; without them it only watches.
 */
export const resume = (
  given: Pending
): Effect.Effect<Receipt, Reverted<Abi.StandardReason> | Replaced | Unsettled | InvalidRequest, Provider.Provider> =>
  Effect.gen(function* () {
    const pending = yield* Effect.mapError(Schema.decodeUnknown(PendingSchema)(given), () =>
      invalid("Expected the from, nonce and hashes of an Unsettled error")
    )
    const params = yield* Prepared.params({}, {})
    const confirmations = params.confirmations ?? 0
    let moving: Mover | undefined
    const latest = () => (moving === undefined ? pending : pendingOf(moving.state().entry))
    const inclusion = yield* Effect.flatMap(attach(pending), ({ lane: { watcher }, mover }) => {
      moving = mover
      if (mover !== undefined) return watcher.wait(steer(mover, params), confirmations)
      const watch = onlooker(pending)
      return Effect.ensuring(
        watcher.wait(watch, confirmations),
        Effect.sync(() => watcher.remove(watch))
      )
    }).pipe(within(params, latest))
    return yield* conclude<Abi.StandardReason>(inclusion, { method: undefined, pending: latest })
  }).pipe(Effect.withSpan("web3.resume", { captureStackTrace: false }))

const retryable: ReadonlySet<unknown> = new Set([
  "Reverted",
  "Rejected",
  "Replaced",
  "NoContract",
  "AccountError",
  "JournalError",
  "TransportError",
  "NodeError",
  "InvalidResponse"
])

/**
 * Whether a send that failed with this can be sent again without paying twice. It is false for `Unsettled`, for a
 * request that can never succeed, and for errors that are not a send's, such as that of `Effect.timeout`.
 */
export const isRetryable = (error: unknown): boolean =>
  Predicate.hasProperty(error, "_tag") && retryable.has(error._tag)
