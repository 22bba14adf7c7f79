// What memory, a file and SQL each provide. It is for this library's own packages.
import { Either, identity } from "effect"
import { narrow, otherKind } from "./internal/narrow.js"
import type { Entries, Journal } from "./internal/service.js"
import { type Entry, type Foreign, isForeign, type Stored } from "./JournalFormat.js"

export { applyAll, type Draft, type Write, type Written } from "./internal/writes.js"

/** Holds the entries of every kind under one set of ids. */
export interface JournalStore
  extends Entries<Stored>,
    Required<Pick<Journal, "ready" | "minedAt" | "index" | "prune">> {}

/** A Journal in which Ethereum's sends and foreign ones cannot change each other's entries. */
export const toJournal = (store: JournalStore): Journal => ({
  ...store,
  ...narrow<Stored, Entry>(
    store,
    (stored) => (isForeign(stored) ? Either.left(otherKind(stored)) : Either.right(stored)),
    identity
  ),
  foreign: narrow<Stored, Foreign>(
    store,
    (stored) => (isForeign(stored) ? Either.right(stored) : Either.left(otherKind(stored))),
    identity
  )
})
