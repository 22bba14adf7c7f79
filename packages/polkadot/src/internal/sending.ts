import type { JsonRpcError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Duration, Effect, Either, Option, Stream } from "effect"
import { type ExtrinsicFailed, NotIncluded, OutcomeUnknown, type PolkadotError } from "../Errors.js"
import type { Signer } from "../Keyring.js"
import * as Scale from "../Scale.js"
import * as State from "../State.js"
import { type Finality, getBlock, type Head, headAt, required, tip } from "./blocks.js"
import { makeMemo, type Polkadot, shared } from "./client.js"
import { decodeAs } from "./codec.js"
import type { Call } from "./extrinsic.js"
import { patiently, tips } from "./follow.js"
import { hashOf } from "./hashing.js"
import { refusalOf, type Sent, send, submit } from "./pool.js"
import { type Receipt, readReceipt } from "./receipt.js"
import { readLittleEndian } from "./scalars.js"
import type { SignOptions } from "./signing.js"

/** What `safeSend` waits for. */
export interface SendOptions extends SignOptions {
  /** `"included"` is sooner, but a reorg can undo it. Default: `"finalized"`. */
  readonly until?: "included" | "finalized" | undefined
  /** Counted from the broadcast. By default there is none but the end of the era. */
  readonly timeout?: Duration.DurationInput | undefined
}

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

const isNonceUsed = ({ address, nonce }: Sent, { hash }: Head) =>
  Effect.gen(function* () {
    const read = Effect.gen(function* () {
      const data = yield* State.call("AccountNonceApi_account_nonce", yield* Scale.accountId().encode(address), hash)
      return Number(yield* decodeAs("nonce", { read: (reader) => readLittleEndian(reader, reader.bytes.length) }, data))
    })
    return (yield* (yield* memos).nonces(`${address}@${hash}`, read)) > nonce
  })

type Place = Omit<Receipt, "events">

/** Looks for the extrinsic among a block and its ancestors, passing over those that an earlier look cleared. */
const search = ({ after, hash }: Sent, from: Head, cleared: Set<Hex>) =>
  Effect.gen(function* () {
    const seen: Array<Hex> = []
    for (let head = from; head.number > after && !cleared.has(head.hash); head = yield* headAt(head.parentHash)) {
      const index = (yield* contentOf(head.hash)).indexOf(hash)
      if (index >= 0) return { hash, blockHash: head.hash, blockNumber: head.number, index } satisfies Place
      seen.push(head.hash)
    }
    for (const block of seen) cleared.add(block)
    return undefined
  })

/** Offers it again. A pool also refuses what is already in a block, so a refusal counts only while its nonce is unused. */
const reoffer = (sent: Sent) =>
  Effect.gen(function* () {
    const answer = yield* Effect.either(submit(sent))
    const refusal = Either.isLeft(answer) ? refusalOf(answer.left, sent, true) : undefined
    if (refusal === undefined) return undefined
    const best = yield* tip("best")
    return best.number + 1 >= sent.death || (yield* isNonceUsed(sent, best)) ? undefined : refusal
  })

/** Follows one end of the chain until it holds the extrinsic, or shows that it will not. */
const settle = (sent: Sent, finality: Finality): Effect.Effect<Place | NotIncluded, PolkadotError, Polkadot> =>
  Effect.suspend(() => {
    const cleared = new Set<Hex>()
    let offeredAt: number | undefined
    const missed = (reason: "Expired" | "Replaced", detail: string) =>
      new NotIncluded({ reason, detail, hash: sent.hash, nonce: sent.nonce, mayReturn: false })

    const judge = (head: Head) =>
      Effect.gen(function* () {
        const place = yield* search(sent, head, cleared)
        if (place !== undefined) return place
        if (yield* isNonceUsed(sent, head)) return missed("Replaced", `another extrinsic has used nonce ${sent.nonce}`)
        if (head.number + 1 >= sent.death) return missed("Expired", `its era ended with block ${sent.death - 1}`)
        offeredAt ??= head.number
        if (head.number < offeredAt + patienceInBlocks) return undefined
        offeredAt = head.number
        return yield* reoffer(sent)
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
): Effect.Effect<Hex, E | NotIncluded | OutcomeUnknown | PolkadotError, Polkadot> =>
  Effect.flatMap(send(signer, call, options), ({ doubt, hash, nonce }) =>
    doubt === undefined ? Effect.succeed(hash) : new OutcomeUnknown({ hash, nonce, detail: doubt })
  )

/**
 * Signs a call, submits it and waits for its outcome, through outages and reorgs. After the broadcast it fails only
 * with `ExtrinsicFailed`, `NotIncluded` or `OutcomeUnknown`.
 */
export const safeSend = <E>(
  signer: Signer<E>,
  call: Call,
  options: SendOptions = {}
): Effect.Effect<Receipt, E | ExtrinsicFailed | NotIncluded | OutcomeUnknown | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const sent = yield* send(signer, call, options)
    yield* Effect.annotateCurrentSpan({ hash: sent.hash, nonce: sent.nonce })
    const { timeout = Duration.infinity } = options
    const unknown = (detail: string) => new OutcomeUnknown({ hash: sent.hash, nonce: sent.nonce, detail })

    const wait = Effect.gen(function* () {
      const early = options.until === "included" ? yield* settle(sent, "best") : undefined
      // That it expired or was replaced is certain only in a finalized block.
      const isUncertain = early === undefined || (early instanceof NotIncluded && !early.mayReturn)
      const outcome = isUncertain ? yield* settle(sent, "finalized") : early
      return yield* outcome instanceof NotIncluded
        ? Effect.zipRight(sent.release, outcome)
        : patiently(readReceipt(outcome))
    })
    return yield* wait.pipe(
      Effect.mapError((error) =>
        error._tag === "ExtrinsicFailed" || error._tag === "NotIncluded" ? error : unknown(error.message)
      ),
      Effect.timeoutFail({
        duration: timeout,
        onTimeout: () => unknown(`no outcome within ${Duration.format(timeout)}`)
      })
    )
  }).pipe(Effect.withSpan("Polkadot.safeSend", { attributes: { pallet: call.pallet, call: call.name } }))
