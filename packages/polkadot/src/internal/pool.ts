import type { JsonRpcError, NodeError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Clock, Effect, Exit, RcMap, Schedule, type Scope } from "effect"
import * as Author from "../Author.js"
import { NotIncluded, type PolkadotError, type ScaleError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import * as Scale from "../Scale.js"
import * as System from "../System.js"
import { type Polkadot, shared } from "./client.js"
import { encodeAs } from "./codec.js"
import type { Call } from "./extrinsic.js"
import { type Pending, type SignOptions, signWith } from "./signing.js"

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

/** Gives the reason for doubt if the node never confirmed it. After a lost answer, a refusal may be of our own copy. */
const broadcast = (pending: Pending): Effect.Effect<string | undefined, JsonRpcError | NotIncluded, Polkadot> =>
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
interface Lane {
  readonly turn: Effect.Semaphore
  /** Oldest first. */
  readonly held: Map<number, { readonly hash: Hex; readonly until: number }>
  /** How many sends wait for each nonce. They offer their extrinsic again, so it stays theirs however long that takes. */
  readonly awaited: Map<number, number>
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

const nextNonce = ({ awaited, held }: Lane, address: string) =>
  Effect.gen(function* () {
    let nonce = yield* System.accountNextIndex(address)
    const now = yield* Clock.currentTimeMillis
    for (const [old, { until }] of held) {
      if (until > now) break
      held.delete(old)
    }
    while (held.has(nonce) || awaited.has(nonce)) nonce++
    return nonce
  })

const hold = ({ held }: Lane, { hash, nonce }: Pending) =>
  Effect.map(Clock.currentTimeMillis, (now) => {
    if (!held.has(nonce)) held.set(nonce, { hash, until: now + holdMillis })
  })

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
export const send = <E>(
  signer: Signer<E>,
  call: Call,
  options: SignOptions
): Effect.Effect<
  { readonly pending: Pending; readonly doubt: string | undefined },
  E | NotIncluded | PolkadotError,
  Polkadot
> =>
  Effect.gen(function* () {
    const lane = yield* laneOf(signer.address)
    return yield* Effect.gen(function* () {
      const pending = yield* signWith(signer, call, options.nonce ?? (yield* nextNonce(lane, signer.address)), options)
      // An interrupted broadcast may have arrived too.
      const doubt = yield* Effect.onExit(broadcast(pending), (exit) =>
        Exit.isSuccess(exit) || Exit.isInterrupted(exit) ? hold(lane, pending) : Effect.void
      )
      return { pending, doubt }
    }).pipe(lane.turn.withPermits(1))
  }).pipe(Effect.scoped)
