// The moves that any stream makes along the chain: block by block, and back after a reorg.
import { Array as Arr, Effect, Either } from "effect"
import { ReorgTooDeep } from "../../StreamErrors.js"
import type { ProviderError } from "../service.js"
import type { Chain } from "./chain.js"
import type { Header } from "./header.js"
import { Lag, type Read } from "./request.js"
import { type Trail, tipOf } from "./trail.js"

/** So many of the trail's marks are still canonical. */
export interface Undo {
  readonly _tag: "Undo"
  readonly kept: number
}

/** Nothing can be delivered now. If it is not `isComplete`, the newest blocks seem to have no events, but lack proof. */
export interface Stay {
  readonly _tag: "Stay"
  readonly isComplete: boolean
}

export interface Advance<B> {
  readonly _tag: "Advance"
  readonly blocks: ReadonlyArray<B>
  /** Set if the blocks are tied to this older one and not to the tip, since no events were delivered in between. */
  readonly base?: bigint | undefined
  /** The last block that was asked about, if that is later than these. */
  readonly asked?: bigint | undefined
}

export type Move<B> = Advance<B> | Undo | Stay

export type Moving<A> = Effect.Effect<A, ProviderError | Lag | ReorgTooDeep>

export const caughtUp: Stay = { _tag: "Stay", isComplete: true }

const blocksPerWorker = 4

const forksDiffer = (number: bigint): Lag =>
  new Lag({ method: "eth_getBlockByNumber", message: `answers differ about block ${number}` })

/** Goes back to where the trail meets the chain that has this block in place of its tip. */
const undo = (chain: Chain, { anchor, marks }: Trail, replacement: Header): Moving<Undo> =>
  Effect.gen(function* () {
    let rival = replacement
    for (let kept = marks.length - 1; kept >= 0; kept--) {
      const { hash, number } = marks[kept - 1] ?? anchor
      if (hash === undefined) return { _tag: "Undo", kept }
      if (rival.number > number) {
        rival = yield* rival.number === number + 1n ? chain.withHash(rival.parentHash) : chain.at(number)
      }
      if (rival.hash === hash) return { _tag: "Undo", kept }
    }
    return yield* new ReorgTooDeep({ blockNumber: anchor.number })
  })

/** Asks the node now whether the tip is canonical. */
export const recheckTip = (chain: Chain, trail: Trail): Moving<Undo | undefined> =>
  Effect.gen(function* () {
    const tip = tipOf(trail)
    if (tip.hash === undefined) return undefined
    const found = yield* chain.fetchAt(tip.number)
    if (found.hash === tip.hash) return undefined
    chain.forget()
    return yield* undo(chain, trail, found)
  })

/** After a sign that the tip is not canonical. If it still is, the sign came from a stale backend. */
export const undoOrRetry = (chain: Chain, trail: Trail): Moving<Undo> =>
  Effect.flatMap(recheckTip(chain, trail), (move) =>
    move ? Effect.succeed(move) : Effect.fail(forksDiffer(tipOf(trail).number))
  )

/** For a trail that has nothing to read. A lower head is lag, and tells nothing. */
export const checkTip = (chain: Chain, trail: Trail): Moving<Undo | Stay> =>
  Effect.suspend(() => {
    const { hash, number } = tipOf(trail)
    if (hash === undefined || hash === chain.head.hash || chain.head.number < number) return Effect.succeed(caughtUp)
    return Effect.flatMap(
      chain.at(number),
      (found): Moving<Undo | Stay> => (found.hash === hash ? Effect.succeed(caughtUp) : undoOrRetry(chain, trail))
    )
  })

/** Fails unless the blocks after the tip, up to this number, descend from it. A backend on a stale fork lacks them. */
export const checkDescendants = (chain: Chain, trail: Trail, upTo: bigint): Read<void> =>
  Effect.gen(function* () {
    const { number } = tipOf(trail)
    let { hash } = tipOf(trail)
    if (hash === undefined || upTo <= number) return
    const numbers = Arr.makeBy(Number(upTo - number), (offset) => number + BigInt(offset + 1))
    for (const header of yield* Effect.forEach(numbers, (next) => chain.at(next), { concurrency: blocksPerWorker })) {
      if (header.hash !== hash && header.parentHash !== hash) return yield* forksDiffer(header.number)
      hash = header.hash
    }
  })

export interface BlockByBlock<B> {
  readonly concurrency: number
  /** Whole transactions in the headers. */
  readonly full?: boolean
  readonly read: (header: Header) => Read<B>
}

/** Reads the next few blocks, each of which must be the child of the one before. */
export const readEach = <B>(
  chain: Chain,
  trail: Trail,
  target: bigint,
  { concurrency, full = false, read }: BlockByBlock<B>
): Moving<Move<B>> =>
  Effect.gen(function* () {
    const readAt = (number: bigint) =>
      Effect.flatMap(
        chain.at(number, full),
        (header): Read<{ header: Header; block?: B }> =>
          header.number < number ? Effect.succeed({ header }) : Effect.map(read(header), (block) => ({ header, block }))
      )
    const blocks: Array<B> = []
    let { hash: parent, number: reached } = tipOf(trail)
    // More than once only where the chain skips every number of a batch.
    while (blocks.length === 0 && reached < target) {
      const length = Math.min(Number(target - reached), concurrency * blocksPerWorker)
      const numbers = Arr.makeBy(length, (offset) => reached + BigInt(offset + 1))
      for (const outcome of yield* Effect.forEach(numbers, (number) => Effect.either(readAt(number)), {
        concurrency
      })) {
        if (Either.isLeft(outcome) && blocks.length > 0) break
        const { block, header } = yield* outcome
        if (parent !== undefined && parent !== (block === undefined ? header.hash : header.parentHash)) {
          if (blocks.length === 0) return yield* undoOrRetry(chain, trail)
          chain.forget()
          break
        }
        parent = header.hash
        if (block !== undefined) blocks.push(block)
      }
      reached += BigInt(length)
    }
    return blocks.length > 0 ? { _tag: "Advance", blocks } : caughtUp
  })
