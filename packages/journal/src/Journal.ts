import { Clock, Context, type Duration, Effect, Layer } from "effect"
import type { JournalError } from "./Errors.js"
import { openFile } from "./internal/file/journal.js"
import { makeMemory } from "./internal/memory.js"
import type { Journal as Service } from "./internal/service.js"
import { retentionMillis } from "./retention.js"

/** Where sends take their nonces and are written down before they are broadcast. A lane is an address on a chain. */
export interface Journal extends Service {}

/** The tag of the Journal service. */
export const Journal: Context.Tag<Journal, Journal> = Context.GenericTag("@effect-web3/send/Journal")

/** A Journal that ends with the process, for tests. */
export const layerMemory: Layer.Layer<Journal> = Layer.sync(Journal, makeMemory)

/** A Journal in an append-only file, for one process at a time. */
export const layerFile = (path: string): Layer.Layer<Journal, JournalError> => Layer.scoped(Journal, openFile(path))

/** Forgets the sends that were settled longer ago than this, and counts them. A forgotten key can pay again. */
export const prune = (olderThan: Duration.DurationInput): Effect.Effect<number, JournalError, Journal> =>
  Effect.gen(function* () {
    const journal = yield* Journal
    const age = yield* retentionMillis(olderThan)
    return yield* journal.prune(Math.max(0, (yield* Clock.currentTimeMillis) - age))
  })
