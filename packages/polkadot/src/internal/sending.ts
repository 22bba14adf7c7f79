import type { JsonRpcError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Duration, Effect, Either, Option, Stream } from "effect"
import { type ExtrinsicFailed, ExtrinsicUnsettled, NotIncluded, type PolkadotError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import * as Scale from "../Scale.js"
import * as State from "../State.js"
import { type Finality, getBlock, type Head, hashAt, headAt, required, tip } from "./blocks.js"
import { makeMemo, type Polkadot, shared } from "./client.js"
import { decodeAs } from "./codec.js"
import type { Call } from "./extrinsic.js"
import { patiently, tips } from "./follow.js"
import { hashOf } from "./hashing.js"
import { refusalOf, reserve, send, submit } from "./pool.js"
import { type Receipt, readReceipt } from "./receipt.js"
import { readLittleEndian } from "./scalars.js"
import type { Pending, SignOptions } from "./signing.js"

/** What is waited for. */
export interface WaitOptions {
  /** `"included"` is sooner, but a reorg can undo it. Default: `"finalized"`. */
  readonly until?: "included" | "finalized" | undefined
  /** Counted from the start of the wait. By default there is none but the end of the era. */
  readonly timeout?: Duration.DurationInput | undefined
}

/** The options of `safeSend`. */
export interface SendOptions extends SignOptions, WaitOptions {}

/** An extrinsic that is in no block after this many is offered to the pool again. */
const patienceInBlocks = 3

const memos = shared(
  Effect.all({ contents: makeMemo<ReadonlyArray<Hex>, JsonRpcError>(64), nonces: makeMemo<number, PolkadotError>(256) })
)

const contentOf = (hash: Hex) =>
  Effect.flatMap(memos, ({ contents }) =>
    contents(
      hash,
      Effect.map(required("chain_getBlock", hash, getBlock(hash)), ({ block }) => block.extrinsics.map(hashOf))
    )
  )

const isNonceUsed = ({ address, nonce }: Pending, { hash }: Head) =>
  Effect.gen(function* () {
    const read = Effect.gen(function* () {
      const data = yield* State.call("AccountNonceApi_account_nonce", yield* Scale.accountId().encode(address), hash)
      return Number(yield* decodeAs("nonce", { read: (reader) => readLittleEndian(reader, reader.bytes.length) }, data))
    })
    return (yield* (yield* memos).nonces(`${address}@${hash}`, read)) > nonce
  })

const hasExpired = ({ death }: Pending, head: Head): boolean => death !== undefined && head.number + 1 >= death

type Place = Omit<Receipt, "events">

/** Looks for the extrinsic among a block and its ancestors, passing over those that an earlier look cleared. */
const search = ({ after, death, hash }: Pending, newest: Head, cleared: Set<Hex>) =>
  Effect.gen(function* () {
    const from = death !== undefined && newest.number >= death ? yield* headAt(yield* hashAt(death - 1)) : newest
    const seen: Array<Hex> = []
    for (let head = from; head.number > after && !cleared.has(head.hash); head = yield* headAt(head.parentHash)) {
      const index = (yield* contentOf(head.hash)).indexOf(hash)
      if (index >= 0) return { hash, blockHash: head.hash, blockNumber: head.number, index } satisfies Place
      seen.push(head.hash)
    }
    for (const block of seen) cleared.add(block)
    return undefined
  })

/** Offers it again, unless the best chain has decided. A pool also refuses what got into a block in the meantime. */
const reoffer = (pending: Pending, cleared: Set<Hex>) =>
  Effect.gen(function* () {
    // The nonce alone cannot tell: an account that sends all it has is removed, and starts again at zero.
    const isDecided = Effect.gen(function* () {
      const best = yield* tip("best")
      if (hasExpired(pending, best) || (yield* isNonceUsed(pending, best))) return true
      return (yield* search(pending, best, cleared)) !== undefined
    })
    if (yield* isDecided) return undefined
    const answer = yield* Effect.either(submit(pending))
    const refusal = Either.isLeft(answer) ? refusalOf(answer.left, pending, true) : undefined
    return refusal === undefined || (yield* isDecided) ? undefined : refusal
  })

/** Follows one end of the chain until it holds the extrinsic, or shows that it will not. */
const settle = (pending: Pending, finality: Finality): Effect.Effect<Place | NotIncluded, PolkadotError, Polkadot> =>
  Effect.suspend(() => {
    const cleared = new Set<Hex>()
    let offeredAt: number | undefined
    const missed = (reason: "Expired" | "Replaced", detail: string) =>
      new NotIncluded({ reason, detail, pending, mayReturn: false })

    const judge = (head: Head) =>
      Effect.gen(function* () {
        const place = yield* search(pending, head, cleared)
        if (place !== undefined) return place
        if (yield* isNonceUsed(pending, head))
          return missed("Replaced", `another extrinsic has used nonce ${pending.nonce}`)
        if (hasExpired(pending, head)) return missed("Expired", `its era ended with block ${pending.death! - 1}`)
        offeredAt ??= head.number
        if (head.number < offeredAt + patienceInBlocks) return undefined
        offeredAt = head.number
        return yield* reoffer(pending, cleared)
      })

    return tips(finality).pipe(
      Stream.mapEffect(judge),
      Stream.filterMap(Option.fromNullable),
      Stream.runHead,
      Effect.map(Option.getOrThrow),
      patiently
    )
  })

/** Signs a call, submits it and gives its hash, without waiting. Concurrent sends from one key get distinct nonces. */
export const signAndSend = <E>(
  signer: Signer<E>,
  call: Call,
  options: SignOptions = {}
): Effect.Effect<Hex, E | NotIncluded | ExtrinsicUnsettled | PolkadotError, Polkadot> =>
  Effect.flatMap(send(signer, call, options), ({ doubt, pending }) =>
    doubt === undefined ? Effect.succeed(pending.hash) : new ExtrinsicUnsettled({ pending, detail: doubt })
  )

/** Waits for the outcome of an extrinsic that was sent, in this process or another, and offers it again as needed. */
export const resume = (
  pending: Pending,
  { timeout = Duration.infinity, until }: WaitOptions = {}
): Effect.Effect<Receipt, ExtrinsicFailed | NotIncluded | ExtrinsicUnsettled, Polkadot> =>
  Effect.gen(function* () {
    const release = yield* reserve(pending)
    const early = until === "included" ? yield* settle(pending, "best") : undefined
    // That it expired or was replaced is certain only in a finalized block.
    const isUncertain = early === undefined || (early instanceof NotIncluded && !early.mayReturn)
    const outcome = isUncertain ? yield* settle(pending, "finalized") : early
    return yield* outcome instanceof NotIncluded ? Effect.zipRight(release, outcome) : patiently(readReceipt(outcome))
  }).pipe(
    Effect.scoped,
    Effect.mapError((error) =>
      error._tag === "ExtrinsicFailed" || error._tag === "NotIncluded"
        ? error
        : new ExtrinsicUnsettled({ pending, detail: error.message })
    ),
    Effect.timeoutFail({
      duration: timeout,
      onTimeout: () => new ExtrinsicUnsettled({ pending, detail: `${Duration.format(timeout)} have passed` })
    })
  )

/**
 * Signs a call, submits it and waits for its outcome, through outages and reorgs. After the broadcast it fails only
 * with `ExtrinsicFailed`, `NotIncluded` or `ExtrinsicUnsettled`.
 */
export const safeSend = <E>(
  signer: Signer<E>,
  call: Call,
  options: SendOptions = {}
): Effect.Effect<Receipt, E | ExtrinsicFailed | NotIncluded | ExtrinsicUnsettled | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const { pending } = yield* send(signer, call, options)
    yield* Effect.annotateCurrentSpan({ hash: pending.hash, nonce: pending.nonce })
    return yield* resume(pending, options)
  }).pipe(
    Effect.withSpan("Polkadot.safeSend", {
      attributes: { pallet: call.pallet, call: call.name },
      captureStackTrace: false
    })
  )
