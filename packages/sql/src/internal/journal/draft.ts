// From writes to the rows that they change.
import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalFormat as Format, type JournalError, JournalStore } from "@effect-web3/journal"
import { Effect, Either, identity } from "effect"
import { requireVersion } from "./tables.js"

/** The stored text of some entries and lanes, at one moment. */
export interface Snapshot {
  readonly entries: ReadonlyMap<string, string>
  readonly lanes: ReadonlyMap<string, string>
}

/** What an entry's row was, and is to be. `null` is no row. */
export interface EntryChange {
  readonly id: string
  readonly lane: string
  readonly before: string | null
  readonly after: string | null
  readonly nonce: number | null
  readonly settled: number | null
}

export interface LaneChange {
  readonly lane: string
  readonly before: string | null
  readonly after: string
}

export interface Draft {
  /** They hold only if the changes are stored on top of the rows that they started from. */
  readonly results: ReadonlyArray<JournalStore.Written>
  /** The entries of all the writes that change something, if only their lane. */
  readonly entries: ReadonlyArray<EntryChange>
  readonly lanes: ReadonlyArray<LaneChange>
}

type Row = { readonly kind: "version" | "entry" | "lane"; readonly name: string; readonly stored: string }

export const read = (
  sql: SqlClient,
  writes: ReadonlyArray<JournalStore.Write>
): Effect.Effect<Snapshot, SqlError | JournalError> =>
  Effect.flatMap(
    sql<Row>`SELECT 'version' AS kind, component AS name, CAST(version AS TEXT) AS stored
        FROM effect_web3_versions WHERE component = 'journal'
      UNION ALL SELECT 'entry', id, entry FROM effect_web3_sends WHERE id IN ${sql.in(writes.map(({ id }) => id))}
      UNION ALL SELECT 'lane', lane, nonces FROM effect_web3_lanes
        WHERE lane IN ${sql.in([...new Set(writes.map(({ lane }) => lane))])}`,
    (rows) => {
      const all = (kind: Row["kind"]) =>
        new Map(rows.filter((row) => row.kind === kind).map(({ name, stored }) => [name, stored]))
      return Effect.as(requireVersion(all("version").get("journal")), { entries: all("entry"), lanes: all("lane") })
    }
  )

const decode = <A>(codec: Format.Codec<A>, text: string | undefined): A | undefined =>
  text === undefined ? undefined : Either.getOrThrowWith(codec.decode(text), identity)

export const draftOf = (stored: Snapshot, writes: ReadonlyArray<JournalStore.Write>): Draft => {
  const entries = new Map<string, EntryChange>()
  const lanes = new Map<string, LaneChange>()
  const add: JournalStore.Draft["add"] = ({ id, lane }, before, { entry, nonces }) => {
    const entryText = entry === undefined ? null : Format.entry.encode(entry)
    const noncesText = nonces === before.nonces ? undefined : Format.nonces.encode(nonces)
    entries.set(id, {
      id,
      lane,
      before: stored.entries.get(id) ?? null,
      after: entryText,
      nonce: entry?.nonce ?? null,
      settled: entry?.outcome === undefined ? null : Math.floor(entry.outcome.settledAt)
    })
    if (noncesText !== undefined) lanes.set(lane, { lane, before: stored.lanes.get(lane) ?? null, after: noncesText })
  }
  const results = JournalStore.applyAll(
    {
      entry: (id) => decode(Format.entry, stored.entries.get(id)),
      nonces: (lane) => decode(Format.nonces, stored.lanes.get(lane)) ?? Format.noNonces,
      add
    },
    writes
  )
  return { results, entries: [...entries.values()], lanes: [...lanes.values()] }
}

export const isChanged = ({ before, after }: EntryChange | LaneChange): boolean => before !== after
