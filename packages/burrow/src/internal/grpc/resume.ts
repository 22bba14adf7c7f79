import { TransportError } from "@effect-web3/jsonrpc"
import { BigInt as Big, Effect, Schedule, Stream } from "effect"
import type { BlocksRequest, Bound } from "../../Messages.js"
import * as Query from "../../Query.js"
import { isCut } from "../retry.js"
import { Burrow } from "./connection.js"
import type { Input } from "./input.js"
import { type Streaming, streamOnce } from "./methods.js"

/** Where a message stands in the chain. Some do not say. */
export interface Place {
  readonly height: bigint | undefined
  readonly endsBlock: boolean
}

export const latestHeight = Effect.map(Query.status(), (status) => status.SyncInfo?.LatestBlockHeight ?? 0n)

/**
 * A height that no chain reaches. The node fills in the blocks that it has missed only up to a range's end, and takes
 * STREAM for the height at the call. So with STREAM it loses those that are committed while it replays history.
 */
export const farEnd = 2n ** 62n

const heightOf = (bound: Input<Bound> | undefined, latest: bigint): bigint => {
  if (!bound) return latest
  const { Index = 0n, Type = "ABSOLUTE" } = bound
  if (Type === "ABSOLUTE") return BigInt(Index)
  if (Type === "RELATIVE") return Big.max(0n, latest - BigInt(Index))
  return Type === "FIRST" ? 0n : latest
}

/** A range of blocks, over as many calls as it takes. A block that was cut short is read again, less what was seen. */
export const resumable =
  <A>(method: string, placeOf: (message: A) => Place): Streaming<BlocksRequest, A> =>
  (request = {}) =>
    Effect.gen(function* () {
      const { connection } = yield* Burrow
      // Bounds such as LATEST must mean the same block after a cut as before it.
      const latest = yield* latestHeight
      const { End, Start } = request.BlockRange ?? {}
      const end = End?.Type === "STREAM" ? farEnd : heightOf(End, latest)
      let height: bigint | undefined
      let seen = 0
      let isFirstCall = true

      const rest = () => {
        const from = height ?? heightOf(Start, latest)
        const to = seen > 0 ? Big.max(from, end) : end
        if (from > to) return Stream.empty
        return streamOnce<A>(method, { ...request, BlockRange: { Start: { Index: from }, End: { Index: to } } })
      }

      const oneCall = Stream.suspend(() => {
        const messages = isFirstCall ? streamOnce<A>(method, request) : rest()
        isFirstCall = false
        let repeats = seen
        return Stream.filter(messages, (message) => {
          const place = placeOf(message)
          if (place.height !== undefined && place.height !== height) [height, seen, repeats] = [place.height, 0, 0]
          if (repeats-- > 0) return false
          seen++
          if (place.endsBlock && height !== undefined) [height, seen] = [height + 1n, 0]
          return true
        })
      })

      const detail = "the node ended the stream"
      const ended = new TransportError({ reason: "Disconnected", method, detail, mayHaveArrived: true })
      // A call that follows the chain ends with status OK also when the node stops, so the rest is read as history.
      const remainder = Stream.flatMap(Stream.fromEffect(latestHeight), (now) =>
        now < end ? Stream.fail(ended) : oneCall
      )
      return oneCall.pipe(
        Stream.concat(end > latest ? remainder : Stream.empty),
        Stream.retry(Schedule.whileInput(connection.reconnect, isCut))
      )
    }).pipe(Stream.unwrap)
