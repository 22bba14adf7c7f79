import { Effect, Either, Exit } from "effect"
import { JournalError } from "../Errors.js"
import { isForeign, type Stored } from "../JournalFormat.js"
import { keyOf } from "../key.js"
import type { Entries } from "./service.js"

export const otherKind = (stored: Stored): JournalError =>
  new JournalError({
    reason: "OtherKind",
    message: `The key ${JSON.stringify(keyOf(stored.id) ?? stored.id)} stands for a send of another kind (${isForeign(stored) ? stored.kind : "ethereum"})`
  })

/** Entries as one kind sees them. One that `read` refuses is never changed. */
export const narrow = <Wide, E>(
  entries: Entries<Wide>,
  read: (stored: Wide) => Either.Either<E, JournalError>,
  write: (entry: E) => Wide
): Entries<E> => {
  const readAny = (stored: Wide | undefined): Either.Either<E | undefined, JournalError> =>
    stored === undefined ? Either.right(undefined) : read(stored)

  return {
    get: (id) => Effect.flatMap(entries.get(id), (stored) => Exit.fromEither(readAny(stored))),
    unsettled: (lane) => Effect.flatMap(entries.unsettled(lane), (all) => Exit.fromEither(Either.all(all.map(read)))),
    modify: (lane, id, change) =>
      Effect.flatMap(
        entries.modify(lane, id, (slot) => {
          const stored = readAny(slot.entry)
          if (Either.isLeft(stored)) return slot
          const before = Either.getOrThrow(stored)
          const { entry, nonces } = change({ entry: before, nonces: slot.nonces })
          // Stores tell by identity that there is nothing to write.
          if (entry === before) return { entry: slot.entry, nonces }
          return { entry: entry === undefined ? undefined : write(entry), nonces }
        }),
        (slot) => Exit.fromEither(Either.map(readAny(slot.entry), (entry) => ({ entry, nonces: slot.nonces })))
      )
  }
}
