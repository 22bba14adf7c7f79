import type { Hex } from "@effect-web3/primitives"
import { Duration, Effect } from "effect"
import { type ExtrinsicFailed, ExtrinsicUnsettled, NotIncluded, type PolkadotError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import * as System from "../System.js"
import type { Polkadot } from "./client.js"
import type { Call } from "./extrinsic.js"
import type { Pending, Receipt } from "./extrinsicModel.js"
import { patiently } from "./follow.js"
import { type Keyed, sendOnce, takenByKeys } from "./once/keyed.js"
import { broadcast, freeNonce, inTurn, nonceWasUsed, reserve } from "./pool.js"
import { readReceipt } from "./receipt.js"
import { settle } from "./settling.js"
import { type SignOptions, signWith } from "./signing.js"

/** What is waited for. */
export interface WaitOptions {
  /** `"included"` is sooner, but a reorg can undo it. Default: `"finalized"`. */
  readonly until?: "included" | "finalized" | undefined
  /** Counted from the start of the wait. By default there is none but the end of the era. */
  readonly timeout?: Duration.DurationInput | undefined
}

/** The options of `safeSend`. */
export interface SendOptions extends SignOptions, WaitOptions {}

type Waiting = Effect.Effect<Receipt, ExtrinsicFailed | NotIncluded | ExtrinsicUnsettled, Polkadot>

const sendWithoutKey = <E>(signer: Signer<E>, call: Call, options: SignOptions) =>
  inTurn(signer.address, (lane) =>
    Effect.gen(function* () {
      const choose = Effect.flatMap(System.accountNextIndex(signer.address), (next) =>
        Effect.flatMap(takenByKeys(signer.address, lane, next), (taken) => freeNonce(lane, next, taken))
      )
      const pending = yield* signWith(signer, call, options.nonce ?? (yield* choose), options)
      return { pending, doubt: yield* broadcast(lane, pending) }
    })
  )

/** Signs a call, submits it and gives its hash, without waiting. Concurrent sends from one key get distinct nonces. */
export const signAndSend = <E>(
  signer: Signer<E>,
  call: Call,
  options: SignOptions = {}
): Effect.Effect<Hex, E | NotIncluded | ExtrinsicUnsettled | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const { doubt, pending } =
      (yield* sendOnce(signer, call, options)) ?? (yield* sendWithoutKey(signer, call, options))
    return doubt === undefined ? pending.hash : yield* new ExtrinsicUnsettled({ pending, detail: doubt })
  })

/** After the broadcast, any other error would say that it is safe to send again. */
const bounded =
  (pending: Pending, { timeout = Duration.infinity }: WaitOptions) =>
  (wait: Effect.Effect<Receipt, Effect.Effect.Error<Waiting> | PolkadotError, Polkadot>): Waiting =>
    wait.pipe(
      Effect.mapError((error) =>
        error._tag === "ExtrinsicFailed" || error._tag === "NotIncluded" || error._tag === "ExtrinsicUnsettled"
          ? error
          : new ExtrinsicUnsettled({ pending, detail: error.message })
      ),
      Effect.timeoutFail({
        duration: timeout,
        onTimeout: () => new ExtrinsicUnsettled({ pending, detail: `${Duration.format(timeout)} have passed` })
      })
    )

/** Waits for the outcome of an extrinsic that was sent, in this process or another, and offers it again as needed. */
export const resume = (
  pending: Pending,
  options: WaitOptions = {}
): Effect.Effect<Receipt, ExtrinsicFailed | NotIncluded | ExtrinsicUnsettled, Polkadot> =>
  Effect.gen(function* () {
    const release = yield* reserve(pending)
    const early = options.until === "included" ? yield* settle(pending, "best") : undefined
    // That it expired or was replaced is certain only in a finalized block.
    const isUncertain = early === undefined || (early instanceof NotIncluded && !early.mayReturn)
    const outcome = isUncertain ? yield* settle(pending, "finalized") : early
    if (!(outcome instanceof NotIncluded)) return yield* patiently(readReceipt(outcome))
    yield* release
    return yield* Effect.fail(pending.isPinned && outcome.reason === "Replaced" ? nonceWasUsed(pending) : outcome)
  }).pipe(Effect.scoped, bounded(pending, options))

const outcomeOf = ({ pending, isSettled, ending }: Keyed, options: WaitOptions): Waiting => {
  const included = Effect.flatMap(settle(pending, "best", "Expired"), (found) =>
    found instanceof NotIncluded ? Effect.never : patiently(readReceipt(found))
  )
  return bounded(
    pending,
    options
  )(options.until === "included" && !isSettled ? Effect.raceFirst(ending, included) : ending)
}

/**
 * Signs a call, submits it and waits for its outcome, through outages and reorgs. After the broadcast it fails only
 * with `ExtrinsicFailed`, `NotIncluded` or `ExtrinsicUnsettled`. Under `once` it happens at most once.
 */
export const safeSend = <E>(
  signer: Signer<E>,
  call: Call,
  options: SendOptions = {}
): Effect.Effect<Receipt, E | ExtrinsicFailed | NotIncluded | ExtrinsicUnsettled | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    while (true) {
      const keyed = yield* sendOnce(signer, call, options)
      const { pending } = keyed ?? (yield* sendWithoutKey(signer, call, options))
      yield* Effect.annotateCurrentSpan({ hash: pending.hash, nonce: pending.nonce })
      if (keyed === undefined) return yield* resume(pending, options)
      // An earlier try of the key has died, so this one is still to be made.
      const receipt = yield* Effect.catchIf(
        outcomeOf(keyed, options),
        (error) => !keyed.isNew && error._tag === "NotIncluded" && error.reason === "Expired",
        () => Effect.succeed(undefined)
      )
      if (receipt !== undefined) return receipt
    }
  }).pipe(
    Effect.withSpan("Polkadot.safeSend", {
      attributes: { pallet: call.pallet, call: call.name },
      captureStackTrace: false
    })
  )
