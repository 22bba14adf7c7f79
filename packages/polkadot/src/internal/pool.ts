import type { Journal } from "@effect-web3/journal"
import type { JsonRpcError, NodeError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Clock, Effect, Exit, RcMap, Schedule, type Scope } from "effect"
import * as Author from "../Author.js"
import { ExtrinsicUnsettled, NotIncluded, type ScaleError } from "../Errors.js"
import * as Scale from "../Scale.js"
import * as System from "../System.js"
import { type Polkadot, shared } from "./client.js"
import { encodeAs } from "./codec.js"
import type { Pending } from "./extrinsicModel.js"

// Substrate's codes for what its pool says.
const alreadyImported = 1013
const refusals: Readonly<Record<number, "Invalid" | "Dropped">> = {
  1001: "Invalid",
  1002: "Invalid",
  1010: "Invalid",
  1011: "Invalid",
  1012: "Dropped",
  1014: "Dropped",
  1016: "Dropped"
}

/** The pool's verdict, if this error is one. */
export const refusalOf = (error: JsonRpcError, pending: Pending, mayReturn: boolean): NotIncluded | undefined => {
  const reason = error._tag === "NodeError" ? refusals[error.code ?? 0] : undefined
  if (reason === undefined) return undefined
  const { data, message } = error as NodeError
  return new NotIncluded({
    reason,
    pending,
    mayReturn,
    detail: typeof data === "string" ? `${message}: ${data}` : message
  })
}

export const submit = ({ data }: Pending): Effect.Effect<void, JsonRpcError, Polkadot> =>
  Effect.asVoid(Author.submitExtrinsic(data)).pipe(
    Effect.catchIf(
      (error) => error._tag === "NodeError" && error.code === alreadyImported,
      () => Effect.void
    )
  )

/** Whether the node may have taken the extrinsic in spite of this error. */
const isAmbiguous = (error: JsonRpcError, pending: Pending): boolean =>
  error._tag === "TransportError"
    ? error.mayHaveArrived
    : error._tag === "InvalidResponse" || (error.kind === "Unknown" && refusalOf(error, pending, false) === undefined)

const again = Schedule.intersect(Schedule.exponential("100 millis"), Schedule.recurs(3))

/** After a lost answer, a refusal may be of our own copy. */
const offer = (pending: Pending): Effect.Effect<string | undefined, JsonRpcError | NotIncluded, Polkadot> =>
  Effect.suspend(() => {
    let doubt: string | undefined
    return submit(pending).pipe(
      Effect.tapError((error) =>
        Effect.sync(() => {
          if (isAmbiguous(error, pending)) doubt ??= error.message
        })
      ),
      Effect.retry({ schedule: again, while: (error) => doubt !== undefined && error.isTransient }),
      Effect.as(undefined),
      Effect.catchAll((error) =>
        doubt === undefined ? Effect.fail(refusalOf(error, pending, false) ?? error) : Effect.succeed(doubt)
      )
    )
  })

/**
 * The node's next nonce counts its pool, but may lag. So ours are held for a while, and no longer: then the nonce of an
 * extrinsic that was dropped is used again, and those after it can go on.
 */
const holdMillis = 30_000

/** One account's nonces. */
export interface Lane {
  readonly turn: Effect.Semaphore
  /** Oldest first. */
  readonly held: Map<number, { readonly hash: Hex; readonly until: number }>
  /** How many sends wait for each nonce. They offer their extrinsic again, so it stays theirs however long that takes. */
  readonly awaited: Map<number, number>
  /** The Journal's count of the account's extrinsics after our last one. While it stands, no other process has signed. */
  lastWritten?: { readonly journal: Journal.Journal; readonly count: number }
}

const lanes = shared(
  RcMap.make({
    lookup: (_account: string) =>
      Effect.map(Effect.makeSemaphore(1), (turn): Lane => ({ turn, held: new Map(), awaited: new Map() })),
    idleTimeToLive: holdMillis
  })
)

