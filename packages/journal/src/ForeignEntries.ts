// How a kind of send other than an Ethereum transaction uses a Journal. It is for this library's own packages.
import { Effect, Either } from "effect"
import { JournalError } from "./Errors.js"
import { ask } from "./failures.js"
import { narrow, otherKind } from "./internal/narrow.js"
import type { Entries, Journal } from "./internal/service.js"
import type { Codec, Foreign } from "./JournalFormat.js"

/** A Journal's entries of one kind. */
export interface ForeignEntries<Detail> extends Entries<Foreign<Detail>> {}

/** Runs in the caller's fiber before a send. It fails if the Journal is not ready, or cannot hold this kind. */
export const open = <Detail>(
  journal: Journal,
  kind: string,
  detail: Codec<Detail>
): Effect.Effect<ForeignEntries<Detail>, JournalError> => {
  if (journal.foreign === undefined) {
    const message = `This Journal holds only Ethereum transactions, and no send of the kind ${kind}. Use Journal.layerFile or SqlJournal.layer.`
    return Effect.fail(new JournalError({ reason: "Unsupported", message }))
  }
  const entries = narrow<Foreign, Foreign<Detail>>(
    journal.foreign,
    (stored) =>
      stored.kind === kind
        ? Either.map(detail.decode(JSON.stringify(stored.detail)), (detail) => ({ ...stored, detail }))
        : Either.left(otherKind(stored)),
    (entry) => ({ ...entry, detail: JSON.parse(detail.encode(entry.detail)) })
  )
  return Effect.as(
    ask(journal, () => journal.ready),
    {
      get: (id) => ask(journal, () => entries.get(id)),
      unsettled: (lane) => ask(journal, () => entries.unsettled(lane)),
      modify: (lane, id, change) => ask(journal, () => entries.modify(lane, id, change))
    }
  )
}
