import { type Journal, JournalEntry } from "@effect-web3/send"
import { Effect } from "effect"
import { sequence } from "./sequence.js"
import { now, read, type Store, type Stored, write } from "./store.js"
import { begun } from "./tables.js"

const prunedAtOnce = 2000

/** The store's Journal, whose `prune` stops short of any send that an open item needs. That item would be paid again. */
export const sparingOpenItems = (store: Store): Journal.Journal => {
  const { sql, journal } = store
  const oldest = sql`SELECT min(sends.settled) AS settled FROM effect_web3_outbox AS items
    JOIN effect_web3_sends AS sends ON sends.id = ${JournalEntry.idOf("")} || items.key
    WHERE items.outcome IS NULL AND items.route = ${begun}`
  return {
    ...journal,
    prune: (before) =>
      Effect.flatMap(read(store, oldest), ([row]) => journal.prune(Math.min(before, Number(row!.settled ?? before))))
  }
}

/** Walks the outcomes in the order of their ordinals, which is nearly that of their times. */
export const prune = (store: Store, ageMillis: number): Stored<number> =>
  Effect.gen(function* () {
    const { sql, chainId } = store
    const before = Math.max(0, Math.ceil((yield* now) - ageMillis))
    yield* Effect.repeat(sequence(store), { while: (hasMore) => hasMore })
    let total = 0
    while (true) {
      const rows = yield* write(
        store,
        sql<{ readonly key: string; readonly nonce: unknown }>`DELETE FROM effect_web3_outbox
          WHERE settled <= ${before} AND seq IN (
            SELECT seq FROM effect_web3_outbox WHERE chain = ${chainId}
            AND ordinal <= (SELECT min(ordinal) FROM effect_web3_outbox_cursors WHERE chain = ${chainId})
            ORDER BY ordinal LIMIT ${prunedAtOnce})
          RETURNING key, nonce`
      )
      if (rows.length === 0) return total
      total += rows.length
      // Else the key, queued again, would join its old send, and consumers would hear of one payment twice.
      const ids = rows.flatMap(({ key, nonce }) => (nonce === null ? [] : [JournalEntry.idOf(key)]))
      if (ids.length === 0) continue
      yield* write(store, sql`DELETE FROM effect_web3_sends WHERE ${sql.in("id", ids)} AND settled IS NOT NULL`)
    }
  })
