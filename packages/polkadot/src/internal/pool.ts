import type { JsonRpcError, NodeError } from "@effect-web3/jsonrpc"
import { Clock, Effect, RcMap, Schedule } from "effect"
import * as Author from "../Author.js"
import { NotIncluded, type PolkadotError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import * as Scale from "../Scale.js"
import * as System from "../System.js"
import { type Polkadot, shared } from "./client.js"
import { encodeAs } from "./codec.js"
import type { Call } from "./extrinsic.js"
import { type Signed, type SignOptions, signWith } from "./signing.js"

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
export const refusalOf = (
  error: JsonRpcError,
  { hash, nonce }: Signed,
  mayReturn: boolean
): NotIncluded | undefined => {
  const reason = error._tag === "NodeError" ? refusals[error.code ?? 0] : undefined
  if (reason === undefined) return undefined
  const { data, message } = error as NodeError
  return new NotIncluded({
    reason,
    hash,
    nonce,
    mayReturn,
    detail: typeof data === "string" ? `${message}: ${data}` : message
  })
}

export const submit = ({ data }: Signed): Effect.Effect<void, JsonRpcError, Polkadot> =>
  Effect.asVoid(Author.submitExtrinsic(data)).pipe(
    Effect.catchIf(
      (error) => error._tag === "NodeError" && error.code === alreadyImported,
      () => Effect.void
    )
  )

/** Whether the node may have taken the extrinsic in spite of this error. */
const isAmbiguous = (error: JsonRpcError, signed: Signed): boolean =>
  error._tag === "TransportError"
    ? error.mayHaveArrived
    : error._tag === "InvalidResponse" || (error.kind === "Unknown" && refusalOf(error, signed, false) === undefined)

const again = Schedule.intersect(Schedule.exponential("100 millis"), Schedule.recurs(3))

/** Gives the reason for doubt if the node never confirmed it. After a lost answer, a refusal may be of our own copy. */
const broadcast = (signed: Signed): Effect.Effect<string | undefined, JsonRpcError | NotIncluded, Polkadot> =>
  Effect.suspend(() => {
    let doubt: string | undefined
    return submit(signed).pipe(
      Effect.tapError((error) =>
        Effect.sync(() => {
          if (isAmbiguous(error, signed)) doubt ??= error.message
        })
      ),
      Effect.retry({ schedule: again, while: (error) => doubt !== undefined && error.isTransient }),
      Effect.as(undefined),
      Effect.catchAll((error) =>
        doubt === undefined ? Effect.fail(refusalOf(error, signed, false) ?? error) : Effect.succeed(doubt)
      )
    )
  })

/**
 * The node's next nonce counts its pool, but may lag. So ours are held for a while, and no longer: then the nonce of an
 * extrinsic that was dropped is used again, and those after it can go on.
 */
const holdMillis = 30_000

const lanes = shared(
  RcMap.make({
    lookup: (_account: string) =>
      Effect.map(Effect.makeSemaphore(1), (turn) => ({ turn, heldUntil: new Map<number, number>() })),
    idleTimeToLive: holdMillis
  })
)

/** An extrinsic that has left, or may have. */
export interface Sent extends Signed {
  readonly doubt: string | undefined
  /** Lets the next send use its nonce. */
  readonly release: Effect.Effect<void>
}

/** One account's extrinsics are signed and submitted in turn, so a refused one leaves no gap. */
export const send = <E>(
  signer: Signer<E>,
  call: Call,
  options: SignOptions
): Effect.Effect<Sent, E | NotIncluded | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const account = yield* encodeAs("signer", Scale.accountId(), signer.address)
    const { heldUntil, turn } = yield* RcMap.get(yield* lanes, account)
    const nextNonce = Effect.gen(function* () {
      let nonce = yield* System.accountNextIndex(signer.address)
      const now = yield* Clock.currentTimeMillis
      for (const [held, until] of heldUntil) {
        if (until > now) break
        heldUntil.delete(held)
      }
      while (heldUntil.has(nonce)) nonce++
      return nonce
    })
    return yield* Effect.gen(function* () {
      const signed = yield* signWith(signer, call, options.nonce ?? (yield* nextNonce), options)
      const until = (yield* Clock.currentTimeMillis) + holdMillis
      if (!heldUntil.has(signed.nonce)) heldUntil.set(signed.nonce, until)
      const release = Effect.sync(() => void (heldUntil.get(signed.nonce) === until && heldUntil.delete(signed.nonce)))
      return { ...signed, release, doubt: yield* Effect.tapError(broadcast(signed), () => release) }
    }).pipe(turn.withPermits(1))
  }).pipe(Effect.scoped)