const laneOf = (address: string): Effect.Effect<Lane, ScaleError, Polkadot | Scope.Scope> =>
  Effect.gen(function* () {
    return yield* RcMap.get(yield* lanes, yield* encodeAs("signer", Scale.accountId(), address))
  })

/** The lowest from the node's next one up that is neither ours nor `taken`. */
export const freeNonce = ({ awaited, held }: Lane, next: number, taken: ReadonlySet<number>): Effect.Effect<number> =>
  Effect.gen(function* () {
    let nonce = next
    const now = yield* Clock.currentTimeMillis
    for (const [old, { until }] of held) {
      if (until > now) break
      held.delete(old)
    }
    while (held.has(nonce) || awaited.has(nonce) || taken.has(nonce)) nonce++
    return nonce
  })

const hold = ({ held }: Lane, { hash, nonce }: Pending) =>
  Effect.map(Clock.currentTimeMillis, (now) => {
    if (!held.has(nonce)) held.set(nonce, { hash, until: now + holdMillis })
  })

/** The account has been reaped after this extrinsic, so its nonces start again. */
export const startOver = ({ address, nonce }: Pending): Effect.Effect<void, ScaleError, Polkadot> =>
  Effect.scoped(
    Effect.map(laneOf(address), ({ held }) => {
      for (const old of held.keys()) if (old <= nonce) held.delete(old)
    })
  )

/** Keeps other sends off an extrinsic's nonce until the scope closes. The result ends its hold, once it is lost. */
export const reserve = ({
  address,
  hash,
  nonce
}: Pending): Effect.Effect<Effect.Effect<void>, ScaleError, Polkadot | Scope.Scope> =>
  Effect.gen(function* () {
    const { awaited, held } = yield* laneOf(address)
    const count = (change: number) =>
      Effect.sync(() => {
        const waiters = (awaited.get(nonce) ?? 0) + change
        if (waiters > 0) awaited.set(nonce, waiters)
        else awaited.delete(nonce)
      })
    yield* Effect.acquireRelease(count(1), () => count(-1))
    return Effect.sync(() => {
      if (held.get(nonce)?.hash === hash) held.delete(nonce)
    })
  })

/** One account's extrinsics are signed and submitted in turn, so a refused one leaves no gap. */
export const inTurn = <A, E>(
  address: string,
  send: (lane: Lane) => Effect.Effect<A, E, Polkadot>
): Effect.Effect<A, E | ScaleError, Polkadot> =>
  Effect.scoped(Effect.flatMap(laneOf(address), (lane) => lane.turn.withPermits(1)(send(lane))))

/** One who names a nonce may be repeating a send, and then what has the nonce is the first try. */
export const nonceWasUsed = (pending: Pending): ExtrinsicUnsettled =>
  new ExtrinsicUnsettled({ pending, detail: "its nonce has been used", isNonceUsed: true })

const whenRefused = (refusal: NotIncluded): Effect.Effect<never, NotIncluded | ExtrinsicUnsettled, Polkadot> =>
  Effect.gen(function* () {
    const { pending, detail } = refusal
    const isUsed =
      pending.isPinned &&
      (/stale|outdated|priority|banned/i.test(detail) ||
        (yield* Effect.orElseSucceed(System.accountNextIndex(pending.address), () => Infinity)) > pending.nonce)
    return yield* Effect.fail(isUsed ? nonceWasUsed(pending) : refusal)
  })

/** The first offer, which holds the nonce unless it fails. Gives the reason for doubt if the node never confirmed it. */
export const broadcast = (
  lane: Lane,
  pending: Pending
): Effect.Effect<string | undefined, JsonRpcError | NotIncluded | ExtrinsicUnsettled, Polkadot> =>
  offer(pending).pipe(
    // An interrupted broadcast may have arrived too.
    Effect.onExit((exit) => (Exit.isSuccess(exit) || Exit.isInterrupted(exit) ? hold(lane, pending) : Effect.void)),
    Effect.catchTag("NotIncluded", whenRefused)
  )
