import { Effect, Either } from "effect"
import { reader } from "../method.js"
import * as results from "../results.js"
import type { Change, Feed, Place } from "./feed.js"
import type { Header } from "./header.js"
import { checkTip, readEach } from "./moves.js"
import { parse } from "./request.js"
import { tipOf } from "./trail.js"

export interface BlockEvent {
  readonly _tag: "Added" | "Removed"
  readonly block: ReturnType<typeof results.block>
}

const method = "eth_getBlockByNumber"

/** Every block, by the headers that all streams of the Provider share. */
export const blockFeed = (place: Place, full: boolean): Feed<BlockEvent> => {
  const { concurrency, follower } = place
  const { chain, horizons } = follower.node
  const read = ({ data, hash, number }: Header) =>
    Effect.map(parse(method, results.block, data), (block) => ({ block, mark: { number, hash, data } }))
  let seen = 0
  let hasRead = false

  return {
    next: Effect.gen(function* () {
      seen = chain.headChanged.version
      const target = place.aimAt(yield* place.confirmed)
      const { trail } = place
      if (target <= tipOf(trail).number) return yield* checkTip(chain, trail)
      const move = yield* readEach(chain, trail, target, { concurrency, full, read })
      if (move._tag !== "Advance") return move
      hasRead = true
      const marks = move.blocks.map(({ mark }) => mark)
      const { final } = yield* horizons.upTo(marks.at(-1)!.number)
      const events = move.blocks.map(({ block }) => ({ _tag: "Added" as const, block }))
      return { _tag: "Extend", events, marks, final } satisfies Change<BlockEvent>
    }),
    wait: Effect.suspend(() => chain.headChanged.awaitAfter(seen)),
    removalsOf: (data) => Either.map(reader(method, results.block)(data), (block) => [{ _tag: "Removed", block }]),
    blockNumberOf: ({ block }) => block.number,
    looksPruned: (block) =>
      hasRead || block >= chain.head.number ? Effect.succeed(false) : Effect.isSuccess(chain.fetchAt(chain.head.number))
  }
}
