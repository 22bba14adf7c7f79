// What an application does to an item. All of it runs on the caller's connection: a transaction that waited for a
// second one could wait for ever.
import type { AbiError } from "@effect-web3/abi"
import { JournalEntry, type JournalError, JournalFormat, KeyConflict } from "@effect-web3/send"
import type { InvalidRequest, TxRequest } from "@effect-web3/transaction"
import { Effect, Exit, Option } from "effect"
import { decoded } from "./codec.js"
import { differences, type EnqueueOptions, item as itemCodec, itemOf, requireName } from "./item.js"
import { isOut } from "./journalEntry.js"
import { cancelled, final, type Status, waiting as waitingCodec } from "./status.js"
import { entryOfRow, now, read, type Store, type Stored, write } from "./store.js"
import { anyAccount, begun } from "./tables.js"

interface Known {
  readonly entry: string | null
  readonly request: string | null
  readonly chain: unknown
  readonly groupname: string | null
}

export const enqueue = (
  store: Store,
  key: string,
  request: TxRequest<unknown, unknown, unknown>,
  options: EnqueueOptions
): Effect.Effect<boolean, InvalidRequest | AbiError | KeyConflict | JournalError> =>
  Effect.gen(function* () {
    const { sql, chainId } = store
    const { group = null } = options
    yield* requireName("key", key)
    if (group !== null) yield* requireName("group", group)
    const item = yield* itemOf(chainId, request, options)
    const refuse = (fields: ReadonlyArray<string>) =>
      fields.length > 0 ? Effect.fail(new KeyConflict({ key, fields })) : Effect.void

    // It goes round again only when another has queued the key between the two statements.
    while (true) {
      const [known] = yield* read(
        store,
        sql<Known>`SELECT request, chain, groupname,
          (SELECT entry FROM effect_web3_sends WHERE id = ${JournalEntry.idOf(key)}) AS entry
          FROM (SELECT 1) AS one LEFT JOIN effect_web3_outbox ON key = ${key}`
      )
      if (known!.request !== null) {
        const content = yield* Exit.fromEither(itemCodec.decode(known!.request))
        const fields = yield* differences({ chainId: Number(known!.chain), from: content.from, content }, chainId, item)
        const isUntied = content.from !== undefined && item.from === undefined
        yield* refuse([...fields, ...(isUntied ? ["from"] : []), ...(known!.groupname === group ? [] : ["group"])])
        return false
      }
      const entry = yield* decoded(JournalFormat.entry, known!.entry)
      if (entry !== undefined && JournalFormat.isForeign(entry)) yield* refuse(["kind"])
      if (isOut(entry)) yield* refuse(yield* differences(entry, chainId, item))

      // An item of a group sleeps until `sequence` has seen that it is the first.
      const [due, unseen] = group === null ? [yield* now, null] : [null, 1]
      const route = entry === undefined ? (item.from ?? anyAccount) : begun
      const inserted = yield* write(
        store,
        sql`INSERT INTO effect_web3_outbox (key, chain, request, groupname, route, due, unseen)
          VALUES (${key}, ${chainId}, ${itemCodec.encode(item)}, ${group}, ${route}, ${due}, ${unseen})
          ON CONFLICT (key) DO NOTHING RETURNING key`
      )
      if (inserted.length > 0) return true
    }
  })

export const status = (store: Store, key: string): Stored<Option.Option<Status>> =>
  Effect.gen(function* () {
    if (!JournalEntry.isKey(key)) return Option.none()
    const [row] = yield* read(
      store,
      store.sql<Record<"outcome" | "waiting" | "entry", string | null>>`SELECT outcome, waiting,
        ${entryOfRow(store)} AS entry FROM effect_web3_outbox WHERE key = ${key} AND chain = ${store.chainId}`
    )
    if (row === undefined) return Option.none()
    const outcome = yield* decoded(final, row.outcome)
    if (outcome !== undefined) return Option.some(outcome)
    const waiting = yield* decoded(waitingCodec, row.waiting)
    const entry = yield* decoded(JournalFormat.entry, row.entry)
    if (!isOut(entry)) return Option.some<Status>({ _tag: "Queued", ...(waiting && { waiting }) })
    const { from, nonce, hashes } = JournalEntry.pendingOf(entry)
    return Option.some<Status>({ _tag: "Pending", from, nonce, hashes, ...(waiting && { waiting }) })
  })

/**
 * A worker writes to the Journal and then to the item's row, and only then signs. This writes to the row and then reads
 * the Journal, so at least one of the two sees the other.
 */
export const cancel = (store: Store, key: string): Stored<Option.Option<Status>> =>
  Effect.gen(function* () {
    if (!JournalEntry.isKey(key)) return Option.none()
    const { sql, chainId } = store
    const time = yield* now
    const ending = final.encode(cancelled)
    const isOpen = sql`key = ${key} AND chain = ${chainId} AND outcome IS NULL`
    yield* write(
      store,
      sql`UPDATE effect_web3_outbox SET ending = ${ending}, owner = NULL, route = ${begun}, due = ${time}, tries = 0
        WHERE ${isOpen} AND (ending IS NULL OR ending <> ${ending})`
    )
    yield* write(
      store,
      sql`UPDATE effect_web3_outbox SET outcome = ending, settled = ${time}, due = NULL, unseen = 1
        WHERE ${isOpen} AND ending = ${ending} AND ${entryOfRow(store)} IS NULL`
    )
    return yield* status(store, key)
  })
