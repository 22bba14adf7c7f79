// What the chain shows of an extrinsic that was sent.
import { InvalidResponse, type JsonRpcError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Effect, Option, Stream } from "effect"
import { NotIncluded, type PolkadotError } from "../Errors.js"
import * as Scale from "../Scale.js"
import * as State from "../State.js"
import { type Finality, getBlock, type Head, type Header, hashAt, headAt, required, tip } from "./blocks.js"
import { makeMemo, type Polkadot, shared } from "./client.js"
import { decodeAs } from "./codec.js"
import type { Pending, Receipt } from "./extrinsicModel.js"
import { patiently, tips } from "./follow.js"
import { hashOf } from "./hashing.js"
import { unsupported } from "./model.js"
import { refusalOf, startOver, submit } from "./pool.js"
import { readLittleEndian } from "./scalars.js"

/** An extrinsic that is in no block after this many is offered to the pool again. */
const patienceInBlocks = 3

/** A node that lacks a block for this many polls has pruned it. */
const mostMisses = 120

const memos = shared(
  Effect.all({ contents: makeMemo<ReadonlyArray<Hex>, JsonRpcError>(64), nonces: makeMemo<number, PolkadotError>(256) })
)

const rootsOf = ({ parentHash, stateRoot, extrinsicsRoot }: Header): string => parentHash + stateRoot + extrinsicsRoot

const contentOf = (head: Head) =>
  Effect.flatMap(memos, ({ contents }) =>
    contents(
      head.hash,
      Effect.flatMap(required("chain_getBlock", head.hash, getBlock(head.hash)), ({ block }) =>
        rootsOf(block.header) === rootsOf(head)
          ? Effect.succeed(block.extrinsics.map(hashOf))
          : Effect.fail(new InvalidResponse({ method: "chain_getBlock", detail: `it is not block ${head.hash}` }))
      )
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

export const hasExpired = ({ death }: Pending, head: Head): boolean => death !== undefined && head.number + 1 >= death

export type Place = Omit<Receipt, "events">

/** No fork that a backend is stuck on is this long. */
const longestWalk = 64

/** By parents, from well above it, since a node that lags may have another fork at a height. */
const ancestorOf = (newest: Head, number: number) =>
  Effect.gen(function* () {
    let head = newest.number - number > longestWalk ? yield* headAt(yield* hashAt(number + longestWalk)) : newest
    while (head.number > number) head = yield* headAt(head.parentHash)
    return head
  })

/** Looks for the extrinsic among a block and its ancestors, passing over those that an earlier look cleared. */
const search = ({ after, death, hash }: Pending, newest: Head, cleared: Set<Hex>) =>
  Effect.gen(function* () {
    const from = death !== undefined && newest.number >= death ? yield* ancestorOf(newest, death - 1) : newest
    const seen: Array<Hex> = []
    for (let head = from; head.number > after && !cleared.has(head.hash); head = yield* headAt(head.parentHash)) {
      const index = (yield* contentOf(head)).indexOf(hash)
      if (index >= 0) return { hash, blockHash: head.hash, blockNumber: head.number, index } satisfies Place
      seen.push(head.hash)
    }
    for (const block of seen) cleared.add(block)
    return undefined
  })

/** Where it stands on the best chain: in a block, with its nonce or its era gone, or still to be included. */
export const standing = (
  pending: Pending,
  cleared: Set<Hex>
): Effect.Effect<"Included" | "Overtaken" | "Open", PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const best = yield* tip("best")
    // The nonce alone cannot tell: an account that sends all it has is removed, and starts again at zero.
    if ((yield* search(pending, best, cleared)) !== undefined) return "Included"
    return hasExpired(pending, best) || (yield* isNonceUsed(pending, best)) ? "Overtaken" : "Open"
  })

/** Why neither a pool nor a block is known to have an extrinsic that was not refused. */
export const doubtAbout = (where: "Included" | "Overtaken"): string | undefined =>
  where === "Included" ? undefined : "its nonce is used or its era is over, and no block is seen to hold it"

/**
 * Offers it again, unless the best chain has decided, and gives the refusal or the reason for doubt. A pool also refuses
 * what got into a block in the meantime.
 */
export const reoffer = (
  pending: Pending,
  cleared: Set<Hex>
): Effect.Effect<NotIncluded | string | undefined, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const before = yield* standing(pending, cleared)
    if (before !== "Open") return doubtAbout(before)
    const error = yield* Effect.match(submit(pending), { onFailure: (error) => error, onSuccess: () => undefined })
    if (error === undefined) return undefined
    const refusal = refusalOf(error, pending, true)
    if (refusal === undefined) return error.message
    const after = yield* standing(pending, cleared)
    return after === "Open" ? refusal : doubtAbout(after)
  })

/**
 * Follows one end of the chain until it holds the extrinsic, or shows that it will not. A used nonce is free again if the
 * account is reaped, so where that matters `proof` asks for the end of the era.
 */
export const settle = (
  pending: Pending,
  finality: Finality,
  proof: "Replaced" | "Expired" = "Replaced"
): Effect.Effect<Place | NotIncluded, PolkadotError, Polkadot> =>
  Effect.suspend(() => {
    const cleared = new Set<Hex>()
    let misses = 0
    let offeredAt: number | undefined
    const missed = (reason: "Expired" | "Replaced", detail: string) =>
      new NotIncluded({ reason, detail, pending, mayReturn: false })

    const judge = (head: Head) =>
      Effect.gen(function* () {
        const place = yield* search(pending, head, cleared)
        if (place !== undefined) {
          if (!(yield* Effect.orElseSucceed(isNonceUsed(pending, head), () => true))) yield* startOver(pending)
          return place
        }
        if (proof === "Replaced" && (yield* isNonceUsed(pending, head)))
          return missed("Replaced", `another extrinsic has used nonce ${pending.nonce}`)
        if (hasExpired(pending, head)) return missed("Expired", `its era ended with block ${pending.death! - 1}`)
        offeredAt ??= head.number
        if (head.number < offeredAt + patienceInBlocks) return undefined
        offeredAt = head.number
        const offered = yield* reoffer(pending, cleared)
        return offered instanceof NotIncluded ? offered : undefined
      })

    return tips(finality).pipe(
      Stream.mapEffect((head) =>
        Effect.zipLeft(
          judge(head),
          Effect.sync(() => (misses = 0))
        )
      ),
      Stream.filterMap(Option.fromNullable),
      Stream.runHead,
      Effect.map(Option.getOrThrow),
      Effect.mapError((error) =>
        error._tag === "InvalidResponse" && ++misses >= mostMisses ? unsupported(error.message) : error
      ),
      patiently
    )
  })
